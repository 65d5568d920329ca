/* SPDX-License-Identifier: GPL-2.0 */
/* Wait queues and completions. A wake-up wakes everyone. */
#ifndef HOST_LINUX_WAIT_H
#define HOST_LINUX_WAIT_H

#include "spinlock.h"

typedef struct wait_queue_head {
	spinlock_t lock;
	struct list_head head;
} wait_queue_head_t;

struct wait_queue_entry {
	struct host_task *task;
	struct list_head entry;
};

#define DECLARE_WAIT_QUEUE_HEAD(name) \
	wait_queue_head_t name = { .head = LIST_HEAD_INIT((name).head) }
#define DEFINE_WAIT(name) struct wait_queue_entry name = { current, LIST_HEAD_INIT((name).entry) }

void init_waitqueue_head(wait_queue_head_t *queue);
void prepare_to_wait(wait_queue_head_t *queue, struct wait_queue_entry *wait, int state);
void finish_wait(wait_queue_head_t *queue, struct wait_queue_entry *wait);
void wake_up(wait_queue_head_t *queue);
void wake_up_locked(wait_queue_head_t *queue);
#define wake_up_all(queue) wake_up(queue)
#define wake_up_all_locked(queue) wake_up_locked(queue)
#define waitqueue_active(queue) (!list_empty(&(queue)->head))
#define wq_has_sleeper(queue) (host_race(), waitqueue_active(queue))

/* The jiffies left, at least 1, if @condition came true; else 0, or -ERESTARTSYS. */
#define host_wait_event(queue, condition, state, timeout)                           \
	({                                                                          \
		long left_ = (timeout);                                             \
		DEFINE_WAIT(wait_);                                                 \
		bool met_;                                                          \
                                                                                    \
		might_sleep();                                                      \
		for (;;) {                                                          \
			prepare_to_wait(&(queue), &wait_, state);                   \
			met_ = (condition);                                         \
			if (met_ || !left_ || signal_pending_state(state, current)) \
				break;                                              \
			left_ = schedule_timeout(left_);                            \
		}                                                                   \
		finish_wait(&(queue), &wait_);                                      \
		met_ ? left_ ?: 1 : left_ ? -ERESTARTSYS : 0;                       \
	})

static inline int host_wait_error(long left)
{
	return left < 0 ? (int)left : 0;
}

#define wait_event_state(queue, condition, state) \
	host_wait_error(host_wait_event(queue, condition, state, MAX_SCHEDULE_TIMEOUT))
#define wait_event(queue, condition) wait_event_state(queue, condition, TASK_UNINTERRUPTIBLE)
#define wait_event_idle(queue, condition) wait_event_state(queue, condition, TASK_IDLE)
#define wait_event_killable(queue, condition) wait_event_state(queue, condition, TASK_KILLABLE)
#define wait_event_interruptible(queue, condition) \
	wait_event_state(queue, condition, TASK_INTERRUPTIBLE)
#define wait_event_timeout(queue, condition, timeout) \
	host_wait_event(queue, condition, TASK_UNINTERRUPTIBLE, timeout)
#define wait_event_idle_timeout(queue, condition, timeout) \
	host_wait_event(queue, condition, TASK_IDLE, timeout)
#define wait_event_killable_timeout(queue, condition, timeout) \
	host_wait_event(queue, condition, TASK_KILLABLE, timeout)
#define wait_event_interruptible_timeout(queue, condition, timeout) \
	host_wait_event(queue, condition, TASK_INTERRUPTIBLE, timeout)

/* Unlike the kernel's, it does not say whether the time ran out. */
#define wait_event_hrtimeout(queue, condition, timeout)                          \
	do {                                                                     \
		u64 end_ = host_now() + (timeout);                               \
		DEFINE_WAIT(wait_);                                              \
                                                                                 \
		for (;;) {                                                       \
			prepare_to_wait(&(queue), &wait_, TASK_UNINTERRUPTIBLE); \
			if ((condition) || host_now() >= end_)                   \
				break;                                           \
			host_schedule_until(end_);                               \
		}                                                                \
		finish_wait(&(queue), &wait_);                                   \
	} while (0)

struct completion {
	unsigned int done;
	struct list_head sleepers;
};

#define DECLARE_COMPLETION_ONSTACK(name) \
	struct completion name = { .sleepers = LIST_HEAD_INIT((name).sleepers) }

void init_completion(struct completion *completion);
void complete(struct completion *completion);
void complete_all(struct completion *completion);
/* Returns as host_wait_event() does. */
long host_wait_for(struct completion *completion, int state, long timeout);
#define reinit_completion(completion) ((completion)->done = 0)
#define completion_done(completion) ((completion)->done != 0)
#define wait_for_completion_state(completion, state) \
	host_wait_error(host_wait_for(completion, state, MAX_SCHEDULE_TIMEOUT))
#define wait_for_completion(completion) wait_for_completion_state(completion, TASK_UNINTERRUPTIBLE)
#define wait_for_completion_io(completion) wait_for_completion(completion)
#define wait_for_completion_killable(completion) \
	wait_for_completion_state(completion, TASK_KILLABLE)
#define wait_for_completion_interruptible(completion) \
	wait_for_completion_state(completion, TASK_INTERRUPTIBLE)
#define wait_for_completion_timeout(completion, timeout) \
	host_wait_for(completion, TASK_UNINTERRUPTIBLE, timeout)
#define wait_for_completion_io_timeout(completion, timeout) \
	wait_for_completion_timeout(completion, timeout)
#define wait_for_completion_killable_timeout(completion, timeout) \
	host_wait_for(completion, TASK_KILLABLE, timeout)
#define wait_for_completion_interruptible_timeout(completion, timeout) \
	host_wait_for(completion, TASK_INTERRUPTIBLE, timeout)

#endif
