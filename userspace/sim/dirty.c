// SPDX-License-Identifier: GPL-2.0
/* The transitions of dirty blocks, and discards. */
#include "cache.h"

void dirty_link(struct cache *cache, struct block *block, enum block_state state)
{
	struct block_list *lists[] = {
		[BLOCK_OPEN] = &cache->open,	 [BLOCK_STREAMING] = &cache->streaming,
		[BLOCK_FROZEN] = &cache->frozen, [BLOCK_DIRTY] = NULL,
		[BLOCK_DUE] = &cache->due,
	};

	block_move(block, lists[state], state);
	if (state != BLOCK_DIRTY)
		return;
	block->since_ms = rc_ages_add(&cache->ages, &cache->tuning.rules, block->nr,
				      block->since_ms, now_ms(cache));
	heap_push(&cache->ageing, block->since_ms, block);
}

void dirty_unlink(struct cache *cache, struct block *block)
{
	if (block->state == BLOCK_DIRTY)
		rc_ages_remove(&cache->ages, block->since_ms);
	block_move(block, NULL, BLOCK_FREE);
}

void dirty_retire(struct cache *cache, struct block *block, bool written)
{
	struct writeback *wb = &cache->writeback;

	if (block->state >= BLOCK_QUEUED) {
		wb->nr_queued--;
		wb->nr_unlogged -= !block->lsn;
		wb->unflushed |= !block->lsn;
		wb->nr_awaited -= block->awaited;
		block->awaited = false;
	}
	dirty_unlink(cache, block);
	log_unpin(cache, block->lsn);
	block->lsn = 0;
	cache->nr_dirty--;
	if (written && !block->shadowed)
		store_keep_clean(&cache->store, block);
	else
		store_drop(&cache->store, block);
}

void dirty_settle(struct cache *cache, struct block *block, u64 lsn)
{
	struct block *older = block->older;

	block->lsn = lsn;
	if (!older || older->state == BLOCK_WRITING || !older->lsn) {
		dirty_link(cache, block, block->behind ? BLOCK_DUE : BLOCK_DIRTY);
		return;
	}
	/* The older version takes the new contents, and keeps its age and its place. */
	block->lsn = older->lsn;
	older->lsn = lsn;
	older->valid = block->valid;
	older->written_ms = block->written_ms;
	older->hot = block->hot;
	older->rewritten = block->rewritten;
	dirty_retire(cache, block, false);
}

struct block *dirty_oldest(struct cache *cache)
{
	for (; cache->ageing.count; heap_pop(&cache->ageing)) {
		struct block *block = cache->ageing.entries[0].value;

		if (block->state == BLOCK_DIRTY && block->since_ms == cache->ageing.entries[0].key)
			return block;
	}
	return NULL;
}

struct discard {
	struct cache *cache;
	const struct trace_request *traced;
};

/* What is on its way to a disk is left to arrive, where the module would wait for it. */
static void trim(void *context, struct block *block)
{
	const struct discard *discard = context;
	u8 mask = trace_sectors_in(discard->traced, block->nr);

	for (struct block *older; block; block = older) {
		older = block->older;
		if (block->state == BLOCK_FROZEN || block->state == BLOCK_WRITING)
			continue;
		block->valid &= ~mask;
		if (block->valid)
			continue;
		if (block->state <= BLOCK_CLEAN)
			store_drop(&discard->cache->store, block);
		else
			dirty_retire(discard->cache, block, false);
	}
}

void dirty_discard(struct cache *cache, const struct trace_request *discard)
{
	store_for_range(&cache->store, trace_first_block(discard), trace_last_block(discard) + 1,
			trim, &(struct discard){ cache, discard });
}
