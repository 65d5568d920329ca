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
 * The sync worker goes back to its FLUSHes during step 4, and a work of its own does
 * the rest. No later commit holds a block of the range, and no mode changes meanwhile.
 *
 * Dirty data goes last, so an operation that fails loses nothing. A discard that the
 * origin has no use for needs none of this, and cancels only what it safely can.
 */

#include <linux/blkdev.h>
#include <linux/sched/mm.h>

#include "base/wake.h"
#include "read/read.h"
#include "sync/sync.h"

static void fence_shards(struct rc_sync *sync, bool fenced)
{
	struct rc_fence *fence;
	struct rc_shard *shard;

	rc_for_each_shard(shard, sync->store) {
		spin_lock(&shard->lock);
		shard->fenced = fenced;
		rc_for_each_fence(fence, &sync->store->fences)
			rc_fills_spoil(shard, rc_block_of(fence->start),
				       rc_block_after(fence->end));
		spin_unlock(&shard->lock);
	}
}

/*
 * A lazy cache must not let the origin get ahead of the log. A strict one fears only
 * replay: of what the log holds, or of what a FLUSH may put there meanwhile.
 */
static bool needs_commit(struct rc_sync *sync)
{
	struct rc_fence *fence;

	if (sync->log->state != RC_LOG_OPEN || !sync->wb->bypass || sync->log->lost)
		return sync->log->state != RC_LOG_SHUT;
	if (rc_dirty_unlogged(sync->dirty))
		return true;
	rc_for_each_fence(fence, &sync->store->fences) {
		if (rc_space_may_hold(&sync->dirty->space, rc_block_of(fence->start),
				      rc_block_after(fence->end)))
			return true;
	}
	return false;
}

static bool writing_behind_fence(struct rc_sync *sync)
{
	struct rc_write *write = sync->wb->writes;

	for (; write < sync->wb->writes + RC_MAX_WRITES; write++) {
		struct rc_block *first = list_first_entry_or_null(&write->blocks, struct rc_block,
								  list);

		if (first &&
		    rc_fences_touch(&sync->store->fences, first->nr, first->nr + write->count))
			return true;
	}
	return false;
}

static void fence_writeback(struct rc_sync *sync)
{
	struct rc_writeback *wb = sync->wb;
	DEFINE_WAIT(wait);

	mutex_lock(&wb->lock);
	wb->fenced = true;
	while (writing_behind_fence(sync)) {
		prepare_to_wait(&wb->wait, &wait, TASK_IDLE);
		mutex_unlock(&wb->lock);
		schedule();
		finish_wait(&wb->wait, &wait);
		mutex_lock(&wb->lock);
	}
	mutex_unlock(&wb->lock);
}

static void unfence_writeback(struct rc_sync *sync)
{
	mutex_lock(&sync->wb->lock);
	rc_writeback_unfence(sync->wb);
	mutex_unlock(&sync->wb->lock);
	rc_writeback_kick(sync->wb);
}

static void end_forwarding(struct rc_sync *sync)
{
	if (atomic_dec_and_test(&sync->forwarding))
		queue_work(sync->ctx->checkpoint_wq, &sync->range_work);
}

static void forward_endio(struct bio *clone)
{
	struct rc_range *range = clone->bi_private;
	struct rc_sync *sync = range->sync;

	if (clone->bi_status && clone->bi_status != BLK_STS_NOTSUPP)
		rc_count(sync->ctx, RC_ERRORS, 1);
	range->bio->bi_status = clone->bi_status;
	bio_put(clone);
	rc_origin_answered(sync->origin, WRITE);
	end_forwarding(sync);
}

static void forward(struct rc_sync *sync)
{
	struct rc_origin *origin = sync->origin;
	struct rc_range *range = sync->fenced;
	struct blk_plug plug;

	atomic_set(&sync->forwarding, 1);
	blk_start_plug(&plug);
	for (; range < sync->fenced + sync->store->fences.count; range++) {
		struct bio *bio = range->bio, *clone;

		/* dm looks at this device if the operation turns out to be unsupported. */
		bio_set_dev(bio, origin->bdev);
		clone = bio_alloc_clone(origin->bdev, bio, GFP_NOIO, &origin->bios);
		clone->bi_opf &= ~(REQ_FUA | REQ_POLLED);
		clone->bi_private = range;
		clone->bi_end_io = forward_endio;
		atomic_inc(&sync->forwarding);
		rc_origin_asked(origin, WRITE);
		rc_origin_submit(sync->origin, clone);
	}
	blk_finish_plug(&plug);
	end_forwarding(sync);
}

