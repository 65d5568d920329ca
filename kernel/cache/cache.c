// SPDX-License-Identifier: GPL-2.0
/* The life cycle of a cache, and what involves all its parts. */

#include <linux/blkdev.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "cache/cache.h"
#include "compat.h"

/* For bios in flight, their reserves, the log's buffers and the workqueues. */
#define IO_ALLOWANCE (SZ_128K + 3 * PAGE_SIZE)

/* A fill's vectors are this part of its data. Of a large cache, much less is ever being read. */
#define FILL_FRACTION 128U
#define LARGE_FILL_FRACTION 1024U

static u64 fixed_bytes(struct rc_cache *cache)
{
	return sizeof(*cache) + IO_ALLOWANCE + rc_store_fixed_bytes() +
	       rc_filter_bytes(&cache->dirty.space.filter);
}

static u64 fill_bytes(u64 cache_bytes)
{
	return rc_min(cache_bytes / FILL_FRACTION, SZ_128K + cache_bytes / LARGE_FILL_FRACTION);
}

static u64 reserved_bytes(struct rc_cache *cache, u64 cache_bytes)
{
	return fixed_bytes(cache) + fill_bytes(cache_bytes);
}

u64 rc_cache_used_bytes(struct rc_cache *cache)
{
	return reserved_bytes(cache, READ_ONCE(cache->ctx.settings.cache_bytes)) +
	       rc_store_bytes(&cache->store);
}

bool rc_cache_fits(struct rc_cache *cache, const struct rc_settings *settings)
{
	return fixed_bytes(cache) <= settings->cache_bytes / 4;
}

enum rc_health rc_cache_health(struct rc_cache *cache)
{
	if (rc_log_origin_fails(&cache->log))
		return RC_HEALTH_FAILED;
	if (READ_ONCE(cache->watch.silent_ms) >= RC_STALLED_MS)
		return RC_HEALTH_STALLED;
	return READ_ONCE(cache->log.lost) ? RC_HEALTH_DEGRADED : RC_HEALTH_OK;
}

/* No hook tells us when someone writes to queue/write_cache, so writes and the tick look. */
void rc_cache_watch_queue(struct rc_cache *cache)
{
	bool off = rc_queue_drops_flushes(&cache->ctx);

	if (likely(off == test_bit(RC_THROUGH_QUEUE, &cache->ctx.through)))
		return;
	/* This goes first, in the same word, since whoever finds the other bit set returns above. */
	if (off)
		set_bit(RC_THROUGH_DROPPED, &cache->ctx.through);
	assign_bit(RC_THROUGH_QUEUE, &cache->ctx.through, off);
	rc_sync_kick(&cache->sync);
}

/* In the order in which a write passes. After a failure, there are retries to come. */
bool rc_cache_quiet(struct rc_cache *cache)
{
	return READ_ONCE(cache->sync.through) && !rc_dirty_awaited(&cache->dirty) &&
	       !rc_sync_busy(&cache->sync) && !atomic_long_read(&cache->dirty.total) &&
	       !rc_origin_busy(&cache->origin) && !READ_ONCE(cache->sync.flush_refused) &&
	       rc_cache_health(cache) != RC_HEALTH_FAILED;
}

/* These run on the processor that woke them, which keeps an fsync short. */
static struct workqueue_struct *create_queue(const char *name)
{
	return alloc_workqueue("ramcache-%s",
			       WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_CPU_INTENSIVE | RC_WQ_PERCPU, 0,
			       name);
}

/* The others wake this one when they have made room, and must not then wait for its copying. */
static struct workqueue_struct *create_copy_queue(void)
{
	return alloc_workqueue("ramcache-copy", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_UNBOUND, 0);
}

static void destroy_queue(struct workqueue_struct *queue)
{
	if (queue)
		destroy_workqueue(queue);
}

struct rc_cache *rc_cache_create(struct mapped_device *md, struct block_device *origin)
{
	struct rc_cache *cache = kvzalloc(sizeof(*cache), GFP_KERNEL);
	int r;

