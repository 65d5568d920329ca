/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of the machine ask of each other. */
#ifndef RAMCACHECTL_HOST_MACHINE_H
#define RAMCACHECTL_HOST_MACHINE_H

#include "host/fiber.h"
#include "host/kernel.h"

extern struct host_options host_options;

enum host_context {
	HOST_IN_CALLER, /* a task of host.h's user */
	HOST_IN_WORKER,
	HOST_IN_INTERRUPT,
};

struct host_task {
	const char *name;
	enum host_context context;
	void (*run)(void *argument);
	void *argument;
	struct fiber fiber;
	struct list_head all;

	bool running; /* or else it is there to be used again */
	int state;
	bool asleep; /* off the processor until it is woken */
	bool signalled;
	struct list_head queue; /* while runnable, spinning or unused */
	struct host_timer timer;
	const char *awaits;

	unsigned int spinlocks, mutexes; /* held */
	bool interrupts_off;
	unsigned int completed; /* requests, by this interrupt */
	struct bio_list *held_bios; /* while in a target's map function */
};

/* sched.c */
void host_sched_start(void);
void host_sched_stop(void);
u64 host_random_below(u64 limit);
struct host_task *host_start_task(const char *name, enum host_context context,
				  void (*run)(void *argument), void *argument);
/* Call @run in an interrupt. Where tasks race, that is one more of them. */
void host_interrupt(void (*run)(void *argument), void *argument);
void host_yield(void);
/* Give up the processor until host_stop_spinning(). Unlike sleep, any context may. */
void host_spin(void);
void host_stop_spinning(void);
u64 host_tick_after(unsigned long ticks);

/* wait.c: a wait queue without a lock, for use where no other task can get in. */
long host_sleep_on(struct list_head *sleepers, const char *what, int state, long timeout);
void host_wake_all(struct list_head *sleepers);
#define host_await(sleepers, what) \
	host_sleep_on(sleepers, what, TASK_UNINTERRUPTIBLE, MAX_SCHEDULE_TIMEOUT)

/* memory.c: the machine's own memory is zeroed, never fails, and goes with the power. */
void *host_alloc(size_t size);
void host_free(const void *memory);
bool host_allocation_fails(gfp_t gfp);
void host_memory_start(void);
void host_memory_stop(void);

/* block.c */
void host_block_start(void);
void host_block_check_closed(void);
void host_bdev_init(struct block_device *bdev, struct gendisk *gendisk, struct host_disk *disk);
struct block_device *host_find_bdev(const char *name);

void host_work_start(void);
void host_dm_start(void);

#endif
