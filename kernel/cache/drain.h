/* SPDX-License-Identifier: GPL-2.0 */
/* A drain makes all that is dirty durable on the origin. It needs a running cache, and sleeps. */
#ifndef RC_DRAIN_H
#define RC_DRAIN_H

#include <linux/workqueue.h>

#include "base/request.h"

struct rc_cache;

struct rc_drain {
	struct rc_requests requests;
	struct work_struct work;
	spinlock_t lock; /* guards the next, and the queueing of the work */
	bool running;

	/* The drain before a reboot or a sleep; under the registry's mutex. */
	u64 ticket;
	int result;
	u64 progress, progress_at, tell_at; /* bytes, ms, ms */
};

void rc_drain_init(struct rc_cache *cache);
void rc_drain_start(struct rc_cache *cache);
void rc_drain_stop(struct rc_cache *cache);

/* These wait for as long as it takes. The second gives a failing origin a few more tries. */
int rc_drain(struct rc_cache *cache);
int rc_drain_patiently(struct rc_cache *cache);

/* A signal ends the wait with -EINTR, and the drain goes on. */
int rc_drain_interruptibly(struct rc_cache *cache);

/*
 * Before the power goes, for a cache in any state. The poll returns -EINPROGRESS
 * until the drain has ended, or has made no progress for shutdown_timeout.
 */
void rc_drain_begin(struct rc_cache *cache);
int rc_drain_poll(struct rc_cache *cache);

#endif
