/* SPDX-License-Identifier: GPL-2.0 */
/* I/O to the origin, and the counts that feed the activity probe. */
#ifndef RC_ORIGIN_H
#define RC_ORIGIN_H

#include <linux/bio.h>

#include "portable.h"

/* Retries take a quarter of the time at most, within these bounds. */
#define RC_REST_FACTOR 3U
#define RC_MIN_REST_MS 1000U
#define RC_MAX_REST_MS 30000U

struct rc_cache;

enum rc_origin_flag {
	RC_ORIGIN_UNFLUSHED, /* something that no log holds has been written */
	RC_ORIGIN_UNREPORTED, /* a flush failed, and no FLUSH or drain has said so */
};

struct rc_origin {
	struct block_device *bdev;
	struct bio_set bios;

	atomic_t foreground; /* I/O in flight, other than writeback */
	atomic64_t io_us; /* for the probe: spent in the queue since it last looked */
	u64 reads_until, random_until; /* ms; races between readers lose little */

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

/* Safe in any context. rc_origin_begin() returns the argument for rc_origin_end(). */
u64 rc_origin_begin(struct rc_cache *cache);
void rc_origin_end(struct rc_cache *cache, u64 began);
bool rc_reads_about(struct rc_cache *cache);

/* Submit a bio of ours for the user's sectors, with a remap event. */
void rc_origin_submit(struct rc_cache *cache, struct bio *bio);

/* For the end of a FLUSH or a drain: returns @error, or else one that is unreported. */
int rc_origin_report(struct rc_cache *cache, int error);

/* These wait, and count their errors. */
int rc_origin_flush(struct rc_cache *cache);
int rc_origin_block_io(struct rc_cache *cache, blk_opf_t opf, u64 nr, struct page *page);

#endif
