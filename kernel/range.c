// SPDX-License-Identifier: GPL-2.0
/*
 * Discards and write-zeroes go to the origin behind a fence:
 *
 *   1. New writes to the range are held, and no fill may bring it.
 *   2. If a crash could otherwise undo or outrun it, the operation is committed.
 *   3. Writeback of the range stops, and what is in flight is waited for.
 *   4. The origin does the operation.
 *   5. The range leaves the cache, which cancels its dirty blocks.
 *
 * Dirty data goes last, so an operation that fails loses nothing.
 */

#include <linux/blkdev.h>

#include "cache.h"

#define for_each_fence(fence, sync) \
	for (fence = (sync)->fences; fence < (sync)->fences + (sync)->nr_fences; fence++)

static bool touches_fence(struct rc_sync *sync, u64 first, u64 end)
{
	struct rc_fence *fence;

	for_each_fence(fence, sync) {
		if (rc_sector_of(first) < fence->end && fence->start < rc_sector_of(end))
			return true;
	}
	return false;
}

bool rc_range_fenced(struct rc_cache *cache, struct rc_shard *shard, u64 first, u64 end)
{
	lockdep_assert_held(&shard->lock);
	return unlikely(shard->fenced) && touches_fence(&cache->sync, first, end);
}

static void fence_shards(struct rc_cache *cache, bool fenced)
{
	struct rc_fence *fence;
	struct rc_shard *shard;

	rc_for_each_shard(shard, &cache->store) {
		spin_lock(&shard->lock);
		shard->fenced = fenced;
		for_each_fence(fence, &cache->sync)
			rc_fills_spoil(shard, rc_block_of(fence->start),
				       rc_block_after(fence->end));
		spin_unlock(&shard->lock);
	}
}

/* A lazy cache must not let the origin get ahead of the log. A strict one fears only replay. */
static bool needs_commit(struct rc_cache *cache)
{
	struct rc_fence *fence;

	if (cache->log.state != RC_LOG_OPEN || !cache->writeback.bypass || cache->log.lost)
		return cache->log.state != RC_LOG_SHUT;
	for_each_fence(fence, &cache->sync) {
		if (rc_space_may_hold(&cache->log.space, rc_block_of(fence->start),
				      rc_block_after(fence->end)))
			return true;
	}
	return false;
}

static bool writing_behind_fence(struct rc_cache *cache)
{
	struct rc_write *write = cache->writeback.writes;

	for (; write < cache->writeback.writes + RC_MAX_WRITES; write++) {
		struct rc_block *first = list_first_entry_or_null(&write->blocks, struct rc_block,
								  list);

		if (first && touches_fence(&cache->sync, first->nr, first->nr + write->count))
			return true;
	}
	return false;
}

static void fence_writeback(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	DEFINE_WAIT(wait);

	mutex_lock(&wb->lock);
	wb->fenced = true;
	while (writing_behind_fence(cache)) {
		prepare_to_wait(&wb->wait, &wait, TASK_IDLE);
		mutex_unlock(&wb->lock);
		schedule();
		finish_wait(&wb->wait, &wait);
		mutex_lock(&wb->lock);
	}
	mutex_unlock(&wb->lock);
}

static void unfence_writeback(struct rc_cache *cache)
{
	mutex_lock(&cache->writeback.lock);
	cache->writeback.fenced = false;
	rc_writeback_unblock(cache);
	mutex_unlock(&cache->writeback.lock);
	rc_writeback_kick(cache);
}

static void forward_endio(struct bio *clone)
{
	struct rc_fence *fence = clone->bi_private;
	struct rc_sync *sync = &fence->cache->sync;

	if (clone->bi_status && clone->bi_status != BLK_STS_NOTSUPP)
		rc_count(fence->cache, RC_ERRORS, 1);
	fence->bio->bi_status = clone->bi_status;
	bio_put(clone);
	if (atomic_dec_and_test(&sync->forwarding))
		complete(&sync->forwarded);
}

