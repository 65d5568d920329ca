/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sync worker does, one at a time, all that changes what a crash leaves:
 * FLUSH and FUA (sync.c, gather.c), commits, changes of mode (mode.c), and the start of
 * discards and write-zeroes (range.c, discard.c, cancel.c).
 */
#ifndef RC_SYNC_H
#define RC_SYNC_H

#include <linux/workqueue.h>

#include "base/request.h"
#include "log/log.h"

/* FLUSHes that come more often than this are someone's fsyncs. */
#define RC_BUSY_FLUSH_MS 2000U

/* Counts of FLUSH and FUA bios. */
struct rc_gather {
	unsigned int arrived; /* since the last round began */
	unsigned int served; /* by that round */
	unsigned int expected; /* for the next */
	u64 began_us, until_us; /* that round; the wait for the next */
	wait_queue_head_t wait;
};

struct rc_sync {
	struct rc_context *ctx;
	struct rc_origin *origin;
	struct rc_store *store;
	struct rc_dirty *dirty;
	struct rc_writeback *wb;
	struct rc_log *log;

	spinlock_t lock; /* guards this group */
	struct bio_list flushes, fuas, ranges;
	struct rc_gather gather;
	bool running;
	bool kicked; /* the worker has a round to come; also read without the lock */
	bool serving; /* the worker has taken a batch */
	bool ranging; /* range operations are at the origin, or being finished */

	struct delayed_work work;
	struct rc_requests requests;
	bool log_streams; /* set from above: strict is to do without bypass */
	u64 promised_at; /* ms: the last FLUSH or FUA that completed at once */

	/* Only the worker writes these. */
	bool lazy; /* FLUSH and FUA complete at once */
	bool through; /* all from before write-through began is durable */
	bool flush_refused; /* the last FLUSH failed */
	u64 flushed_at; /* ms */
	u64 retry_at; /* ms: when a failed change of mode is tried again unasked */

	/* The range operations under way. Their work has these while ranging is set. */
	struct bio_list range_bios;
	struct rc_range {
		struct rc_sync *sync;
		struct bio *bio;
	} fenced[RC_MAX_FENCES]; /* one for each of the store's fences */
	atomic_t forwarding; /* those at the origin */
	bool range_flush; /* they end with a flush */
	bool range_repeated;
	bool discard_failed; /* one of those that were deferred */
	u32 range_era;
	struct work_struct send_work, range_work;
	wait_queue_head_t range_wait;
};

static inline void rc_end_bios(struct bio_list *bios, int error)
{
	struct bio *bio;

	while ((bio = bio_list_pop(bios))) {
		if (error)
			bio->bi_status = BLK_STS_IOERR;
		bio_endio(bio);
	}
}

void rc_sync_init(struct rc_sync *sync, struct rc_log *log);
void rc_sync_start(struct rc_sync *sync);
void rc_sync_stop(struct rc_sync *sync);

/* These do not sleep. */
void rc_sync_kick(struct rc_sync *sync);
/* For every write to call: it shares no lock, but may go unheard until the next tick. */
void rc_sync_nudge(struct rc_sync *sync);
void rc_sync_flush(struct rc_sync *sync, struct bio *bio);
void rc_sync_range(struct rc_sync *sync, struct bio *bio);
/* @bio is in the cache. Complete it, once it is as durable as it must be. */
void rc_sync_end_write(struct rc_sync *sync, struct bio *bio);
bool rc_sync_bars_writes(struct rc_sync *sync);
/* Does a bio wait for the worker, or is the worker at work? */
bool rc_sync_busy(struct rc_sync *sync);

/* Sleep until the worker has put the mode in force, and committed what is open. */
int rc_sync_request(struct rc_sync *sync, bool interruptible);

/* The rest are for the worker alone. */

void rc_gather_init(struct rc_gather *gather);
/* These need the lock. A round ends when its data is durable, and before its bios do. */
void rc_gather_arrive(struct rc_gather *gather);
void rc_gather_begin(struct rc_gather *gather);
void rc_gather_end(struct rc_gather *gather);
/* Sleep for a moment, if more bios are likely to join the next round. */
void rc_gather_wait(struct rc_gather *gather);

/* Bring the log and the handling of FLUSH into line with the settings and the circumstances. */
int rc_mode_adjust(struct rc_sync *sync);

/* Commit, if the log is open; if it fails, go on without it. See rc_log_commit() for @how. */
int rc_mode_commit(struct rc_sync *sync, unsigned int how);

/* Which dirty versions to cancel, besides dropping the clean ones. */
enum rc_cancel {
	RC_CANCEL_NONE,
	RC_CANCEL_UNPROMISED,
	RC_CANCEL_ALL, /* this and the rest need a fence */
	RC_CANCEL_DOOM, /* none yet: mark all but the open ones, until RC_CANCEL_NONE or */
	RC_CANCEL_DOOMED,
};

/* Returns how many unlogged blocks RC_CANCEL_UNPROMISED had to spare. */
unsigned long rc_cancel(struct rc_sync *sync, sector_t start, sector_t end, enum rc_cancel what);

static inline bool rc_ranging(struct rc_sync *sync)
{
	/* Pairs with the end of the range operations, which hands the fences back. */
	return smp_load_acquire(&sync->ranging);
}

void rc_range_init(struct rc_sync *sync);
/* Start up to RC_MAX_FENCES discards and write-zeroes. None may be under way. */
void rc_range_start(struct rc_sync *sync, struct bio_list *bios);
void rc_range_wait(struct rc_sync *sync);

/* Note a discard for the next commit, if that may be. The caller then completes it. */
bool rc_discard_defer(struct rc_sync *sync, struct bio *bio);
/* Would a commit now free much, and cost little? Is there no room to note more? */
bool rc_discards_ripe(struct rc_sync *sync);
bool rc_discards_pressing(struct rc_sync *sync);
/* Commit, with the noted discards, and start those. Returns false if a commit is still to do. */
bool rc_discards_commit(struct rc_sync *sync);
/* The same, and wait until none is left. */
void rc_discards_finish(struct rc_sync *sync);

/* Between range.c and discard.c. */
struct rc_extent rc_range_granules(struct rc_sync *sync, sector_t start, sector_t end);
void rc_range_fence(struct rc_sync *sync);
void rc_range_forward(struct rc_sync *sync, bool flush);
void rc_range_send(struct rc_sync *sync, struct bio *bio);
void rc_range_answered(struct rc_sync *sync, struct bio *bio);
void rc_range_end(struct rc_sync *sync, int error);
void rc_discards_send(struct rc_sync *sync);
void rc_discards_end(struct rc_sync *sync, int error);

#endif
