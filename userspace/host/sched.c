// SPDX-License-Identifier: GPL-2.0
/*
 * Tasks and time. A task that stops hands the processor straight to the next. When
 * none can run, it moves the clock to the first timer and fires that, as an interrupt.
 *
 * Where tasks race, the seed picks the next one, and may stop a task at any lock or
 * atomic operation, as if the others had processors of their own. A task that holds
 * no spinlock may then stay away for longer than a disk takes.
 */
#include <stdlib.h>

#include "host/machine.h"

/* One in so many stops lasts, for up to 2^STALL_BITS ns. */
#define STALL_ODDS 16
#define STALL_BITS 23

/* No real work needs this many turns at one instant. */
#define LIVELOCK_TURNS 20000000UL

u64 host_clock_ns;
struct host_task *host_running;
unsigned long host_until_switch;

static struct host_task first_task, timer_task;
static LIST_HEAD(tasks); /* all but those two; they outlast a machine */
static struct list_head runnable, spinning, unused;
static unsigned long nr_runnable, turns;
static struct rb_root_cached timers;
static u64 random_state;

u64 get_random_u64(void)
{
	random_state++;
	return xxh64(&random_state, sizeof(random_state), host_options.seed);
}

u64 host_random_below(u64 limit)
{
	return get_random_u64() % limit;
}

uint64_t host_now(void)
{
	return host_clock_ns - host_options.uptime_ns;
}

u64 host_tick_after(unsigned long ticks)
{
	if (ticks >= MAX_JIFFY_OFFSET)
		return HOST_NEVER;
	return (host_clock_ns / TICK_NSEC + ticks) * TICK_NSEC - host_options.uptime_ns;
}

static bool fires_before(struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct host_timer, node)->at_ns <
	       rb_entry(b, struct host_timer, node)->at_ns;
}

void host_timer_cancel(struct host_timer *timer)
{
	if (timer->pending)
		rb_erase_cached(&timer->node, &timers);
	timer->pending = false;
}

void host_timer_set(struct host_timer *timer, uint64_t at_ns)
{
	host_timer_cancel(timer);
	if (at_ns == HOST_NEVER)
		return;
	timer->at_ns = max(at_ns, host_now());
	timer->pending = true;
	rb_add_cached(&timer->node, &timers, fires_before);
}

static void take_turn(void)
{
	if (++turns > LIVELOCK_TURNS)
		panic("livelock: tasks keep running, and no time passes");
}

static void fire_first_timer(void)
{
	struct host_timer *timer = rb_entry_safe(rb_first_cached(&timers), struct host_timer, node);

	if (!timer || !list_empty(&spinning))
		panic("deadlock: no task can run");
	if (timer->at_ns > host_now())
		turns = 0;
	take_turn();
	host_clock_ns = max(host_clock_ns, host_options.uptime_ns + timer->at_ns);
	host_timer_cancel(timer);
	host_running = &timer_task;
	timer_task.completed = 0;
	timer->fire(timer);
}

static void make_runnable(struct host_task *task)
{
	list_add_tail(&task->queue, &runnable);
	nr_runnable++;
}

static struct host_task *pick(void)
{
	u64 skip = host_options.switch_every ? host_random_below(nr_runnable) : 0;
	struct list_head *link = runnable.next;

	while (skip--)
		link = link->next;
	list_del(link);
	nr_runnable--;
	return list_entry(link, struct host_task, queue);
}

/* Returns once the task has been made runnable, and picked. */
static void leave_processor(void)
{
	struct host_task *task = current;

	while (!nr_runnable)
		fire_first_timer();
	take_turn();
	host_running = pick();
	if (current != task)
		fiber_switch(&task->fiber, &current->fiber);
}

void host_yield(void)
{
	make_runnable(current);
	leave_processor();
}

void host_spin(void)
{
	list_add_tail(&current->queue, &spinning);
	leave_processor();
}

void host_stop_spinning(void)
{
	struct host_task *task, *next;

	list_for_each_entry_safe(task, next, &spinning, queue)
		make_runnable(task);
	INIT_LIST_HEAD(&spinning);
}

void host_wake(struct host_task *task)
{
	task->state = TASK_RUNNING;
	if (task->asleep)
		make_runnable(task);
	task->asleep = false;
}

static void end_sleep(struct host_timer *timer)
{
	host_wake(container_of(timer, struct host_task, timer));
}

static void end_stall(struct host_timer *timer)
{
	make_runnable(container_of(timer, struct host_task, timer));
}

static void choose_next_switch(void)
{
	unsigned int mean = host_options.switch_every;

	host_until_switch = mean ? 1 + host_random_below(2 * mean) : ULONG_MAX;
}

void host_preempt(void)
{
	struct host_task *task = current;

	choose_next_switch();
	if (!host_options.switch_every || task == &timer_task)
		return;
	if (task->spinlocks || in_interrupt() || host_random_below(STALL_ODDS)) {
		host_yield();
		return;
	}
	task->timer.fire = end_stall;
	host_timer_set(&task->timer, host_now() + BIT_ULL(host_random_below(STALL_BITS + 1)));
	leave_processor();
}

void *kthread_func(struct host_task *task)
{
	return task->context == HOST_IN_WORKER ? task->run : NULL;
}

