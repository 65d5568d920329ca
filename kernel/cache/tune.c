// SPDX-License-Identifier: GPL-2.0
/* Feeds the measurements to the policies, and publishes what they decide. */

#include "base/trace.h"
#include "cache/cache.h"

/* How often the policies are consulted, and how often the activity probe is fed. */
#define DERIVE_MS 100U
#define SAMPLE_MS 1000U

/* A filesystem sends a FLUSH at least once in so much time of writing. */
#define FLUSH_MEMORY_MS 60000U

/* A disk that takes this long over a small write, or takes so few a second, has an arm to move. */
#define SEEK_US 2500U
#define SEEKING_RUN_RATE 1000U

/*
 * Is a FLUSH to be expected that is not completed at once? An idle night does not change
 * that. One FLUSH alone, as when a raw device has been filled, promises no second.
 */
static bool flushes_about(struct rc_cache *cache)
{
	struct rc_tuning *tuning = &cache->tuning;

	return !READ_ONCE(cache->sync.lazy) && tuning->flush_due_ms &&
	       (tuning->flushes_recur || tuning->mounted);
}

static void expect_flushes(struct rc_cache *cache, u64 now)
{
	u64 flushed_at = READ_ONCE(cache->sync.flushed_at);
	struct rc_tuning *tuning = &cache->tuning;
	bool filesystem = READ_ONCE(tuning->filesystem);

	/* Mounting need not send one, but the journal's first commit will. */
	if (flushed_at != tuning->flushed_at || filesystem != tuning->mounted) {
		tuning->flushes_recur = tuning->flush_due_ms;
		tuning->flush_due_ms = FLUSH_MEMORY_MS;
	} else if (rc_dirty_unwritten(&cache->dirty)) {
		tuning->flush_due_ms = rc_excess(tuning->flush_due_ms,
						 rc_min(now - tuning->derived_at, SAMPLE_MS));
	}
	tuning->flushed_at = flushed_at;
	tuning->mounted = filesystem;
}

static bool fsyncs_about(struct rc_cache *cache, u64 now)
{
	return !READ_ONCE(cache->sync.lazy) &&
	       now < READ_ONCE(cache->sync.flushed_at) + RC_BUSY_FLUSH_MS;
}

static u32 auto_age_ms(struct rc_cache *cache, u64 now)
{
	struct rc_tuning *tuning = &cache->tuning;
	struct rc_age_conditions conditions = {
		.rate = cache->writeback.pace.speed,
		.dirty_limit = cache->dirty.limits.dirty,
		.reads_about = rc_reads_about(&cache->origin),
		.flushes_about = !READ_ONCE(cache->sync.lazy) && tuning->flush_due_ms,
	};
	struct rc_write_counts sum = {};
	struct rc_shard *shard;

	rc_for_each_shard(shard, &cache->store) {
		spin_lock(&shard->lock);
		rc_collect_writes(&sum, &shard->writes);
		spin_unlock(&shard->lock);
	}
	return rc_auto_age_update(&tuning->auto_age, &sum, now - tuning->derived_at, &conditions);
}

static u32 max_age_ms(struct rc_cache *cache, bool logged, u64 now)
{
	u32 seconds = READ_ONCE(cache->ctx.settings.max_age);
	/* Even while it is not in force, so that it is ready. */
	u32 automatic = auto_age_ms(cache, now);

	if (seconds != RC_AUTO)
		return seconds * MSEC_PER_SEC;
	return logged ? RC_LOGGED_AGE_MS : automatic;
}

static void derive_ages(struct rc_cache *cache, bool logged, u64 now)
{
	struct rc_dirty *dirty = &cache->dirty;
	u32 threshold = READ_ONCE(cache->ctx.settings.decluster_threshold);
	u64 oldest = min(rc_dirty_oldest(&cache->dirty), now);
	struct rc_age_rules rules = {
		.policy = READ_ONCE(cache->ctx.settings.update_policy),
		.max_age_ms = max_age_ms(cache, logged, now),
		.range_s = READ_ONCE(cache->ctx.settings.decluster_range),
		.threshold = threshold == RC_AUTO ?
				     rc_ages_auto_threshold(cache->writeback.pace.speed) :
				     threshold,
	};

	if (rules.max_age_ms != dirty->rules.max_age_ms)
		trace_ramcache_max_age(cache->ctx.devt, rules.max_age_ms,
				       cache->writeback.pace.speed);
	spin_lock(&dirty->lock);
	dirty->rules = rules;
	cache->dirty.lead_ms = rc_ages_lead_ms(&dirty->ages, oldest, now,
					       cache->writeback.nr_queued,
					       cache->writeback.pace.speed);
	spin_unlock(&dirty->lock);
}

/*
 * A FLUSH has to wait for the origin if a stream has bypassed the log. That is
 * too dear while FLUSHes come often, and the log is on a disk that can keep up.
 */
static bool logs_streams(struct rc_cache *cache, u64 bandwidth, u64 now)
{
	return !cache->log.shares_disk && fsyncs_about(cache, now) &&
	       READ_ONCE(cache->log.speed) >= (READ_ONCE(cache->log.measured) ? bandwidth / 2 : 0);
}

static u32 spill_blocks(struct rc_cache *cache, const struct rc_backlog_conditions *conditions)
{
	struct rc_dirty *dirty = &cache->dirty;

	if (!conditions->bypass || conditions->hold || !cache->log.shares_disk ||
	    !READ_ONCE(cache->ctx.settings.write_behind))
		return 0;
	if (rc_dirty_unwritten(dirty) < dirty->limits.early / 2 && !rc_dirty_excess(dirty, 1))
		return 0;
	return rc_behind_spill_blocks(max(conditions->bandwidth, conditions->log_bandwidth),
				      conditions->run_rate);
}

