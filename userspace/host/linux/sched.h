/* SPDX-License-Identifier: GPL-2.0 */
/* Time and sleep. The tick is that of Debian's kernels. */
#ifndef HOST_LINUX_SCHED_H
#define HOST_LINUX_SCHED_H

#include "atomic.h"
#include "kernel.h"

#define HZ 250
#define MSEC_PER_SEC 1000L
#define USEC_PER_MSEC 1000L
#define USEC_PER_SEC 1000000L
#define NSEC_PER_USEC 1000L
#define NSEC_PER_MSEC 1000000L
#define NSEC_PER_SEC 1000000000L
#define TICK_NSEC (NSEC_PER_SEC / HZ)
#define INITIAL_JIFFIES ((1ULL << 32) - 300 * HZ)
#define MAX_JIFFY_OFFSET (LONG_MAX / 2 - 1)
#define MAX_SCHEDULE_TIMEOUT LONG_MAX

extern u64 host_clock_ns;

#define ktime_get_ns() (host_clock_ns + 0)
#define ktime_get() ((ktime_t)host_clock_ns)
#define ns_to_ktime(ns) ((ktime_t)(ns))
#define ktime_to_us(time) ((time) / NSEC_PER_USEC)
#define ktime_to_ms(time) ((time) / NSEC_PER_MSEC)
#define get_jiffies_64() (INITIAL_JIFFIES + host_clock_ns / TICK_NSEC)
#define jiffies ((unsigned long)get_jiffies_64())
#define jiffies64_to_msecs(ticks) ((u64)(ticks) * (MSEC_PER_SEC / HZ))
#define jiffies_to_msecs(ticks) ((unsigned int)jiffies64_to_msecs(ticks))
#define jiffies_to_usecs(ticks) ((unsigned int)((ticks) * (USEC_PER_SEC / HZ)))
#define msecs_to_jiffies(ms) ((unsigned long)DIV_ROUND_UP_ULL((u32)(ms), MSEC_PER_SEC / HZ))
#define usecs_to_jiffies(us) ((unsigned long)DIV_ROUND_UP_ULL((u32)(us), USEC_PER_SEC / HZ))
#define time_after(a, b) ((long)((b) - (a)) < 0)
#define time_before(a, b) time_after(b, a)
#define time_after_eq(a, b) (!time_before(a, b))
#define time_before_eq(a, b) (!time_after(a, b))

/* Every signal here is fatal. */
enum {
	TASK_RUNNING,
	TASK_INTERRUPTIBLE,
	TASK_KILLABLE = TASK_INTERRUPTIBLE,
	TASK_UNINTERRUPTIBLE,
	TASK_IDLE,
};

extern struct host_task *host_running;
#define current host_running

void set_current_state(int state);
bool signal_pending(struct host_task *task);
bool signal_pending_state(int state, struct host_task *task);
#define fatal_signal_pending(task) signal_pending(task)
/* NULL for a task of user space. */
void *kthread_func(struct host_task *task);
bool in_interrupt(void);
#define in_task() (!in_interrupt())

void might_sleep(void);
void cond_resched(void);
long schedule_timeout(long timeout);
void host_schedule_until(u64 deadline_ns);
long host_schedule_as(int state, long timeout);
#define schedule() ((void)schedule_timeout(MAX_SCHEDULE_TIMEOUT))
#define schedule_timeout_idle(timeout) host_schedule_as(TASK_IDLE, timeout)
#define schedule_timeout_interruptible(timeout) host_schedule_as(TASK_INTERRUPTIBLE, timeout)
#define schedule_timeout_killable(timeout) host_schedule_as(TASK_KILLABLE, timeout)
#define schedule_timeout_uninterruptible(timeout) host_schedule_as(TASK_UNINTERRUPTIBLE, timeout)
void msleep(unsigned int ms);
#define ssleep(seconds) msleep((seconds)*MSEC_PER_SEC)

/* Nothing here reclaims memory on its own. */
#define memalloc_noio_save() 0U
#define memalloc_noio_restore(flags) ((void)(flags))

#endif
