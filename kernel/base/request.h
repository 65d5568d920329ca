/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Asking a worker for a round of its work. One round answers all who asked before
 * it began, and one who stops waiting leaves nothing behind. Only the wait sleeps.
 */
#ifndef RC_REQUEST_H
#define RC_REQUEST_H

#include <linux/sched.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

struct rc_requests {
	spinlock_t lock; /* guards the next three */
	u64 asked, answered;
	int result; /* of the last round */
	wait_queue_head_t wait;
};

static inline void rc_requests_init(struct rc_requests *requests)
{
	spin_lock_init(&requests->lock);
	init_waitqueue_head(&requests->wait);
}

/* Returns a ticket, which is never 0. The caller then wakes the worker. */
static inline u64 rc_request_ask(struct rc_requests *requests)
{
	u64 ticket;

	spin_lock(&requests->lock);
	ticket = ++requests->asked;
	spin_unlock(&requests->lock);
	return ticket;
}

/* For the worker, before a round: the last ticket, or 0 if all are answered. */
static inline u64 rc_request_take(struct rc_requests *requests)
{
	u64 ticket;

	spin_lock(&requests->lock);
	ticket = requests->asked == requests->answered ? 0 : requests->asked;
	spin_unlock(&requests->lock);
	return ticket;
}

static inline void rc_request_answer(struct rc_requests *requests, u64 ticket, int result)
{
	spin_lock(&requests->lock);
	requests->answered = ticket;
	requests->result = result;
	spin_unlock(&requests->lock);
	wake_up_all(&requests->wait);
}

static inline bool rc_request_done(struct rc_requests *requests, u64 ticket, int *result)
{
	bool done;

	spin_lock(&requests->lock);
	done = requests->answered >= ticket;
	*result = requests->result;
	spin_unlock(&requests->lock);
	return done;
}

static inline int rc_request_wait(struct rc_requests *requests, u64 ticket, bool interruptible)
{
	int r;

	if (!interruptible)
		wait_event_idle(requests->wait, rc_request_done(requests, ticket, &r));
	else if (wait_event_interruptible(requests->wait, rc_request_done(requests, ticket, &r)))
		return -EINTR;
	return r;
}

#endif