static void derive_write_limits(struct rc_cache *cache, bool logged, u64 now)
{
	struct rc_pace *pace = &cache->writeback.pace;
	struct rc_backlog backlog = rc_dirty_backlog(&cache->dirty);
	struct rc_backlog_conditions conditions = {
		.bandwidth = pace->bandwidth,
		.log_bandwidth = rc_log_bandwidth(&cache->log),
		.run_rate = pace->run_rate,
		.room = rc_min(cache->dirty.limits.dirty,
			       logged ? cache->dirty.space.ring_blocks / 4 : U64_MAX),
		.round_trip_us = rc_depth_least_us(&pace->depth[false]),
		.log_round_trip_us = READ_ONCE(cache->log.round_trip_us),
		.max_age_ms = cache->dirty.rules.max_age_ms,
		.commit_ms = READ_ONCE(cache->ctx.settings.commit_interval) * MSEC_PER_SEC,
		.hold = READ_ONCE(cache->ctx.settings.max_age) != RC_AUTO ||
			rc_log_origin_fails(&cache->log),
		.failing = rc_log_origin_fails(&cache->log),
		.seeks = cache->origin.seeks,
		.streams = backlog.streams || rc_streams_flow(&cache->writeback),
		.logged = logged,
		.lazy = READ_ONCE(cache->sync.lazy),
		.flushes_about = flushes_about(cache),
		.bypass = cache->writeback.bypass,
	};
	struct rc_backlog wanted = rc_backlog_bound(&conditions);

	rc_backlog_approach(&cache->dirty.bound, &wanted, &backlog, &pace->written);
	pace->written = (struct rc_backlog){};
	WRITE_ONCE(cache->dirty.behind_chunks,
		   rc_behind_threshold(logged, cache->log.shares_disk, cache->dirty.limits.dirty));
	WRITE_ONCE(cache->dirty.spill_blocks, spill_blocks(cache, &conditions));
	WRITE_ONCE(cache->sync.log_streams, logs_streams(cache, conditions.bandwidth, now));
	rc_admit_kick(&cache->admit);
}

/* Read-ahead lands among the cold blocks, and must be read before it is evicted. */
static u64 ahead_room(struct rc_cache *cache)
{
	u64 capacity = READ_ONCE(cache->store.capacity);
	u64 spare = rc_excess(capacity, atomic_long_read(&cache->dirty.total));
	u64 cold = rc_excess(spare, rc_store_count_clean(&cache->store, true));

	return rc_sector_of(rc_min(rc_max(cold, rc_cold_floor(capacity)), spare)) * 3 / 4;
}

/* Virtual disks often claim to spin. A write cache hides the seek of one write, but not of many. */
static bool origin_seeks(struct rc_cache *cache)
{
	struct rc_pace *pace = &cache->writeback.pace;
	u32 round_trip_us = rc_depth_least_us(&pace->depth[false]);

	return !bdev_nonrot(cache->origin.bdev) &&
	       (!round_trip_us || round_trip_us >= SEEK_US || pace->run_rate < SEEKING_RUN_RATE);
}

static void derive_read_limits(struct rc_cache *cache)
{
	bool seeks = origin_seeks(cache);

	WRITE_ONCE(cache->reader.ahead_room, ahead_room(cache));
	WRITE_ONCE(cache->origin.seeks, seeks);
	/* Where there are no seeks to save, deep read-ahead only takes the writers' place. */
	WRITE_ONCE(cache->reader.rivalled,
		   cache->origin.syncs_about || (!seeks && rc_dirty_awaited(&cache->dirty)));
}

static void derive(struct rc_cache *cache, u64 now)
{
	bool logged = READ_ONCE(cache->log.state) == RC_LOG_OPEN;
	struct rc_tuning *tuning = &cache->tuning;

	expect_flushes(cache, now);
	rc_pace_tick(&cache->writeback);
	WRITE_ONCE(cache->origin.average_depth, rc_probe_average(&tuning->probe));
	cache->origin.syncs_about = fsyncs_about(cache, now) && (!logged || cache->log.shares_disk);
	derive_read_limits(cache);
	derive_ages(cache, logged, now);
	derive_write_limits(cache, logged, now);
	WRITE_ONCE(tuning->derived_at, now);
}

void rc_tune_now(struct rc_cache *cache)
{
	mutex_lock(&cache->writeback.lock);
	derive(cache, rc_now_ms());
	mutex_unlock(&cache->writeback.lock);
}

void rc_tune(struct rc_cache *cache)
{
	struct rc_tuning *tuning = &cache->tuning;
	u64 now;

	if (rc_now_ms() < READ_ONCE(tuning->derived_at) + DERIVE_MS)
		return;

	mutex_lock(&cache->writeback.lock);
	now = rc_now_ms();
	if (now - tuning->sampled_at >= SAMPLE_MS) {
		/* The first sample, and the first after a suspend, cover no more than this. */
		rc_probe_add(&tuning->probe, atomic64_xchg(&cache->origin.io_us, 0),
			     rc_min(now - tuning->sampled_at, 2 * SAMPLE_MS));
		tuning->sampled_at = now;
	}
	derive(cache, now);
	mutex_unlock(&cache->writeback.lock);

	rc_fills_reap_all(&cache->reader);
	rc_cache_watch_queue(cache);
	rc_log_consider_checkpoint(&cache->log);
}