/* A disk ignores the parts of a discard that fill none of its granules. */
static void cancel_discarded(struct rc_sync *sync, const struct rc_fence *fence)
{
	struct block_device *bdev = sync->origin->bdev;
	u32 granule = max(bdev_discard_granularity(bdev) >> SECTOR_SHIFT, 1U);
	u32 shift = granule - (bdev_discard_alignment(bdev) >> SECTOR_SHIFT) % granule;
	sector_t first = DIV_ROUND_UP_ULL(fence->start + shift, granule) * granule - shift;
	sector_t end = rc_excess(div_u64(fence->end + shift, granule) * granule, shift);

	first = min(first, fence->end);
	end = max(end, first);
	rc_cancel(sync, fence->start, first, RC_CANCEL_UNPROMISED);
	rc_cancel(sync, first, end, RC_CANCEL_ALL);
	rc_cancel(sync, end, fence->end, RC_CANCEL_UNPROMISED);
}

static void cancel(struct rc_sync *sync, const struct rc_fence *fence, bool failed)
{
	if (failed)
		rc_cancel(sync, fence->start, fence->end, RC_CANCEL_NONE);
	else if (!fence->zeroes)
		cancel_discarded(sync, fence);
	else
		rc_cancel(sync, fence->start, fence->end, RC_CANCEL_ALL);
}

static void end_ranges(struct rc_sync *sync, int error)
{
	if (sync->store->fences.count) {
		fence_shards(sync, false);
		rc_log_release_fences(sync->log);
	}
	rc_wake_writers(sync->ctx);
	rc_end_bios(&sync->range_bios, error);
}

static void set_ranging(struct rc_sync *sync, bool ranging)
{
	spin_lock(&sync->lock);
	WRITE_ONCE(sync->ranging, ranging);
	spin_unlock(&sync->lock);
}

static void finish_work(struct work_struct *work)
{
	struct rc_sync *sync = container_of(work, struct rc_sync, range_work);
	struct rc_fences *fences = &sync->store->fences;
	unsigned int noio = memalloc_noio_save(), i;
	int r = 0;

	if (sync->range_flush)
		r = rc_written_flush(sync->wb, sync->range_era);
	else
		set_bit(RC_ORIGIN_UNFLUSHED, &sync->origin->flags);
	/* A waiter takes a cancelled block for done, and its own flush covers a mere discard. */
	for (i = 0; i < fences->count; i++)
		cancel(sync, &fences->fence[i], r || sync->fenced[i].bio->bi_status);
	unfence_writeback(sync);
	end_ranges(sync, r);

	set_ranging(sync, false);
	wake_up_all(&sync->range_wait);
	rc_sync_kick(sync);
	memalloc_noio_restore(noio);
}

static void start(struct rc_sync *sync, bool durable)
{
	bool commit;
	int r;

	fence_shards(sync, true);
	commit = needs_commit(sync);
	r = commit ? rc_mode_commit(sync, RC_COMMIT_FENCES) : 0;
	if (r) {
		end_ranges(sync, r);
		return;
	}
	fence_writeback(sync);
	/* Nothing keeps the operation, to do it again if a later flush should fail. */
	sync->range_flush = commit || durable;
	sync->range_era = rc_written_era(sync->wb);
	set_ranging(sync, true);
	forward(sync);
}

static bool is_ignored(struct rc_sync *sync, struct bio *bio)
{
	return bio_op(bio) == REQ_OP_DISCARD && !bdev_max_discard_sectors(sync->origin->bdev);
}

void rc_range_start(struct rc_sync *sync, struct bio_list *bios)
{
	struct rc_fences *fences = &sync->store->fences;
	bool durable = READ_ONCE(sync->ctx->through);
	struct bio *bio;

	sync->range_bios = *bios;
	fences->count = 0;
	bio_list_for_each(bio, bios) {
		if (is_ignored(sync, bio)) {
			rc_cancel(sync, bio->bi_iter.bi_sector, bio_end_sector(bio),
				  RC_CANCEL_UNPROMISED);
			continue;
		}
		sync->fenced[fences->count] = (struct rc_range){ .sync = sync, .bio = bio };
		fences->fence[fences->count++] = (struct rc_fence){
			.start = bio->bi_iter.bi_sector,
			.end = bio_end_sector(bio),
			.zeroes = bio_op(bio) == REQ_OP_WRITE_ZEROES,
		};
		durable |= bio_op(bio) == REQ_OP_WRITE_ZEROES ||
			   ((bio->bi_opf & REQ_FUA) && !sync->lazy);
	}

	if (fences->count)
		start(sync, durable);
	else
		end_ranges(sync, 0);
}

void rc_range_wait(struct rc_sync *sync)
{
	wait_event_idle(sync->range_wait, !READ_ONCE(sync->ranging));
}

void rc_range_init(struct rc_sync *sync)
{
	INIT_WORK(&sync->range_work, finish_work);
	init_waitqueue_head(&sync->range_wait);
}
