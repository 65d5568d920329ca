// SPDX-License-Identifier: GPL-2.0
/* Queueing starts a worker, which takes whatever may run. An item is pending until then. */
#include "host/machine.h"

struct workqueue_struct {
	char name[32];
	unsigned int max_active, active;
	unsigned int delayed; /* items whose timers are pending */
	bool slow;
};

/* An item that is running. It may be gone already, so the pointer is only compared. */
struct run {
	struct list_head list;
	const struct work_struct *work;
};

static struct workqueue_struct system_queue;
struct workqueue_struct *const system_wq = &system_queue;

static struct list_head queued, runs;
static struct list_head sleepers; /* wait for any item to end */

void host_work_start(void)
{
	system_queue = (struct workqueue_struct){ .name = "events", .max_active = UINT_MAX };
	INIT_LIST_HEAD(&queued);
	INIT_LIST_HEAD(&runs);
	INIT_LIST_HEAD(&sleepers);
}

static bool is_running(const struct work_struct *work)
{
	struct run *run;

	list_for_each_entry(run, &runs, list) {
		if (run->work == work)
			return true;
	}
	return false;
}

static bool may_run(const struct work_struct *work)
{
	return work->queue->active < work->queue->max_active && !is_running(work);
}

static struct work_struct *next_work(void)
{
	struct work_struct *work;

	list_for_each_entry(work, &queued, entry) {
		if (may_run(work))
			return work;
	}
	return NULL;
}

static void run_worker(void *unused);

static void start_worker(void)
{
	if (next_work())
		host_start_task("worker", HOST_IN_WORKER, run_worker, NULL);
}

static void run_worker(void *unused)
{
	struct work_struct *work = next_work();
	struct run run = { .work = work };
	struct workqueue_struct *queue;

	if (!work)
		return;
	queue = work->queue;
	list_del(&work->entry);
	work->pending = false;
	list_add(&run.list, &runs);
	queue->active++;
	current->name = queue->name;
	if (queue->slow)
		host_sleep(host_random_below(host_options.worker_lag_ns));
	work->func(work);
	queue->active--;
	list_del(&run.list);
	host_wake_all(&sleepers);
	start_worker();
}

static void enqueue(struct work_struct *work)
{
	list_add_tail(&work->entry, &queued);
	if (may_run(work))
		start_worker();
}

static bool claim(struct workqueue_struct *queue, struct work_struct *work)
{
	if (work->pending || work->cancellers)
		return false;
	work->pending = true;
	work->queue = queue;
	return true;
}

bool queue_work(struct workqueue_struct *queue, struct work_struct *work)
{
	host_race();
	if (!claim(queue, work))
		return false;
	enqueue(work);
	return true;
}

static void end_delay(struct host_timer *timer)
{
	struct delayed_work *work = container_of(timer, struct delayed_work, timer);

	work->work.queue->delayed--;
	enqueue(&work->work);
}

static bool enqueue_after(struct workqueue_struct *queue, struct delayed_work *work,
			  unsigned long delay)
{
	if (!claim(queue, &work->work))
		return false;
	if (!delay) {
		enqueue(&work->work);
		return true;
	}
	queue->delayed++;
	work->timer.fire = end_delay;
	host_timer_set(&work->timer, host_tick_after(delay));
	return true;
}

bool queue_delayed_work(struct workqueue_struct *queue, struct delayed_work *work,
			unsigned long delay)
{
	host_race();
	return enqueue_after(queue, work, delay);
}

/* A pending item is either queued, or waits for its @timer. */
static bool withdraw(struct work_struct *work, struct host_timer *timer)
{
	if (!work->pending)
		return false;
	if (work->entry.next) {
		list_del(&work->entry);
		host_wake_all(&sleepers);
	} else {
		WARN_ON(!timer);
		host_timer_cancel(timer);
		work->queue->delayed--;
	}
	work->pending = false;
	return true;
}

bool cancel_delayed_work(struct delayed_work *work)
{
	host_race();
	return withdraw(&work->work, &work->timer);
}

bool mod_delayed_work(struct workqueue_struct *queue, struct delayed_work *work,
		      unsigned long delay)
{
	bool was_pending;

	host_race();
	if (!delay && work->work.entry.next)
		return true;
	was_pending = withdraw(&work->work, &work->timer);
	enqueue_after(queue, work, delay);
	return was_pending;
}

static bool cancel_and_wait(struct work_struct *work, struct host_timer *timer)
{
	bool was_pending;

	cond_resched();
	was_pending = withdraw(work, timer);
	work->cancellers++;
	while (is_running(work))
		host_await(&sleepers, "work to end");
	work->cancellers--;
	return was_pending;
}

bool cancel_work_sync(struct work_struct *work)
{
	return cancel_and_wait(work, NULL);
}

bool cancel_delayed_work_sync(struct delayed_work *work)
{
	return cancel_and_wait(&work->work, &work->timer);
}

/* Unlike the kernel's, this also waits for an item that keeps queueing itself at once. */
void flush_work(struct work_struct *work)
{
	cond_resched();
	while (work->entry.next || is_running(work))
		host_await(&sleepers, "work to end");
}

void flush_delayed_work(struct delayed_work *work)
{
	if (work->timer.pending)
		mod_delayed_work(work->work.queue, work, 0);
	flush_work(&work->work);
}

struct workqueue_struct *alloc_workqueue(const char *format, unsigned int flags, int max_active,
					 ...)
{
	struct workqueue_struct *queue = kzalloc(sizeof(*queue), GFP_KERNEL);
	va_list arguments;

	if (!queue)
		return NULL;
	va_start(arguments, max_active);
	vsnprintf(queue->name, sizeof(queue->name), format, arguments);
	va_end(arguments);
	queue->max_active = host_options.rescuers_only ? 1 : max_active ?: INT_MAX;
	queue->slow = host_options.worker_lag_ns && !host_random_below(3);
	return queue;
}

static bool is_busy(const struct workqueue_struct *queue)
{
	struct work_struct *work;

	list_for_each_entry(work, &queued, entry) {
		if (work->queue == queue)
			return true;
	}
	return queue->active;
}

void flush_workqueue(struct workqueue_struct *queue)
{
	cond_resched();
	while (is_busy(queue))
		host_await(&sleepers, "a workqueue to empty");
}

void destroy_workqueue(struct workqueue_struct *queue)
{
	flush_workqueue(queue);
	if (queue->delayed)
		panic("%s is destroyed with delayed work pending", queue->name);
	kfree(queue);
}
