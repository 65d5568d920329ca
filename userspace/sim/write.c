// SPDX-License-Identifier: GPL-2.0
/* Writes enter a chunk at a time, or wait in their lane: kernel/write.c and kernel/admit.c. */
#include "cache.h"

/* A delay shorter than the kernel's tick adds up until it is worth a sleep. */
#define SHORTEST_SLEEP_NS (4 * TRACE_NS_PER_MS)

struct attempt {
	bool may_grow, bulk;
	u32 grown; /* blocks that it made dirty */
};

static bool is_mutable(const struct cache *cache, const struct block *block)
{
	if (is_logged(cache))
		return block->state == BLOCK_OPEN || block->state == BLOCK_STREAMING;
	return block->state > BLOCK_CLEAN && block->state != BLOCK_WRITING;
}

static bool has_room(const struct cache *cache, bool bulk)
{
	u64 most = cache->tuning.max_unlogged;

	if (cache->nr_dirty >= (bulk ? cache->limits.bulk : cache->limits.dirty))
		return false;
	if (bulk && cache->streaming.count + cache->due.count >= cache->tuning.max_streams)
		return false;
	return !is_logged(cache) || (nr_uncommitted(cache) < (bulk ? most - most / 16 : most) &&
				     log_has_room(cache, bulk));
}

static struct block *make_dirty(struct cache *cache, struct block *block, u64 nr)
{
	u64 at_risk;

	if (!block || block->state > BLOCK_CLEAN) {
		block = store_add(&cache->store, nr);
		if (block->older) {
			block->valid = block->older->valid;
			block->written_ms = block->older->written_ms;
			block->hot = block->older->hot;
		}
	}
	block->behind = false;
	block->ahead = false;
	block->since_ms = now_ms(cache);
	dirty_link(cache, block, is_logged(cache) ? BLOCK_OPEN : BLOCK_DIRTY);

	cache->dirty_peak = rc_max(cache->dirty_peak, ++cache->nr_dirty);
	at_risk = is_logged(cache) ? nr_uncommitted(cache) + cache->writeback.nr_unlogged :
				     cache->nr_dirty;
	cache->at_risk_peak = rc_max(cache->at_risk_peak, at_risk);
	return block;
}

static bool write_block(struct cache *cache, u64 nr, u8 mask, struct attempt *attempt)
{
	struct block *block = store_find(&cache->store, nr);
	u32 now = now_ms(cache), lifetime = UINT32_MAX;

	if (!block || !is_mutable(cache, block)) {
		if (!attempt->may_grow || !has_room(cache, attempt->bulk) ||
		    !store_has_room(&cache->store, 1))
			return false;
		block = make_dirty(cache, block, nr);
		attempt->grown++;
	}
	if (block->written_ms && (block->valid & mask))
		lifetime = now - block->written_ms;
	rc_count_write(&cache->tuning.writes, lifetime);
	block->rewritten = lifetime < RC_REWRITE_MS;
	block->written_ms = now ?: 1;
	block->valid |= mask;
	return true;
}

/* Has all of the chunk from block @first just been written, and not for a second time? */
static bool is_finished(const struct cache *cache, u64 first)
{
	unsigned int rewritten = 0;

	for (u64 nr = first; nr < first + RC_CHUNK_BLOCKS; nr++) {
		const struct block *block = store_find(&cache->store, nr);

		if (!block || !block->written_ms ||
		    (u32)now_ms(cache) - block->written_ms >= RC_REWRITE_MS)
			return false;
		rewritten += block->rewritten;
	}
	return rewritten <= RC_MAX_REWRITTEN_BLOCKS;
}

static void write_behind(struct cache *cache, u64 first)
{
	if (!is_finished(cache, first) ||
	    rc_behind_note(&cache->behind, first / RC_CHUNK_BLOCKS) < cache->tuning.behind_chunks)
		return;
	for (u64 nr = first; nr < first + RC_CHUNK_BLOCKS; nr++) {
		struct block *block = store_find(&cache->store, nr);
		bool open = block->state == BLOCK_OPEN;

		if (!open && block->state != BLOCK_DIRTY)
			continue;
		dirty_unlink(cache, block);
		block->behind = true;
		dirty_link(cache, block, open ? BLOCK_STREAMING : BLOCK_DUE);
	}
	writeback_nudge(cache);
}