static void forward(struct rc_cache *cache)
{
	struct rc_origin *origin = &cache->origin;
	struct rc_sync *sync = &cache->sync;
	struct rc_fence *fence;
	struct blk_plug plug;

	init_completion(&sync->forwarded);
	atomic_set(&sync->forwarding, 1);
	blk_start_plug(&plug);
	for_each_fence(fence, sync) {
		struct bio *bio = fence->bio, *clone;

		/* A discard still cancels writes if the origin has no use for it. */
		if (bio_op(bio) == REQ_OP_DISCARD && !bdev_max_discard_sectors(origin->bdev))
			continue;
		/* dm looks at this device if the operation turns out to be unsupported. */
		bio_set_dev(bio, origin->bdev);
		clone = bio_alloc_clone(origin->bdev, bio, GFP_NOIO, &origin->bios);
		clone->bi_opf &= ~(REQ_FUA | REQ_POLLED);
		clone->bi_private = fence;
		clone->bi_end_io = forward_endio;
		atomic_inc(&sync->forwarding);
		rc_origin_submit(cache, clone);
	}
	blk_finish_plug(&plug);
	if (!atomic_dec_and_test(&sync->forwarding))
		wait_for_completion_state(&sync->forwarded, TASK_IDLE);
	set_bit(RC_ORIGIN_UNFLUSHED, &origin->flags);
}

static void drop_version(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block)
{
	if (block->state >= RC_QUEUED) {
		rc_writeback_retire(cache, shard, block, false);
		return;
	}
	if (block->state == RC_OPEN || block->state == RC_STREAMING)
		rc_space_release(&cache->log.space);
	rc_dirty_unlink(cache, shard, block);
	rc_dirty_retire(cache, shard, block, false);
}

static void trim_block(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block,
		       const struct rc_fence *fence)
{
	u8 mask = rc_sector_mask(block->nr, fence->start, fence->end);
	struct rc_block *older;

	if (block->state == RC_CLEAN) {
		block->valid &= ~mask;
		if (block->valid)
			return;
		rc_lru_remove(shard, block);
		rb_erase(&block->node, &shard->index);
		rc_store_put(&cache->store, block);
		return;
	}
	if (fence->bio->bi_status)
		return;

	for (; block; block = older) {
		older = block->older;
		rc_count(cache, RC_CANCELLED_BYTES, hweight8(block->valid & mask) << SECTOR_SHIFT);
		block->valid &= ~mask;
		if (!block->valid)
			drop_version(cache, shard, block);
	}
}

/* Trim a batch of the shard's blocks from *@nr on. Returns true if there may be more. */
static bool trim_some(struct rc_cache *cache, struct rc_shard *shard, const struct rc_fence *fence,
		      u64 *nr)
{
	unsigned int i;

	mutex_lock(&cache->writeback.lock);
	spin_lock(&shard->lock);
	for (i = 0; i < RC_LOCK_BATCH; i++) {
		struct rc_block *block = rc_index_find_from(shard, *nr);

		if (!block || rc_sector_of(block->nr) >= fence->end)
			break;
		*nr = block->nr + 1;
		trim_block(cache, shard, block, fence);
	}
	spin_unlock(&shard->lock);
	mutex_unlock(&cache->writeback.lock);
	return i == RC_LOCK_BATCH;
}

static void trim(struct rc_cache *cache, const struct rc_fence *fence)
{
	struct rc_shard *shard;

	rc_for_each_shard(shard, &cache->store) {
		u64 nr = rc_block_of(fence->start);

		while (trim_some(cache, shard, fence, &nr))
			cond_resched();
	}
}

static int carry_out(struct rc_cache *cache, bool durable)
{
	struct rc_fence *fence;
	int r = needs_commit(cache) ? rc_mode_commit(cache, RC_COMMIT_FENCES) : 0;

	if (r)
		return r;
	fence_writeback(cache);
	forward(cache);
	/* A waiter takes a cancelled block for done, and the flush that follows covers this. */
	for_each_fence(fence, &cache->sync)
		trim(cache, fence);
	unfence_writeback(cache);
	return durable ? rc_origin_flush(cache) : 0;
}

void rc_range_run(struct rc_cache *cache, struct bio_list *bios)
{
	bool durable = READ_ONCE(cache->through);
	struct rc_sync *sync = &cache->sync;
	struct bio *bio;
	int r;

	sync->nr_fences = 0;
	bio_list_for_each(bio, bios) {
		sync->fences[sync->nr_fences++] = (struct rc_fence){
			.start = bio->bi_iter.bi_sector,
			.end = bio_end_sector(bio),
			.bio = bio,
			.cache = cache,
		};
		durable |= (bio->bi_opf & REQ_FUA) && !sync->lazy;
	}

	fence_shards(cache, true);
	r = carry_out(cache, durable);
	fence_shards(cache, false);
	rc_log_release_fences(cache);
	rc_admit_kick(cache);
	rc_end_bios(bios, r);
}
