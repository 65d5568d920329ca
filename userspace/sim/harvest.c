// SPDX-License-Identifier: GPL-2.0
/* Chooses the blocks of the next sweep. */
#include "cache.h"

/* The module takes a chunk of write-behind from each of its shards. */
#define STREAM_BLOCKS (32 * RC_CHUNK_BLOCKS)

void harvest_block(struct cache *cache, struct block *block)
{
	dirty_unlink(cache, block);
	block_move(block, &cache->writeback.sweep, BLOCK_QUEUED);
	cache->writeback.nr_queued++;
	cache->writeback.nr_unlogged += !block->lsn;
}

static u64 take_oldest(struct cache *cache, u64 horizon, u64 most)
{
	u64 taken;

	for (taken = 0; taken < most; taken++) {
		struct block *block = dirty_oldest(cache);

		if (!block || block->since_ms > horizon)
			break;
		harvest_block(cache, block);
	}
	return taken;
}

static void take_due(struct cache *cache, u64 most)
{
	for (; most && cache->due.count; most--)
		harvest_block(cache, block_list_first(&cache->due));
}

/* In strict mode a stream may bypass the log, unless replay could then undo it. */
void harvest_streams(struct cache *cache, u64 most)
{
	for (; most && !is_lazy(cache) && cache->streaming.count; most--) {
		struct block *block = block_list_first(&cache->streaming);

		if (block->older || log_may_hold(cache, block->nr))
			dirty_link(cache, block, BLOCK_OPEN);
		else
			harvest_block(cache, block);
	}
}

static void make_log_room(struct cache *cache)
{
	u64 until = log_crowded_until(cache);

	for (size_t i = 0; until && i < cache->ageing.count; i++) {
		struct block *block = cache->ageing.entries[i].value;

		if (block->state == BLOCK_DIRTY && block->lsn < until)
			harvest_block(cache, block);
	}
}

/* How many blocks must go before their time. */
static u64 excess(const struct cache *cache)
{
	u64 leaving = cache->writeback.nr_queued + cache->due.count;

	if (writes_held(cache) && !store_has_room(&cache->store, 1))
		return cache->nr_dirty;
	if (!is_lazy(cache))
		leaving += cache->streaming.count;
	return rc_pressure_excess(&cache->limits, rc_excess(cache->nr_dirty, leaving));
}

void harvest(struct cache *cache)
{
	const struct tuning *tuning = &cache->tuning;
	struct writeback *wb = &cache->writeback;
	u64 most = rc_sweep_blocks(tuning->rate), now = now_ms(cache);

	take_due(cache, STREAM_BLOCKS);
	harvest_streams(cache, STREAM_BLOCKS);
	most -= take_oldest(cache, rc_ages_horizon(&tuning->rules, now, tuning->lead_ms), most);
	take_oldest(cache, now, rc_min(excess(cache), most));
	make_log_room(cache);
	block_list_sort(&wb->sweep);
	wb->deadline_us = rc_sweep_deadline_us(now_us(cache), rc_ages_slack_ms(&tuning->rules));
}

void harvest_all(struct cache *cache)
{
	take_oldest(cache, UINT64_MAX, UINT64_MAX);
	take_due(cache, UINT64_MAX);
}