	if (!cache)
		return NULL;
	cache->ctx.md = md;
	cache->ctx.devt = disk_devt(dm_disk(md));
	ratelimit_default_init(&cache->ctx.error_limit);
	init_rwsem(&cache->active);
	mutex_init(&cache->control);
	r = rc_origin_init(&cache->origin, &cache->ctx, origin);
	r = rc_store_init(&cache->store, &cache->ctx) ?: r;
	rc_dirty_init(&cache->dirty, &cache->store);
	rc_read_init(&cache->reader, &cache->origin, &cache->store);
	rc_writeback_init(&cache->writeback, &cache->origin, &cache->dirty);
	rc_log_init(&cache->log, &cache->writeback);
	rc_sync_init(&cache->sync, &cache->log);
	rc_admit_init(&cache->admit, &cache->reader, &cache->sync);
	rc_drain_init(cache);
	rc_watch_init(cache);

	cache->ctx.copy_wq = create_copy_queue();
	cache->ctx.writeback_wq = create_queue("writeback");
	cache->ctx.checkpoint_wq = create_queue("checkpoint");
	cache->ctx.sync_wq = create_queue("sync");
	cache->ctx.counters = alloc_percpu(struct rc_counters);
	if (r || !cache->ctx.copy_wq || !cache->ctx.writeback_wq || !cache->ctx.checkpoint_wq ||
	    !cache->ctx.sync_wq || !cache->ctx.counters) {
		rc_cache_destroy(cache);
		return NULL;
	}
	return cache;
}

void rc_cache_destroy(struct rc_cache *cache)
{
	unsigned long dirty = rc_dirty_kib(&cache->dirty);

	if (dirty)
		DMCRIT("%s: removed with %lu KiB that the origin would not take; %s",
		       rc_name(&cache->ctx), dirty,
		       cache->log.state == RC_LOG_SHUT ? "they are lost" :
							 "the log holds what was committed");

	cancel_delayed_work_sync(&cache->sync.work);
	cancel_delayed_work_sync(&cache->writeback.work);
	cancel_delayed_work_sync(&cache->admit.work);
	destroy_queue(cache->ctx.sync_wq);
	destroy_queue(cache->ctx.checkpoint_wq);
	destroy_queue(cache->ctx.writeback_wq);
	destroy_queue(cache->ctx.copy_wq);
	rc_log_destroy(&cache->log);
	rc_store_destroy(&cache->store);
	rc_origin_destroy(&cache->origin);
	free_percpu(cache->ctx.counters);
	kvfree(cache);
}

static void apply_settings(struct rc_cache *cache, const struct rc_settings *settings)
{
	u64 limit = div_u64(settings->cache_bytes * settings->dirty_limit, 100) / RC_BLOCK_SIZE;

	cache->ctx.settings = *settings;
	WRITE_ONCE(cache->reader.fill_room, fill_bytes(settings->cache_bytes));
	rc_store_resize(&cache->store, rc_excess(settings->cache_bytes,
						 reserved_bytes(cache, settings->cache_bytes)));
	rc_limits_set(&cache->dirty.limits, rc_min(limit, cache->store.capacity));
	assign_bit(RC_THROUGH_SETTING, &cache->ctx.through, settings->write_through);
	rc_tune_now(cache);
}

/* A failed drain left data behind. A new table must be able to write it out. */
static const char *check_successor(struct rc_cache *cache, const struct rc_binding *binding,
				   const struct rc_settings *settings)
{
	bool log_counts = cache->log.state != RC_LOG_SHUT;

	if (!atomic_long_read(&cache->dirty.total) && !log_counts)
		return NULL;
	if (!binding->writable)
		return "a read-only table";
	if (binding->sectors < cache->ctx.binding.sectors)
		return "a shorter table";
	if (log_counts && (!binding->log || binding->log->bd_dev != cache->log.devt ||
			   binding->sectors != cache->ctx.binding.sectors))
		return "a table with another log or length";
	if (log_counts && !rc_cache_fits(cache, settings))
		return "so small a cache";
	return NULL;
}

