// SPDX-License-Identifier: GPL-2.0
/*
 * Taking a range out of the cache. Cancelling a write leaves what the origin had
 * before it. That is harmless where the origin has erased the range. Elsewhere it
 * would bring back data that an fsynced write had replaced, as after shred.
 */

#include "sync/sync.h"

struct cut {
	sector_t start, end;
	enum rc_cancel what;
	unsigned long spared; /* unlogged blocks that had been promised */
};

static void drop_version(struct rc_sync *sync, struct rc_shard *shard, struct rc_block *block)
{
	if (block->state >= RC_QUEUED) {
		rc_writeback_dequeue(sync->wb, block);
	} else {
		if (block->state == RC_OPEN || block->state == RC_STREAMING)
			rc_space_release(&sync->dirty->space, 1);
		rc_dirty_unlink(sync->dirty, shard, block);
	}
	rc_dirty_retire(sync->dirty, shard, block, false);
}

/* Has no acknowledged FLUSH or FUA covered it? One that waited has left it logged, or clean. */
static bool is_unpromised(struct rc_sync *sync, const struct rc_block *block)
{
	return !block->pin && !block->heir && block->state != RC_WRITING &&
	       block->state != RC_WRITTEN && block->since > READ_ONCE(sync->promised_at);
}

static void cut_clean(struct rc_sync *sync, struct rc_shard *shard, struct rc_block *block, u8 mask)
{
	block->valid &= ~mask;
	if (block->valid)
		return;
	rc_lru_remove(shard, block);
	rb_erase(&block->node, &shard->index);
	rc_store_put(sync->store, block);
}

static void cut_version(struct rc_sync *sync, struct rc_shard *shard, struct rc_block *block,
			u8 mask)
{
	if (block->state != RC_WRITTEN)
		rc_count(sync->ctx, RC_CANCELLED_BYTES,
			 hweight8(block->valid & mask) << SECTOR_SHIFT);
	block->valid &= ~mask;
	if (!block->valid)
		drop_version(sync, shard, block);
}

static void cut_block(struct rc_sync *sync, struct rc_shard *shard, struct rc_block *block,
		      struct cut *cut)
{
	u8 mask = rc_sector_mask(block->nr, cut->start, cut->end);
	struct rc_block *older;

	if (block->state == RC_CLEAN) {
		cut_clean(sync, shard, block, mask);
		return;
	}
	for (; block; block = older) {
		/* Few take a part of it, since a version must keep every sector of its older one. */
		bool whole = !(block->valid & ~mask);

		older = block->older;
		switch (cut->what) {
		case RC_CANCEL_NONE:
			block->doomed = false;
			break;
		case RC_CANCEL_UNPROMISED:
			if (!whole || !is_unpromised(sync, block)) {
				cut->spared += whole && block->state < RC_FROZEN;
				return;
			}
			cut_version(sync, shard, block, mask);
			break;
		case RC_CANCEL_ALL:
			cut_version(sync, shard, block, mask);
			break;
		case RC_CANCEL_DOOM:
			block->doomed |= whole && block->state >= RC_FROZEN;
			break;
		case RC_CANCEL_DOOMED:
			if (block->doomed)
				cut_version(sync, shard, block, RC_ALL_SECTORS);
			break;
		}
	}
}

/* Do a batch of the shard's blocks from *@nr on. Returns true if there may be more. */
static bool cut_some(struct rc_sync *sync, struct rc_shard *shard, struct cut *cut, u64 *nr)
{
	unsigned int i;

	mutex_lock(&sync->wb->lock);
	spin_lock(&shard->lock);
	for (i = 0; i < RC_LOCK_BATCH; i++) {
		struct rc_block *block = rc_index_find_from(shard, *nr);

		if (!block || rc_sector_of(block->nr) >= cut->end)
			break;
		*nr = block->nr + 1;
		cut_block(sync, shard, block, cut);
	}
	spin_unlock(&shard->lock);
	mutex_unlock(&sync->wb->lock);
	return i == RC_LOCK_BATCH;
}

unsigned long rc_cancel(struct rc_sync *sync, sector_t start, sector_t end, enum rc_cancel what)
{
	struct cut cut = { .start = start, .end = end, .what = what };
	struct rc_shard *shard;

	if (start >= end)
		return 0;
	rc_for_each_shard(shard, sync->store) {
		u64 nr = rc_block_of(start);

		while (cut_some(sync, shard, &cut, &nr))
			cond_resched();
	}
	return cut.spared;
}
