/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sync worker does, one at a time, all that changes what a crash leaves:
 * FLUSH and FUA (sync.c), commits, changes of mode (mode.c), and discards and
 * write-zeroes (range.c, cancel.c). None of these can race with another.
 */
#ifndef RC_SYNC_H
#define RC_SYNC_H

#include <linux/workqueue.h>

#include "request.h"
#include "store.h"

struct rc_cache;

/* Range operations that are carried out together. */
#define RC_MAX_FENCES 32U

struct rc_fence {
	sector_t start, end;
	struct bio *bio;
	struct rc_cache *cache;
};

struct rc_sync {
	spinlock_t lock; /* guards this group */
	struct bio_list flushes, fuas, ranges;
	bool running;
	bool serving; /* the worker has taken a batch */

	struct delayed_work work;
	struct rc_requests requests;
	u64 promised_at; /* ms: the last FLUSH or FUA that completed at once */

	/* Only the worker writes these. */
	bool lazy; /* FLUSH and FUA complete at once */
	bool owing; /* some that did are not durable yet */
	bool through; /* all from before write-through began is durable */
	bool flush_refused; /* the last FLUSH failed */
	u64 flushed_at; /* ms */
	u64 retry_at; /* ms: when a failed change of mode is tried again unasked */
	struct rc_fence fences[RC_MAX_FENCES]; /* constant while any shard is fenced */
	unsigned int nr_fences;
	atomic_t forwarding; /* range operations at the origin */
	struct completion forwarded;
};

void rc_sync_init(struct rc_cache *cache);
void rc_sync_start(struct rc_cache *cache);
void rc_sync_stop(struct rc_cache *cache);

/* These do not sleep. */
void rc_sync_kick(struct rc_cache *cache);
void rc_sync_flush(struct rc_cache *cache, struct bio *bio);
void rc_sync_range(struct rc_cache *cache, struct bio *bio);
/* @bio is in the cache. Complete it, once it is as durable as it must be. */
void rc_sync_end_write(struct rc_cache *cache, struct bio *bio);
bool rc_sync_bars_writes(struct rc_cache *cache);
/* Does a bio wait for the worker, or is the worker at work? */
bool rc_sync_busy(struct rc_cache *cache);

/* Sleep until the worker has put the mode in force, and committed what is open. */
int rc_sync_request(struct rc_cache *cache, bool interruptible);

/* Does a range operation under way touch blocks [@first, @end)? Needs the shard's lock. */
bool rc_range_fenced(struct rc_cache *cache, struct rc_shard *shard, u64 first, u64 end);

/* The rest are for the worker alone. */

/* Bring the log and the handling of FLUSH into line with the settings and the circumstances. */
int rc_mode_adjust(struct rc_cache *cache);

/* Commit, if the log is open; if it fails, go on without it. See rc_log_commit() for @how. */
int rc_mode_commit(struct rc_cache *cache, unsigned int how);

/* Which dirty versions to cancel, besides dropping the clean ones. */
enum rc_cancel {
	RC_CANCEL_NONE,
	RC_CANCEL_UNPROMISED,
	RC_CANCEL_ALL, /* needs a fence */
};

void rc_cancel(struct rc_cache *cache, sector_t start, sector_t end, enum rc_cancel what);

/* Carry out and complete up to RC_MAX_FENCES discards and write-zeroes. */
void rc_range_run(struct rc_cache *cache, struct bio_list *bios);

#endif
