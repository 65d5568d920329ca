// SPDX-License-Identifier: GPL-2.0
/* dmsetup status and dmsetup table. Keys may be added, but never changed or removed. */

#include "dm/target.h"

static const char *const health_names[] = {
	[RC_HEALTH_OK] = "ok",
	[RC_HEALTH_DEGRADED] = "degraded",
	[RC_HEALTH_STALLED] = "stalled",
	[RC_HEALTH_FAILED] = "failed",
};

static const char *const counter_names[RC_NR_COUNTERS] = {
	[RC_READ_HITS] = "read_hits",
	[RC_READ_MISSES] = "read_misses",
	[RC_WRITE_BYTES] = "write_bytes",
	[RC_CANCELLED_BYTES] = "cancelled_bytes",
	[RC_WRITTEN_BYTES] = "written_bytes",
	[RC_FLUSHES] = "flushes",
	[RC_THROTTLED] = "throttled",
	[RC_DECLUSTERED] = "declustered",
	[RC_OAW_HELD] = "oaw_held",
	[RC_READAHEAD_BYTES] = "readahead_bytes",
	[RC_READAHEAD_USED_BYTES] = "readahead_used_bytes",
	[RC_LOGGED_BYTES] = "logged_bytes",
	[RC_COMMITS] = "commits",
	[RC_ERRORS] = "errors",
};

void rc_reset_stats(struct rc_cache *cache)
{
	unsigned int i;

	for (i = 0; i < RC_NR_COUNTERS; i++)
		WRITE_ONCE(cache->counted.count[i], rc_counted(&cache->ctx, i));
	atomic_long_set(&cache->dirty.peak, rc_dirty_count(&cache->dirty));
}

static u64 dirty_bytes(struct rc_cache *cache)
{
	return rc_dirty_count(&cache->dirty) * RC_BLOCK_SIZE;
}

static u64 dirty_peak_bytes(struct rc_cache *cache)
{
	return atomic_long_read(&cache->dirty.peak) * (u64)RC_BLOCK_SIZE;
}

static u64 older_of(u64 oldest, struct list_head *list)
{
	struct rc_block *first = list_first_entry_or_null(list, struct rc_block, list);

	return first ? min(oldest, first->since) : oldest;
}

static u64 oldest_dirty_ms(struct rc_cache *cache)
{
	u64 oldest = min(rc_dirty_oldest(&cache->dirty), rc_writeback_oldest(&cache->writeback));
	struct rc_shard *shard;

	rc_for_each_shard(shard, &cache->store) {
		spin_lock(&shard->lock);
		oldest = older_of(oldest, &shard->open);
		oldest = older_of(oldest, &shard->streaming);
		oldest = older_of(oldest, &shard->due);
		spin_unlock(&shard->lock);
	}
	if (atomic_long_read(&cache->dirty.frozen))
		oldest = min(oldest, READ_ONCE(cache->log.frozen_since));
	return rc_excess(rc_now_ms(), oldest);
}

static bool log_works(struct rc_cache *cache)
{
	return READ_ONCE(cache->log.state) == RC_LOG_OPEN && !READ_ONCE(cache->log.lost);
}

static u64 at_risk_bytes(struct rc_cache *cache)
{
	if (!log_works(cache))
		return dirty_bytes(cache);
	return (rc_dirty_count_unlogged(&cache->dirty) + READ_ONCE(cache->writeback.nr_unlogged)) *
	       (u64)RC_BLOCK_SIZE;
}

static u64 max_age_ms(struct rc_cache *cache)
{
	return READ_ONCE(cache->ctx.through) ? 0 : READ_ONCE(cache->dirty.rules.max_age_ms);
}

static u64 write_through(struct rc_cache *cache)
{
	return READ_ONCE(cache->ctx.through) != 0;
}

static u64 oaw_queued(struct rc_cache *cache)
{
	return rc_oaw_queued(&cache->writeback);
}

static u64 queue_depth(struct rc_cache *cache)
{
	return rc_origin_depth(&cache->origin) + READ_ONCE(cache->writeback.nr_writes);
}