int rc_cache_bind(struct rc_cache *cache, const struct rc_binding *binding,
		  const struct rc_settings *settings)
{
	const char *unfit = check_successor(cache, binding, settings);
	sector_t sectors = cache->ctx.binding.sectors;
	int r;

	if (unfit) {
		rc_error(&cache->ctx, "the origin has not taken all dirty data, so %s is refused",
			 unfit);
		return -EBUSY;
	}
	cache->ctx.binding = *binding;
	cache->ctx.settings = *settings;
	r = rc_log_load(&cache->log);
	if (r) {
		/* That is the length that any dirty data needs. */
		cache->ctx.binding.sectors = sectors;
		rc_log_unload(&cache->log);
		if (r == -ENOMEM)
			rc_error(&cache->ctx, "out of memory for the log");
		return r;
	}
	apply_settings(cache, settings);
	/* A smaller table cannot wait for the worker that frees what the last one held. */
	rc_store_trim(&cache->store);
	return 0;
}

void rc_cache_start(struct rc_cache *cache)
{
	clear_bit(RC_THROUGH_SUSPEND, &cache->ctx.through);
	rc_watch_start(cache);
	rc_writeback_start(&cache->writeback);
	rc_sync_start(&cache->sync);
	rc_drain_start(cache);
	/* Open the log now, so that the status is true from the start. A failure shows there. */
	rc_sync_request(&cache->sync, false);

	down_write(&cache->active);
	cache->running = true;
	up_write(&cache->active);
}

void rc_cache_stop(struct rc_cache *cache)
{
	if (!cache->running)
		return;
	set_bit(RC_THROUGH_SUSPEND, &cache->ctx.through);
	if (rc_drain_patiently(cache))
		rc_error(&cache->ctx,
			 "suspended without a complete drain; dirty data stays in RAM");

	down_write(&cache->active);
	cache->running = false;
	up_write(&cache->active);

	rc_drain_stop(cache);
	rc_fills_wait(&cache->reader);
	rc_sync_stop(&cache->sync);
	rc_writeback_stop(&cache->writeback);
	cancel_delayed_work_sync(&cache->admit.work);
	rc_watch_stop(cache);
	rc_log_unload(&cache->log);

	/* Whoever suspends us may change the origin meanwhile. */
	rc_read_forget_streams(&cache->reader);
	if (rc_dirty_kib(&cache->dirty))
		rc_store_drop_clean(&cache->store);
	else
		rc_store_forget(&cache->store);
}

void rc_cache_drop_clean(struct rc_cache *cache)
{
	rc_fills_abandon(&cache->reader);
	rc_store_drop_clean(&cache->store);
	rc_read_forget_streams(&cache->reader);
}

/* Wait until the settings that were just applied are true of the cache. */
static int enforce(struct rc_cache *cache, bool mode)
{
	int r = 0;

	if (atomic_long_read(&cache->dirty.total) > cache->dirty.limits.dirty ||
	    (mode && cache->ctx.settings.write_through))
		r = rc_drain_interruptibly(cache);
	else if (mode)
		r = rc_sync_request(&cache->sync, true);
	/* A few scattered blocks, dirty or being read, may keep many pages. */
	rc_fills_reap_all(&cache->reader);
	while (!rc_store_trim(&cache->store) && !r) {
		r = rc_drain_interruptibly(cache);
		schedule_timeout_interruptible(1);
		if (signal_pending(current))
			r = -EINTR;
		rc_fills_reap_all(&cache->reader);
	}
	return r;
}

int rc_cache_configure(struct rc_cache *cache, const struct rc_settings *settings, bool mode)
{
	struct rc_settings old = cache->ctx.settings;
	int r;

	lockdep_assert_held(&cache->control);
	apply_settings(cache, settings);
	r = enforce(cache, mode);

	/* A limit that cannot be met is taken back. A safer mode stays, and is worked towards. */
	if (r && (atomic_long_read(&cache->dirty.total) > cache->dirty.limits.dirty ||
		  rc_pool_over_limit(&cache->store.pool)))
		apply_settings(cache, &old);
	rc_sync_kick(&cache->sync);
	rc_writeback_kick(&cache->writeback);
	rc_admit_kick(&cache->admit);
	return r;
}
