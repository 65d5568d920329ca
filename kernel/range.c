// SPDX-License-Identifier: GPL-2.0
/*
 * Discards and write-zeroes go to the origin behind a fence:
 *
 *   1. New writes to the range are held, and no fill may bring it.
 *   2. If a crash could otherwise undo or outrun it, the operation is committed.
 *   3. Writeback of the range stops, and what is in flight is waited for.
 *   4. The origin does the operation, and is flushed if anything rests on that.
 *   5. The range leaves the cache, which cancels its dirty blocks.
 *
 * Dirty data goes last, so an operation that fails loses nothing. A discard that the
 * origin has no use for needs none of this, and cancels only what it safely can.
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
	rc_origin_answered(&fence->cache->origin, WRITE);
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

		/* dm looks at this device if the operation turns out to be unsupported. */
		bio_set_dev(bio, origin->bdev);
		clone = bio_alloc_clone(origin->bdev, bio, GFP_NOIO, &origin->bios);
		clone->bi_opf &= ~(REQ_FUA | REQ_POLLED);
		clone->bi_private = fence;
		clone->bi_end_io = forward_endio;
		atomic_inc(&sync->forwarding);
		rc_origin_asked(origin, WRITE);
		rc_origin_submit(cache, clone);
	}
	blk_finish_plug(&plug);
	if (!atomic_dec_and_test(&sync->forwarding))
		wait_for_completion_state(&sync->forwarded, TASK_IDLE);
	set_bit(RC_ORIGIN_UNFLUSHED, &origin->flags);
}

/* A disk ignores the parts of a discard that fill none of its granules. */
static void cancel_discarded(struct rc_cache *cache, const struct rc_fence *fence)
{
	struct block_device *bdev = cache->origin.bdev;
	u32 granule = max(bdev_discard_granularity(bdev) >> SECTOR_SHIFT, 1U);
	u32 shift = granule - (bdev_discard_alignment(bdev) >> SECTOR_SHIFT) % granule;
	sector_t first = DIV_ROUND_UP_ULL(fence->start + shift, granule) * granule - shift;
	sector_t end = rc_excess(div_u64(fence->end + shift, granule) * granule, shift);

	first = min(first, fence->end);
	end = max(end, first);
	rc_cancel(cache, fence->start, first, RC_CANCEL_UNPROMISED);
	rc_cancel(cache, first, end, RC_CANCEL_ALL);
	rc_cancel(cache, end, fence->end, RC_CANCEL_UNPROMISED);
}

static void cancel(struct rc_cache *cache, const struct rc_fence *fence, int error)
{
	if (error || fence->bio->bi_status)
		rc_cancel(cache, fence->start, fence->end, RC_CANCEL_NONE);
	else if (bio_op(fence->bio) == REQ_OP_DISCARD)
		cancel_discarded(cache, fence);
	else
		rc_cancel(cache, fence->start, fence->end, RC_CANCEL_ALL);
}

static int carry_out(struct rc_cache *cache, bool durable)
{
	bool commit = needs_commit(cache);
	int r = commit ? rc_mode_commit(cache, RC_COMMIT_FENCES) : 0;
	struct rc_fence *fence;
	u32 era;

	if (r)
		return r;
	fence_writeback(cache);
	era = rc_written_era(cache);
	forward(cache);
	/* Nothing keeps the operation, to do it again if a later flush should fail. */
	if (commit || durable)
		r = rc_written_flush(cache, era);
	/* A waiter takes a cancelled block for done, and its own flush covers a mere discard. */
	for_each_fence(fence, &cache->sync)
		cancel(cache, fence, r);
	unfence_writeback(cache);
	return r;
}

static bool is_ignored(struct rc_cache *cache, struct bio *bio)
{
	return bio_op(bio) == REQ_OP_DISCARD && !bdev_max_discard_sectors(cache->origin.bdev);
}

void rc_range_run(struct rc_cache *cache, struct bio_list *bios)
{
	bool durable = READ_ONCE(cache->through);
	struct rc_sync *sync = &cache->sync;
	struct bio *bio;
	int r = 0;

	sync->nr_fences = 0;
	bio_list_for_each(bio, bios) {
		if (is_ignored(cache, bio)) {
			rc_cancel(cache, bio->bi_iter.bi_sector, bio_end_sector(bio),
				  RC_CANCEL_UNPROMISED);
			continue;
		}
		sync->fences[sync->nr_fences++] = (struct rc_fence){
			.start = bio->bi_iter.bi_sector,
			.end = bio_end_sector(bio),
			.bio = bio,
			.cache = cache,
		};
		durable |= bio_op(bio) == REQ_OP_WRITE_ZEROES ||
			   ((bio->bi_opf & REQ_FUA) && !sync->lazy);
	}

	if (sync->nr_fences) {
		fence_shards(cache, true);
		r = carry_out(cache, durable);
		fence_shards(cache, false);
		rc_log_release_fences(cache);
	}
	rc_admit_kick(cache);
	rc_end_bios(bios, r);
}