static u64 origin_rate(struct rc_cache *cache)
{
	u64 rate;

	mutex_lock(&cache->writeback.lock);
	rate = rc_rate_measured(&cache->writeback.pace.rate);
	mutex_unlock(&cache->writeback.lock);
	return rate * RC_BLOCK_SIZE;
}

static u64 origin_silent_ms(struct rc_cache *cache)
{
	return READ_ONCE(cache->watch.silent_ms);
}

static u64 log_bytes(struct rc_cache *cache)
{
	return READ_ONCE(cache->ctx.binding.log) ? cache->log.stamp.ring_blocks * RC_BLOCK_SIZE : 0;
}

static u64 log_used_bytes(struct rc_cache *cache)
{
	return log_works(cache) ? rc_space_used(&cache->dirty.space) * RC_BLOCK_SIZE : 0;
}

static const struct gauge {
	const char *key;
	u64 (*read)(struct rc_cache *cache);
} gauges[] = {
	{ "used_bytes", rc_cache_used_bytes },
	{ "dirty_bytes", dirty_bytes },
	{ "dirty_peak_bytes", dirty_peak_bytes },
	{ "oldest_dirty_ms", oldest_dirty_ms },
	{ "at_risk_bytes", at_risk_bytes },
	{ "max_age_ms", max_age_ms },
	{ "write_through", write_through },
	{ "origin_rate", origin_rate },
	{ "log_bytes", log_bytes },
	{ "log_used_bytes", log_used_bytes },
	{ "oaw_queued", oaw_queued },
	{ "queue_depth", queue_depth },
	{ "origin_silent_ms", origin_silent_ms },
};

static enum rc_durability durability_in_force(struct rc_cache *cache)
{
	if (!READ_ONCE(cache->sync.lazy) || READ_ONCE(cache->ctx.through))
		return RC_STRICT;
	return READ_ONCE(cache->ctx.binding.log) ? RC_ORDERED : RC_UNSAFE;
}

static void emit_info(struct rc_target *target, char *result, unsigned int maxlen)
{
	struct rc_cache *cache = target->cache;
	u32 average = READ_ONCE(cache->origin.average_depth);
	unsigned int sz = 0, i;

	DMEMIT("state=%s durability=%s cache_bytes=%llu", health_names[rc_cache_health(cache)],
	       rc_durability_names[durability_in_force(cache)], target->settings.cache_bytes);
	for (i = 0; i < ARRAY_SIZE(gauges); i++)
		DMEMIT(" %s=%llu", gauges[i].key, gauges[i].read(cache));
	DMEMIT(" avq10s=%u.%02u", average / RC_DEPTH_SCALE, average % RC_DEPTH_SCALE);
	for (i = 0; i < RC_NR_COUNTERS; i++)
		DMEMIT(" %s=%llu", counter_names[i],
		       rc_excess(rc_counted(&cache->ctx, i), READ_ONCE(cache->counted.count[i])));
}

static const char *log_name(struct rc_target *target)
{
	if (target->log)
		return target->log->name;
	return target->internal_log ? "internal" : "none";
}

void rc_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
	       unsigned int maxlen)
{
	struct rc_target *target = ti->private;
	u64 sectors = target->settings.cache_bytes >> SECTOR_SHIFT;
	unsigned int sz = 0;

	switch (type) {
	case STATUSTYPE_INFO:
		emit_info(target, result, maxlen);
		break;
	case STATUSTYPE_TABLE:
		DMEMIT("%s %llu %u log %s", target->origin->name, sectors, 2 * (1 + rc_nr_options),
		       log_name(target));
		rc_settings_emit(&target->settings, result + sz, maxlen - sz);
		break;
	case STATUSTYPE_IMA:
		DMEMIT_TARGET_NAME_VERSION(ti->type);
		DMEMIT(",origin=%s,cache_size=%llu,log=%s,durability=%s;", target->origin->name,
		       sectors, log_name(target), rc_durability_names[target->settings.durability]);
		break;
	}
}
