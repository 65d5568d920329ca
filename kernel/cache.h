/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A cache belongs to one origin under one dm device, and outlives a reload of
 * its table. docs/architecture.md follows a write, a read and a FLUSH through it.
 *
 *   origin      the disk below
 *   block       4 KiB of the origin; a chunk is 64 blocks
 *   dirty       in RAM, and not known to be durable on the origin
 *   fill        a read of the origin into the cache
 *   sweep       a sorted batch of writeback
 *   commit      the append of all unlogged blocks to the log
 *   checkpoint  the freeing of log space
 *   stamp       the block on the origin that says whether the log counts
 *
 * Locks, outermost first:
 *
 *   the registry's mutex
 *   cache->active, cache->control
 *   log->stamp_lock
 *   origin->flush_lock
 *   writeback->lock        never held across I/O
 *   shard->lock
 *   the spinlocks of dirty, fill, admit, sync, readahead and log space
 */
#ifndef RC_CACHE_H
#define RC_CACHE_H

#include <linux/device-mapper.h>
#include <linux/ratelimit.h>
#include <linux/rwsem.h>

#include "admit.h"
#include "dirty.h"
#include "drain.h"
#include "log/log.h"
#include "origin.h"
#include "policy/pressure.h"
#include "policy/tunables.h"
#include "read.h"
#include "settings.h"
#include "sync.h"
#include "tune.h"
#include "watch.h"
#include "writeback.h"

#define DM_MSG_PREFIX "ramcache"

#define rc_info(cache, fmt, ...) DMINFO("%s: " fmt, rc_name(cache), ##__VA_ARGS__)
#define rc_error(cache, fmt, ...) DMERR("%s: " fmt, rc_name(cache), ##__VA_ARGS__)

/* Each cache has its own limit, so that one failing disk does not silence the news of another. */
#define rc_error_limit(cache, fmt, ...)                      \
	do {                                                 \
		if (__ratelimit(&(cache)->error_limit))      \
			rc_error(cache, fmt, ##__VA_ARGS__); \
	} while (0)

/* Why a cache writes through: no write completes before it is durable, and the log is shut. */
enum rc_through {
	RC_THROUGH_SETTING,
	RC_THROUGH_QUEUE, /* our queue's write_cache is off, so no FLUSH arrives */
	RC_THROUGH_SLEEP,
	RC_THROUGH_SHUTDOWN,
	RC_THROUGH_SUSPEND,
};

enum rc_health {
	RC_HEALTH_OK,
	RC_HEALTH_DEGRADED, /* the log is lost */
	RC_HEALTH_STALLED, /* the origin does not answer */
	RC_HEALTH_FAILED, /* the origin refuses data, for now */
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
	u64 began; /* of a read that went to the origin itself; else 0 */
};

struct rc_cache {
	struct mapped_device *md;
	dev_t devt; /* of md */
	unsigned int users; /* tables; under the registry's mutex */
	struct rc_binding binding;

	struct rw_semaphore active; /* held for reading, keeps the cache from stopping */
	bool running;
	struct mutex control; /* serialises changes of the next two; readers take single words */
	struct rc_settings settings;
	struct rc_limits limits;
	unsigned long through; /* bits of enum rc_through */

	/* Work on one of these may wait only for work on those before it. */
	struct workqueue_struct *copy_wq, *writeback_wq, *checkpoint_wq, *sync_wq;

	struct ratelimit_state error_limit;
	struct rc_counters __percpu *counters;
	struct rc_counters counted; /* the sums at the last reset_stats */

	struct rc_store store;
	struct rc_dirty dirty;
	struct rc_origin origin;
	struct rc_reader reader;
	struct rc_admit admit;
	struct rc_writeback writeback;
	struct rc_tuning tuning;
	struct rc_sync sync;
	struct rc_log log;
	struct rc_drain drain;
	struct rc_watch watch;
};

static inline const char *rc_name(struct rc_cache *cache)
{
	return dm_device_name(cache->md);
}

static inline struct rc_io *rc_io_of(struct bio *bio)
{
	return dm_per_bio_data(bio, sizeof(struct rc_io));
}

static inline void rc_count(struct rc_cache *cache, enum rc_counter counter, u64 amount)
{
	this_cpu_add(cache->counters->count[counter], amount);
}

/* The sum since the cache was made. */
static inline u64 rc_counted(struct rc_cache *cache, enum rc_counter counter)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu_ptr(cache->counters, cpu)->count[counter]);
	return sum;
}

/* Not in a hibernation image, while the origin changes; nor in a cache that has to shrink. */
static inline bool rc_keeps_clean(struct rc_cache *cache)
{
	return !test_bit(RC_THROUGH_SLEEP, &cache->through) &&
	       atomic_long_read(&cache->store.used) <= READ_ONCE(cache->store.capacity);
}

static inline void rc_end_bios(struct bio_list *bios, int error)
{
	struct bio *bio;

	while ((bio = bio_list_pop(bios))) {
		if (error)
			bio->bi_status = BLK_STS_IOERR;
		bio_endio(bio);
	}
}

/* These do not sleep. */
enum rc_health rc_cache_health(struct rc_cache *cache);
u64 rc_cache_used_bytes(struct rc_cache *cache);
/* The log's bookkeeping is sized at resume, which bounds how far the cache can shrink. */
bool rc_cache_fits(struct rc_cache *cache, const struct rc_settings *settings);
void rc_cache_watch_queue(struct rc_cache *cache);
/* Does it write through, and will it leave the origin alone until the next bio comes? */
bool rc_cache_quiet(struct rc_cache *cache);

/* The rest may. */
struct rc_cache *rc_cache_create(struct mapped_device *md, struct block_device *origin);
void rc_cache_destroy(struct rc_cache *cache);

/* Take on a table: check the stamp, and replay the log. Then start, and later stop. */
int rc_cache_bind(struct rc_cache *cache, const struct rc_binding *binding,
		  const struct rc_settings *settings);
void rc_cache_start(struct rc_cache *cache);
void rc_cache_stop(struct rc_cache *cache);

/*
 * Apply @settings to a running cache, and wait until it is within their limits. If
 * @mode, also wait until the mode that they name is in force, whether or not it is
 * new: an earlier attempt may have failed. A signal ends the wait with -EINTR.
 */
int rc_cache_configure(struct rc_cache *cache, const struct rc_settings *settings, bool mode);
void rc_cache_drop_clean(struct rc_cache *cache);

#endif
