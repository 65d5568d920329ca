/* SPDX-License-Identifier: GPL-2.0 */
/* I/O to the origin, and the counts that feed the activity probe. */
#ifndef RC_ORIGIN_H
#define RC_ORIGIN_H

#include <linux/bio.h>
#include <linux/mutex.h>

#include "base/context.h"
#include "origin/disks.h"

/* Retries take a quarter of the time at most, within these bounds. */
#define RC_REST_FACTOR 3U
#define RC_MIN_REST_MS 1000U
#define RC_MAX_REST_MS 30000U

enum rc_origin_flag {
	RC_ORIGIN_UNFLUSHED, /* something that no log holds has been written */
	RC_ORIGIN_UNREPORTED, /* a flush failed, and no FLUSH or drain has said so */
};

/* Requests in one direction, to tell a silent origin by. Both counts wrap. */
struct rc_traffic {
	atomic_t asked, answered;
};

/* The requests of other volumes on the same disks. */
struct rc_foreign {
	struct rc_disks disks;
	u64 looked_at; /* us */
	u32 own_reads; /* that had been answered then */
	u32 reads; /* done so far; wraps */
	u32 reading, depth; /* in flight: reads, and all */
};

struct rc_origin {
	struct rc_context *ctx;
	struct block_device *bdev;
	struct bio_set bios;

	atomic_t foreground; /* I/O in flight, other than writeback */
	u64 foreground_at; /* us: when one of them last ended, or the first began */
	atomic_t commits; /* on this disk so far; wraps */
	u32 average_depth; /* avq10s */
	bool seeks; /* it has an arm to move */
	bool awaited; /* someone wants to know when the queue falls to that */
	bool syncs_about; /* FLUSHes come often, and wait for this disk */
	bool committing; /* a log is being written on the same disk */
	atomic64_t io_us; /* for the probe: spent in the queue since it last looked */
	u64 reads_until, random_until; /* ms; races between readers lose little */

	struct rc_traffic traffic[2]; /* READ and WRITE */
	struct rc_foreign foreign;

	/* Held over all that flushes the disk, so that no flush passes while another is failing. */
	struct mutex flush_lock;
	atomic_t faults; /* each may have cost the disk the contents of its write cache */
	unsigned long flags;
	bool flush_failed; /* the last one */
};

/*
 * When to try again, unasked, after an attempt that @began then and has failed @now.
 * Attempts on a dead origin can take long, and must not take over a processor.
 */
static inline u64 rc_retry_at(u64 began, u64 now)
{
	return now + rc_clamp(RC_REST_FACTOR * (now - began), RC_MIN_REST_MS, RC_MAX_REST_MS);
}

/* Lock a mutex that is held across I/O. A silent origin is reported, and is no hung task. */
static inline void rc_lock_across_io(struct mutex *lock)
{
	if (mutex_lock_killable(lock))
		mutex_lock(lock);
}

/* From here to rc_reads_about(), all are safe in any context. */

static inline void rc_origin_asked(struct rc_origin *origin, int direction)
{
	atomic_inc(&origin->traffic[direction].asked);
}

static inline void rc_origin_answered(struct rc_origin *origin, int direction)
{
	atomic_inc(&origin->traffic[direction].answered);
}

/* Is any request of ours out? */
bool rc_origin_busy(struct rc_origin *origin);

/* Has there been a fault since their count was @faults? */
static inline bool rc_origin_faulted(struct rc_origin *origin, u32 faults)
{
	return (u32)atomic_read(&origin->faults) != faults;
}

/* Around a commit on the same disk. The first returns the argument for the second. */
u64 rc_origin_begin(struct rc_origin *origin);
void rc_origin_end(struct rc_origin *origin, u64 began);
/* The same around a single read. */
u64 rc_origin_begin_read(struct rc_origin *origin);
void rc_origin_end_read(struct rc_origin *origin, u64 began);
bool rc_reads_about(struct rc_origin *origin);

/* Bring the count of foreign requests up to date. Does not sleep. Calls must not overlap. */
void rc_origin_look_around(struct rc_origin *origin, u64 now_us);

/* What is in the disks' queues, other than writeback. */
static inline u32 rc_origin_depth(struct rc_origin *origin)
{
	return atomic_read(&origin->foreground) + READ_ONCE(origin->foreign.depth);
}

/* Aim a user's read at the origin itself. The target's end_io accounts for its end. */
void rc_origin_redirect(struct rc_origin *origin, struct bio *bio);

/* Submit a bio of ours for the user's sectors, with a remap event. */
void rc_origin_submit(struct rc_origin *origin, struct bio *bio);

/* For the end of a FLUSH or a drain: returns @error, or else one that is unreported. */
int rc_origin_report(struct rc_origin *origin, int error);

/* The origin must be zeroed first, and can be destroyed after a failed init. */
int rc_origin_init(struct rc_origin *origin, struct rc_context *ctx, struct block_device *bdev);
void rc_origin_destroy(struct rc_origin *origin);

/* Read a sector, only to see whether an answer comes. Waits for it. */
void rc_origin_ping(struct rc_origin *origin);

/* These wait, and count their errors. The first needs flush_lock. */
int rc_origin_flush(struct rc_origin *origin);
int rc_origin_block_io(struct rc_origin *origin, blk_opf_t opf, u64 nr, struct page *page);

#endif
