// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <stdlib.h>

#include "cache.h"
#include "cli/errors.h"

/* The module's bookkeeping comes out of the cache's size. */
#define BLOCK_COST (RC_BLOCK_SIZE + 96)
#define FIXED_COST (512U << 10)

/* Waking is enough: cache_run() follows every timer. */
static void wake(struct sim_timer *timer)
{
}

struct cache *cache_new(struct queue *origin, const struct sim_machine *machine,
			const struct sim_settings *settings, struct budget *budget)
{
	u64 capacity = (settings->cache_bytes - FIXED_COST) / BLOCK_COST;
	u64 limit = settings->cache_bytes / RC_BLOCK_SIZE * machine->dirty_percent / 100;
	struct cache *cache = xcalloc(1, sizeof(*cache));

	cache->clock = origin->clock;
	cache->origin = origin;
	cache->settings = *settings;
	cache->wake.fire = wake;
	rc_limits_set(&cache->limits, rc_min(limit, capacity));
	store_init(&cache->store, capacity, budget, &cache->refused);
	block_list_init(&cache->open);
	block_list_init(&cache->streaming);
	block_list_init(&cache->frozen);
	block_list_init(&cache->due);
	STAILQ_INIT(&cache->lanes[false].held);
	STAILQ_INIT(&cache->lanes[true].held);
	STAILQ_INIT(&cache->sync.arrived);
	STAILQ_INIT(&cache->sync.batch);
	writeback_init(cache);
	log_init(cache, machine);
	tune_init(cache);
	return cache;
}

void cache_free(struct cache *cache)
{
	assert(!cache->nr_dirty && !cache->foreground);
	store_free(&cache->store);
	heap_free(&cache->ageing);
	queue_free(&cache->log.device);
	free(cache);
}

void cache_submit(struct cache *cache, struct sim_request *request)
{
	const struct trace_request *traced = request->traced;

	if (traced->op == TRACE_READ) {
		cache_read(cache, request);
	} else if (traced->op == TRACE_DISCARD) {
		dirty_discard(cache, traced);
		sim_complete(request);
	} else if (traced->op == TRACE_FLUSH || (traced->flags & TRACE_PREFLUSH)) {
		sync_flush(cache, request);
	} else {
		cache_write(cache, request);
	}
	tune_wake(cache);
}

void cache_run(struct cache *cache)
{
	bool progress;

	do {
		progress = admit_run(cache);
		progress |= sync_run(cache);
		if (cache->writeback.kicked) {
			writeback_run(cache);
			progress = true;
		}
	} while (progress);
}

bool cache_drain(struct cache *cache)
{
	if (cache->draining)
		return false;
	cache->draining = true;
	cache->writeback.kicked = true;
	return true;
}

void cache_end_foreground(struct cache *cache, u64 began_us)
{
	cache->tuning.io_us += now_us(cache) - began_us;
	cache->foreground--;
	if (cache->writeback.holding &&
	    cache->foreground * RC_DEPTH_SCALE <= cache->tuning.average_depth)
		cache->writeback.kicked = true;
}

void cache_fill_result(const struct cache *cache, struct sim_result *result)
{
	result->read_hits = cache->read_hits;
	result->read_misses = cache->read_misses;
	result->origin_write_bytes = cache->written_sectors * RC_SECTOR_SIZE;
	result->logged_bytes = cache->logged_blocks * RC_BLOCK_SIZE;
	result->dirty_peak_bytes = cache->dirty_peak * RC_BLOCK_SIZE;
	result->at_risk_peak_bytes = cache->at_risk_peak * RC_BLOCK_SIZE;
}
