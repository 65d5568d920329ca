// SPDX-License-Identifier: GPL-2.0
/* The tick: feeds the measurements to the policies. */
#include "cache.h"

/* By then every average has run down, and further ticks would change nothing. */
#define IDLE_TICKS 60U

#define DECLUSTER_RANGE_S 10U

static bool flushes_about(const struct cache *cache)
{
	return !is_lazy(cache) && now_ms(cache) - cache->sync.flushed_ms < RC_FLUSH_MEMORY_MS;
}

static u32 max_age_ms(struct cache *cache)
{
	struct tuning *tuning = &cache->tuning;
	struct rc_age_conditions conditions = {
		.rate = tuning->rate,
		.dirty_limit = cache->limits.dirty,
		.reads_about = reads_about(cache),
		.flushes_about = flushes_about(cache),
	};

	if (cache->settings.max_age_s != SIM_AUTO_AGE)
		return cache->settings.max_age_s * 1000;
	if (is_logged(cache))
		return RC_LOGGED_AGE_MS;
	return rc_auto_age_update(&tuning->auto_age, &tuning->writes,
				  now_ms(cache) - tuning->derived_ms, &conditions);
}

static void derive_ages(struct cache *cache)
{
	struct tuning *tuning = &cache->tuning;
	const struct block *oldest = dirty_oldest(cache);
	u64 now = now_ms(cache), born = oldest ? oldest->since_ms : now;

	tuning->rules = (struct rc_age_rules){
		.policy = RC_UPDATE_DECLUSTER,
		.max_age_ms = max_age_ms(cache),
		.range_s = DECLUSTER_RANGE_S,
		.threshold = rc_ages_auto_threshold(tuning->rate),
	};
	/* The lead is costly to find, and is of no matter while even its bound makes nothing due. */
	tuning->lead_ms = cache->nr_dirty * 1000 / tuning->rate;
	if (rc_ages_horizon(&tuning->rules, now + 2 * RC_DERIVE_MS, tuning->lead_ms) >= born)
		tuning->lead_ms = rc_ages_lead_ms(&cache->ages, born, now,
						  cache->writeback.nr_queued, tuning->rate);
}

static void derive_write_limits(struct cache *cache)
{
	bool flush_uses_origin = !is_lazy(cache) && (!is_logged(cache) || log_shares_disk(cache));
	struct tuning *tuning = &cache->tuning;

	tuning->max_unlogged = UINT64_MAX;
	tuning->max_streams = UINT64_MAX;
	if (is_logged(cache) && is_lazy(cache))
		tuning->max_unlogged = rc_max(rc_rate_estimate(&cache->log.rate) *
						      RC_COMMIT_SECONDS,
					      RC_MIN_UNLOGGED_BLOCKS);
	if (flush_uses_origin && flushes_about(cache))
		tuning->max_streams = rc_max(tuning->rate / RC_STREAM_FRACTION,
					     RC_MIN_STREAM_BLOCKS);
	tuning->behind_chunks = rc_behind_threshold(is_logged(cache), flush_uses_origin,
						    cache->limits.dirty);
}

static u64 ahead_room(const struct cache *cache)
{
	u64 spare = rc_excess(cache->store.capacity, cache->nr_dirty);
	u64 cold = rc_excess(spare, cache->store.clean[true].count);

	return rc_min(rc_max(cold, rc_cold_floor(cache->store.capacity)), spare) *
	       RC_BLOCK_SECTORS * 3 / 4;
}

static void derive(struct cache *cache)
{
	struct tuning *tuning = &cache->tuning;
	u64 now = now_ms(cache);

	if (now - tuning->sampled_ms >= RC_SAMPLE_MS) {
		u32 elapsed_ms = rc_min(now - tuning->sampled_ms, 2 * RC_SAMPLE_MS);

		rc_probe_add(&tuning->probe, tuning->io_us, elapsed_ms);
		tuning->io_us = 0;
		tuning->sampled_ms = now;
	}
	tuning->rate = rc_rate_estimate(&cache->writeback.rate);
	tuning->average_depth = rc_probe_average(&tuning->probe);
	tuning->ahead_room = ahead_room(cache);
	derive_ages(cache);
	derive_write_limits(cache);
	tuning->writes = (struct rc_write_counts){};
	tuning->derived_ms = now;
	log_checkpoint(cache);
}

/* Sets the next tick, unless one comes sooner. */
static void schedule(struct cache *cache)
{
	struct tuning *tuning = &cache->tuning;
	u64 tick_ms = cache->nr_dirty ? rc_clamp(tuning->rules.max_age_ms / 2, 1, RC_MAX_TICK_MS) :
					RC_IDLE_TICK_MS;
	u64 at_ns = cache->clock->now_ns + tick_ms * TRACE_NS_PER_MS;

	if (at_ns >= tuning->tick_ns)
		return;
	tuning->tick_ns = at_ns;
	sim_set_timer(cache->clock, &tuning->tick, at_ns);
}

static void tick(struct sim_timer *timer)
{
	struct cache *cache = sim_container_of(timer, struct cache, tuning.tick);
	struct tuning *tuning = &cache->tuning;

	if (cache->clock->now_ns != tuning->tick_ns)
		return;
	tuning->tick_ns = SIM_NEVER;
	if (now_ms(cache) - tuning->derived_ms >= RC_DERIVE_MS)
		derive(cache);
	cache->writeback.kicked = true;
	if (cache->nr_dirty || writes_held(cache) || ++tuning->idle_ticks < IDLE_TICKS)
		schedule(cache);
}

void tune_wake(struct cache *cache)
{
	cache->tuning.idle_ticks = 0;
	schedule(cache);
}

void tune_init(struct cache *cache)
{
	cache->tuning.tick.fire = tick;
	cache->tuning.tick_ns = SIM_NEVER;
	cache->tuning.sampled_ms = now_ms(cache);
	derive(cache);
}
