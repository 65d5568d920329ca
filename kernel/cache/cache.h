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

#include <linux/rwsem.h>

#include "cache/drain.h"
#include "cache/tune.h"
#include "cache/watch.h"
#include "compat.h"
#include "write/admit.h"

enum rc_health {
	RC_HEALTH_OK,
	RC_HEALTH_DEGRADED, /* the log is lost */
	RC_HEALTH_STALLED, /* the origin does not answer */
	RC_HEALTH_FAILED, /* the origin refuses data, for now */
};

struct rc_cache {
	struct rc_context ctx;
	unsigned int users; /* tables; under the registry's mutex */

	struct rw_semaphore active; /* held for reading, keeps the cache from stopping */
	bool running;
	struct mutex control; /* serialises changes of the settings and the dirty limits */
	struct rc_counters counted; /* the sums at the last reset_stats */

	/* Each part knows only those before it. */
	struct rc_origin origin;
	struct rc_store store;
	struct rc_dirty dirty;
	struct rc_reader reader;
	struct rc_writeback writeback;
	struct rc_log log;
	struct rc_sync sync;
	struct rc_admit admit;
	struct rc_tuning tuning;
	struct rc_drain drain;
	struct rc_watch watch;
};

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
