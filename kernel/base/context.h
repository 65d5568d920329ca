/* SPDX-License-Identifier: GPL-2.0 */
/* What all parts of a cache share: its name, table, settings, workqueues and counters. */
#ifndef RC_CONTEXT_H
#define RC_CONTEXT_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>
#include <linux/ratelimit.h>

#include "base/settings.h"
#include "base/units.h"

#define DM_MSG_PREFIX "ramcache"

#define rc_info(ctx, fmt, ...) DMINFO("%s: " fmt, rc_name(ctx), ##__VA_ARGS__)
#define rc_error(ctx, fmt, ...) DMERR("%s: " fmt, rc_name(ctx), ##__VA_ARGS__)

/* Each cache has its own limit, so that one failing disk does not silence the news of another. */
#define rc_error_limit(ctx, fmt, ...)                      \
	do {                                               \
		if (__ratelimit(&(ctx)->error_limit))      \
			rc_error(ctx, fmt, ##__VA_ARGS__); \
	} while (0)

/* Why a cache writes through: no write completes before it is durable, and the log is shut. */
enum rc_through {
	RC_THROUGH_SETTING,
	RC_THROUGH_QUEUE, /* our queue's write_cache is off, so no FLUSH arrives */
	RC_THROUGH_DROPPED, /* it went off, and the sync worker has yet to secure what came before */
	RC_THROUGH_SLEEP,
	RC_THROUGH_SHUTDOWN,
	RC_THROUGH_SUSPEND,
};

enum rc_counter {
	RC_READ_HITS,
	RC_READ_MISSES,
	RC_WRITE_BYTES,
	RC_CANCELLED_BYTES,
	RC_WRITTEN_BYTES,
	RC_FLUSHES,
	RC_THROTTLED,
	RC_DECLUSTERED,
	RC_OAW_HELD,
	RC_READAHEAD_BYTES,
	RC_READAHEAD_USED_BYTES,
	RC_LOGGED_BYTES,
	RC_COMMITS,
	RC_ERRORS,
	RC_NR_COUNTERS,
};

struct rc_counters {
	u64 count[RC_NR_COUNTERS];
};

/* What a table gives its cache. It changes only while the cache is stopped. */
struct rc_binding {
	struct dm_table *table;
	sector_t begin;
	sector_t sectors;
	struct block_device *log; /* the origin, for an internal log; NULL for none */
	bool writable;
};

/* Our part of every bio. */
struct rc_io {
	struct bvec_iter rest; /* of a write: what is not in the cache yet */
	unsigned long promises; /* of a write: their count when it arrived */
	u64 began; /* of a read that went to the origin itself; else 0 */
};

struct rc_context {
	struct mapped_device *md;
	dev_t devt; /* of md */
	struct rc_binding binding;
	struct rc_settings settings; /* readers take single words */
	unsigned long through; /* bits of enum rc_through */

	/* Work on one of these may wait only for work on those before it. */
	struct workqueue_struct *copy_wq, *writeback_wq, *checkpoint_wq, *sync_wq;

	struct ratelimit_state error_limit;
	struct rc_counters __percpu *counters;
};

static inline const char *rc_name(struct rc_context *ctx)
{
	return dm_device_name(ctx->md);
}

static inline bool rc_queue_drops_flushes(struct rc_context *ctx)
{
	return !bdev_write_cache(dm_disk(ctx->md)->part0);
}

static inline struct rc_io *rc_io_of(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct rc_io));
}

static inline void rc_count(struct rc_context *ctx, enum rc_counter counter, u64 amount)
{
	this_cpu_add(ctx->counters->count[counter], amount);
}

/* The sum since the cache was made. */
static inline u64 rc_counted(struct rc_context *ctx, enum rc_counter counter)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu_ptr(ctx->counters, cpu)->count[counter]);
	return sum;
}

#endif
