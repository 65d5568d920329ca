// SPDX-License-Identifier: GPL-2.0
#include "host/machine.h"

/* Returns the jiffies left, or -ERESTARTSYS if a signal forbids the sleep. */
long host_sleep_on(struct list_head *sleepers, const char *what, int state, long timeout)
{
	DEFINE_WAIT(wait);

	if (signal_pending_state(state, current))
		return -ERESTARTSYS;
	list_add_tail(&wait.entry, sleepers);
	current->awaits = what;
	timeout = host_schedule_as(state, timeout);
	current->awaits = NULL;
	list_del(&wait.entry);
	return timeout;
}

void host_wake_all(struct list_head *sleepers)
{
	while (!list_empty(sleepers)) {
		struct wait_queue_entry *wait = list_first_entry(sleepers, typeof(*wait), entry);

		list_del_init(&wait->entry);
		host_wake(wait->task);
	}
}

void init_waitqueue_head(wait_queue_head_t *queue)
{
	spin_lock_init(&queue->lock);
	INIT_LIST_HEAD(&queue->head);
}

void prepare_to_wait(wait_queue_head_t *queue, struct wait_queue_entry *wait, int state)
{
	unsigned long flags = host_lock_irqsave(&queue->lock);

	list_move_tail(&wait->entry, &queue->head);
	set_current_state(state);
	spin_unlock_irqrestore(&queue->lock, flags);
}

void finish_wait(wait_queue_head_t *queue, struct wait_queue_entry *wait)
{
	set_current_state(TASK_RUNNING);
	list_del_init(&wait->entry);
}

void wake_up_locked(wait_queue_head_t *queue)
{
	lockdep_assert_held(&queue->lock);
	host_wake_all(&queue->head);
}

void wake_up(wait_queue_head_t *queue)
{
	unsigned long flags = host_lock_irqsave(&queue->lock);

	wake_up_locked(queue);
	spin_unlock_irqrestore(&queue->lock, flags);
}

void init_completion(struct completion *completion)
{
	completion->done = 0;
	INIT_LIST_HEAD(&completion->sleepers);
}

void complete(struct completion *completion)
{
	host_race();
	completion->done += completion->done != UINT_MAX;
	host_wake_all(&completion->sleepers);
}

void complete_all(struct completion *completion)
{
	host_race();
	completion->done = UINT_MAX;
	host_wake_all(&completion->sleepers);
}

long host_wait_for(struct completion *completion, int state, long timeout)
{
	cond_resched();
	while (!completion->done) {
		if (timeout <= 0)
			return timeout;
		timeout = host_sleep_on(&completion->sleepers, "a completion", state, timeout);
	}
	completion->done -= completion->done != UINT_MAX;
	return max(timeout, 1);
}