bool in_interrupt(void)
{
	return current->context == HOST_IN_INTERRUPT;
}

void might_sleep(void)
{
	if (in_interrupt())
		panic("a call that may sleep, in an interrupt");
	if (current->spinlocks)
		panic("a call that may sleep, under a spinlock");
}

void cond_resched(void)
{
	might_sleep();
	host_race();
}

void set_current_state(int state)
{
	current->state = state;
}

bool signal_pending(struct host_task *task)
{
	return task->signalled;
}

bool signal_pending_state(int state, struct host_task *task)
{
	return state == TASK_INTERRUPTIBLE && task->signalled;
}

void host_signal(struct host_task *task)
{
	task->signalled = true;
	if (task->state == TASK_INTERRUPTIBLE)
		host_wake(task);
}

void host_schedule_until(u64 deadline_ns)
{
	struct host_task *task = current;

	might_sleep();
	if (task->state != TASK_RUNNING && !signal_pending_state(task->state, task)) {
		task->asleep = true;
		task->timer.fire = end_sleep;
		host_timer_set(&task->timer, deadline_ns);
		leave_processor();
		host_timer_cancel(&task->timer);
	}
	task->state = TASK_RUNNING;
}

long schedule_timeout(long timeout)
{
	u64 began = get_jiffies_64();

	WARN_ON(timeout < 0);
	host_schedule_until(host_tick_after(timeout));
	if (timeout == MAX_SCHEDULE_TIMEOUT)
		return timeout;
	return max(timeout - (long)(get_jiffies_64() - began), 0);
}

long host_schedule_as(int state, long timeout)
{
	set_current_state(state);
	return schedule_timeout(timeout);
}

void host_wait(uint64_t deadline_ns)
{
	set_current_state(TASK_IDLE);
	host_schedule_until(deadline_ns);
}

void host_sleep_until(uint64_t ns)
{
	do
		host_wait(ns);
	while (host_now() < ns);
}

void host_sleep(uint64_t ns)
{
	host_sleep_until(host_now() + ns);
}

void host_pause(uint64_t ns)
{
	host_clock_ns += ns;
	turns = 0;
}

void msleep(unsigned int ms)
{
	host_sleep_until(host_tick_after(msecs_to_jiffies(ms)));
}

static void run_tasks(void)
{
	struct host_task *task = current;

	for (;;) {
		task->run(task->argument);
		if (task->spinlocks || task->mutexes)
			panic("a task has ended with a lock held");
		task->running = false;
		list_add(&task->queue, &unused);
		leave_processor();
	}
}

static struct host_task *unused_task(void)
{
	struct host_task *task = list_first_entry_or_null(&unused, struct host_task, queue);

	if (task) {
		list_del(&task->queue);
		return task;
	}
	task = calloc(1, sizeof(*task));
	if (!task)
		panic("out of memory");
	list_add_tail(&task->all, &tasks);
	return task;
}

struct host_task *host_start_task(const char *name, enum host_context context,
				  void (*run)(void *argument), void *argument)
{
	struct host_task *task = unused_task();

	if (!task->name)
		fiber_reset(&task->fiber, run_tasks);
	task->name = name;
	task->context = context;
	task->running = true;
	task->run = run;
	task->argument = argument;
	task->signalled = false;
	task->interrupts_off = context == HOST_IN_INTERRUPT;
	task->completed = 0;
	make_runnable(task);
	return task;
}

struct host_task *host_spawn(const char *name, void (*run)(void *context), void *context)
{
	return host_start_task(name, HOST_IN_CALLER, run, context);
}

struct host_task *host_current(void)
{
	return current;
}

void host_interrupt(void (*run)(void *argument), void *argument)
{
	if (host_options.switch_every || current != &timer_task) {
		host_start_task("interrupt", HOST_IN_INTERRUPT, run, argument);
		return;
	}
	timer_task.completed = 0;
	run(argument);
}

static void show_task(const struct host_task *task)
{
	fprintf(stderr, "  %s: %s%s\n", task->name, task->asleep ? "waits for " : "runs",
		task->asleep ? task->awaits ?: "a wake-up or a time" : "");
}

void host_show_tasks(void)
{
	struct host_task *task;

	show_task(&first_task);
	list_for_each_entry(task, &tasks, all) {
		if (task->running)
			show_task(task);
	}
}

void host_sched_start(void)
{
	struct host_task *task;

	INIT_LIST_HEAD(&runnable);
	INIT_LIST_HEAD(&spinning);
	INIT_LIST_HEAD(&unused);
	list_for_each_entry(task, &tasks, all)
		list_add_tail(&task->queue, &unused);
	nr_runnable = 0;
	turns = 0;
	timers = RB_ROOT_CACHED;
	random_state = 0;
	host_clock_ns = host_options.uptime_ns;
	first_task = (struct host_task){ .name = "first task" };
	timer_task = (struct host_task){ .name = "timer",
					 .context = HOST_IN_INTERRUPT,
					 .interrupts_off = true };
	host_running = &first_task;
	choose_next_switch();
}

void host_sched_stop(void)
{
	struct host_task *task;

	WARN_ON(current != &first_task);
	list_for_each_entry(task, &tasks, all) {
		if (task->name)
			*task = (struct host_task){ .fiber = task->fiber, .all = task->all };
	}
}