static void note_growth(struct cache *cache, struct lane *lane, u32 blocks)
{
	bool bulk = lane == &cache->lanes[true];

	lane->blocked_since_ms = 0;
	if (cache->nr_dirty > cache->limits.delay)
		lane->next_ns = rc_max(lane->next_ns, cache->clock->now_ns) +
				SIM_NS_PER_US * rc_pressure_delay_us(&cache->limits,
								     cache->nr_dirty, bulk, blocks,
								     cache->tuning.rate);
	if (cache->nr_dirty > cache->limits.early)
		writeback_nudge(cache);
	tune_wake(cache);
}

/* Goes on to the end of the request's current chunk, and returns whether it got there. */
static bool write_chunk(struct cache *cache, struct lane *lane, struct sim_request *request,
			struct attempt *attempt)
{
	u64 end = rc_min(trace_end_sector(request->traced),
			 (request->next_sector / CHUNK_SECTORS + 1) * CHUNK_SECTORS);

	while (request->next_sector < end) {
		u64 nr = request->next_sector / RC_BLOCK_SECTORS;

		if (!write_block(cache, nr, trace_sectors_in(request->traced, nr), attempt))
			break;
		request->next_sector = rc_min(end, (nr + 1) * RC_BLOCK_SECTORS);
	}
	if (request->next_sector == end && end % CHUNK_SECTORS == 0)
		write_behind(cache, end / RC_BLOCK_SECTORS - RC_CHUNK_BLOCKS);
	if (attempt->grown)
		note_growth(cache, lane, attempt->grown);
	return request->next_sector == end;
}

static bool is_delayed(const struct cache *cache, const struct lane *lane)
{
	return lane->next_ns >= cache->clock->now_ns + SHORTEST_SLEEP_NS;
}

static bool is_written(const struct sim_request *request)
{
	return request->next_sector == trace_end_sector(request->traced);
}

void cache_write(struct cache *cache, struct sim_request *request)
{
	const struct trace_request *traced = request->traced;
	bool bulk = !(traced->flags & (TRACE_SYNC | TRACE_FUA)) ||
		    traced->bytes > RC_MAX_SMALL_BYTES;
	struct lane *lane = &cache->lanes[bulk];

	for (request->next_sector = traced->sector; !is_written(request);) {
		struct attempt attempt = {
			.may_grow = STAILQ_EMPTY(&lane->held) && !is_delayed(cache, lane),
			.bulk = bulk,
		};

		if (!write_chunk(cache, lane, request, &attempt)) {
			STAILQ_INSERT_TAIL(&lane->held, request, link);
			writeback_nudge(cache);
			return;
		}
	}
	sync_end_write(cache, request);
}

static bool serve_lane(struct cache *cache, bool bulk)
{
	struct lane *lane = &cache->lanes[bulk];
	struct sim_request *request = STAILQ_FIRST(&lane->held);
	u64 since = lane->blocked_since_ms;
	struct attempt attempt = { .may_grow = true };

	if (!request)
		return false;
	if (is_delayed(cache, lane)) {
		if (lane->timer_ns != lane->next_ns)
			sim_set_timer(cache->clock, &cache->wake, lane->next_ns);
		lane->timer_ns = lane->next_ns;
		return false;
	}
	attempt.bulk = bulk && (!since || now_ms(cache) - since < RC_BULK_PATIENCE_MS);
	if (!write_chunk(cache, lane, request, &attempt)) {
		if (!lane->blocked_since_ms)
			lane->blocked_since_ms = now_ms(cache);
		return attempt.grown;
	}
	lane->blocked_since_ms = 0;
	if (is_written(request)) {
		STAILQ_REMOVE_HEAD(&lane->held, link);
		sync_end_write(cache, request);
	}
	return true;
}

bool writes_held(const struct cache *cache)
{
	return !STAILQ_EMPTY(&cache->lanes[false].held) || !STAILQ_EMPTY(&cache->lanes[true].held);
}

bool admit_run(struct cache *cache)
{
	bool small = serve_lane(cache, false);

	return serve_lane(cache, true) || small;
}
