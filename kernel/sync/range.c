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
 * The sync worker goes back to its FLUSHes after step 2, and works of their own do
 * the rest. No mode changes meanwhile. discard.c has another way to reach step 3.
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
	struct rc_fences *fences = &sync->store->fences;
	struct rc_shard *shard;
	unsigned int i;

	rc_for_each_shard(shard, sync->store) {
		spin_lock(&shard->lock);
		shard->fenced = fenced;
		for (i = 0; i < rc_fences_count(fences) && !list_empty(&shard->fills); i++) {
			struct rc_fence fence = rc_fence_at(fences, i);

			rc_fills_spoil(shard, rc_block_of(fence.start), rc_block_after(fence.end));
		}
		spin_unlock(&shard->lock);
	}
}

/* A long list is taken to have one. */
static bool has_fenced_block(struct rc_sync *sync, struct list_head *list)
{
	struct rc_block *block;
	unsigned int seen = 0;

	list_for_each_entry(block, list, list) {
		if (++seen > RC_LOCK_BATCH ||
		    rc_fences_touch(&sync->store->fences, block->nr, block->nr + 1))
			return true;
	}
	return false;
}

static bool fences_unlogged_blocks(struct rc_sync *sync)
{
	struct rc_shard *shard;
	bool any = false;

	rc_for_each_shard(shard, sync->store) {
		spin_lock(&shard->lock);
		any = any || has_fenced_block(sync, &shard->open) ||
		      has_fenced_block(sync, &shard->streaming);
		spin_unlock(&shard->lock);
	}
	return any;
}

/*
 * A lazy cache must not let the origin get ahead of the log. A strict one fears only
 * replay: of what the log holds, or of what a FLUSH may put there meanwhile.
 */
static bool needs_commit(struct rc_sync *sync)
{
	struct rc_fence *fence;

	if (sync->log->state != RC_LOG_OPEN || !sync->wb->bypass || sync->wb->owing ||
	    sync->log->lost)
		return sync->log->state != RC_LOG_SHUT;
	if (fences_unlogged_blocks(sync))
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

static void await_writes(struct rc_sync *sync)
{
	struct rc_writeback *wb = sync->wb;
	DEFINE_WAIT(wait);

	mutex_lock(&wb->lock);
	while (writing_behind_fence(sync)) {
		prepare_to_wait(&wb->wait, &wait, TASK_IDLE);
		mutex_unlock(&wb->lock);
		schedule();
		finish_wait(&wb->wait, &wait);
		mutex_lock(&wb->lock);
	}
	mutex_unlock(&wb->lock);
}

static void fence_writeback(struct rc_sync *sync)
{
	mutex_lock(&sync->wb->lock);
	sync->wb->fenced = true;
	mutex_unlock(&sync->wb->lock);
}

static void unfence_writeback(struct rc_sync *sync)
{
	mutex_lock(&sync->wb->lock);
	rc_writeback_unfence(sync->wb);
	mutex_unlock(&sync->wb->lock);
	rc_writeback_kick(sync->wb);
}

void rc_range_fence(struct rc_sync *sync)
{
	fence_shards(sync, true);
	fence_writeback(sync);
}

static void end_forwarding(struct rc_sync *sync)
{
	if (atomic_dec_and_test(&sync->forwarding))
		queue_work(sync->ctx->checkpoint_wq, &sync->range_work);
}

void rc_range_answered(struct rc_sync *sync, struct bio *bio)
{
	if (bio->bi_status && bio->bi_status != BLK_STS_NOTSUPP)
		rc_count(sync->ctx, RC_ERRORS, 1);
	bio_put(bio);
	rc_origin_answered(sync->origin, WRITE);
	end_forwarding(sync);
}

void rc_range_send(struct rc_sync *sync, struct bio *bio)
{
	atomic_inc(&sync->forwarding);
	rc_origin_asked(sync->origin, WRITE);
	rc_origin_submit(sync->origin, bio);
}

static void clone_endio(struct bio *clone)
{
	struct rc_range *range = clone->bi_private;

	range->bio->bi_status = clone->bi_status;
	rc_range_answered(range->sync, clone);
}

static void send_clone(struct rc_sync *sync, struct rc_range *range)
{
	struct rc_origin *origin = sync->origin;
	struct bio *clone;

	/* dm looks at this device if the operation turns out to be unsupported. */
	bio_set_dev(range->bio, origin->bdev);
	range->bio->bi_status = BLK_STS_OK;
	clone = bio_alloc_clone(origin->bdev, range->bio, GFP_NOIO, &origin->bios);
	clone->bi_opf &= ~(REQ_FUA | REQ_POLLED);
	clone->bi_private = range;
	clone->bi_end_io = clone_endio;
	rc_range_send(sync, clone);
}

static void send_work(struct work_struct *work)
{
	struct rc_sync *sync = container_of(work, struct rc_sync, send_work);
	unsigned int noio = memalloc_noio_save(), i;
	struct blk_plug plug;

	await_writes(sync);
	sync->range_era = rc_written_era(sync->wb);
	atomic_set(&sync->forwarding, 1);
	blk_start_plug(&plug);
	for (i = 0; i < sync->store->fences.count; i++)
		send_clone(sync, &sync->fenced[i]);
	rc_discards_send(sync);
	blk_finish_plug(&plug);
	end_forwarding(sync);
	memalloc_noio_restore(noio);
}

/*
 * A disk ignores the parts of a discard that fill none of its granules. If those are
 * not aligned, they may lie anywhere: a table of several pieces reports one offset for all.
 */
struct rc_extent rc_range_granules(struct rc_sync *sync, sector_t start, sector_t end)
{
	struct block_device *bdev = sync->origin->bdev;
	u32 granule = max(bdev_discard_granularity(bdev) >> SECTOR_SHIFT, 1U);
	u32 margin = bdev_discard_alignment(bdev) ? granule : 0;
	struct rc_extent whole = {
		.start = DIV_ROUND_UP_ULL(start + margin, granule) * granule,
		.end = div_u64(rc_excess(end, margin), granule) * granule,
	};

	whole.start = rc_min(whole.start, end);
	whole.end = rc_max(whole.end, whole.start);
	return whole;
}

static void cancel_discarded(struct rc_sync *sync, const struct rc_fence *fence)
{
	struct rc_extent whole = rc_range_granules(sync, fence->start, fence->end);

	rc_cancel(sync, fence->start, whole.start, RC_CANCEL_UNPROMISED);
	rc_cancel(sync, whole.start, whole.end, RC_CANCEL_ALL);
	rc_cancel(sync, whole.end, fence->end, RC_CANCEL_UNPROMISED);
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

void rc_range_end(struct rc_sync *sync, int error)
{
	struct rc_fences *fences = &sync->store->fences;
	unsigned int i;

	/* A waiter takes a cancelled block for done, and its own flush covers a mere discard. */
	for (i = 0; i < fences->count; i++)
		cancel(sync, &fences->fence[i], error || sync->fenced[i].bio->bi_status);
	rc_discards_end(sync, error);
	unfence_writeback(sync);
	fence_shards(sync, false);
	rc_log_release_fences(sync->log);
	fences->count = 0;
	rc_extents_clear(&fences->deferred);
	rc_wake_writers(sync->ctx);
	rc_end_bios(&sync->range_bios, error);
}

static void set_ranging(struct rc_sync *sync, bool ranging)
{
	spin_lock(&sync->lock);
	/* Pairs with rc_ranging(). */
	smp_store_release(&sync->ranging, ranging);
	spin_unlock(&sync->lock);
}

static void finish_work(struct work_struct *work)
{
	struct rc_sync *sync = container_of(work, struct rc_sync, range_work);
	unsigned int noio = memalloc_noio_save();
	int r = 0;

	if (sync->range_flush)
		r = rc_written_flush(sync->wb, sync->range_era);
	else
		set_bit(RC_ORIGIN_UNFLUSHED, &sync->origin->flags);

	/* The loss of the log, too, casts doubt on what was done, but is no fault of the origin. */
	if (r && !READ_ONCE(sync->origin->flush_failed) && !sync->range_repeated) {
		sync->range_repeated = true;
		queue_work(sync->ctx->checkpoint_wq, &sync->send_work);
	} else {
		rc_range_end(sync, r);
		set_ranging(sync, false);
		wake_up_all(&sync->range_wait);
		rc_sync_kick(sync);
	}
	memalloc_noio_restore(noio);
}

void rc_range_forward(struct rc_sync *sync, bool flush)
{
	sync->range_flush = flush;
	sync->range_repeated = false;
	set_ranging(sync, true);
	queue_work(sync->ctx->checkpoint_wq, &sync->send_work);
}

static void start(struct rc_sync *sync, bool durable)
{
	bool commit;
	int r;

	fence_shards(sync, true);
	commit = needs_commit(sync);
	r = commit ? rc_mode_commit(sync, RC_COMMIT_FENCES) : 0;
	if (r) {
		rc_range_end(sync, r);
		return;
	}
	fence_writeback(sync);
	/* Nothing keeps the operation, to do it again if a later flush should fail. */
	rc_range_forward(sync, commit || durable);
}

static bool is_ignored(struct rc_sync *sync, struct bio *bio)
{
	return bio_op(bio) == REQ_OP_DISCARD && !bdev_max_discard_sectors(sync->origin->bdev);
}

/* Like a write, a range operation must follow what came before a FLUSH that the queue dropped. */
static bool is_barred(struct rc_sync *sync)
{
	if (!rc_sync_bars_writes(sync))
		return false;
	sync->retry_at = 0;
	return rc_mode_adjust(sync);
}

void rc_range_start(struct rc_sync *sync, struct bio_list *bios)
{
	struct rc_fences *fences = &sync->store->fences;
	/* A failed flush could undo a discard, and uncover what a cancelled fsync had replaced. */
	bool durable = READ_ONCE(sync->ctx->through) || READ_ONCE(sync->wb->owing);
	struct bio *bio;

	if (is_barred(sync))
		rc_end_bios(bios, -EIO);
	while ((bio = bio_list_pop(bios))) {
		sector_t first = bio->bi_iter.bi_sector, end = bio_end_sector(bio);

		if (rc_discard_defer(sync, bio)) {
			bio_endio(bio);
			continue;
		}
		if (is_ignored(sync, bio)) {
			rc_cancel(sync, first, end, RC_CANCEL_UNPROMISED);
			bio_endio(bio);
			continue;
		}
		bio_list_add(&sync->range_bios, bio);
		sync->fenced[fences->count] = (struct rc_range){ .sync = sync, .bio = bio };
		fences->fence[fences->count++] = (struct rc_fence){
			.start = first,
			.end = end,
			.zeroes = bio_op(bio) == REQ_OP_WRITE_ZEROES,
		};
		if (bio_op(bio) == REQ_OP_WRITE_ZEROES)
			rc_noted_revoke(&sync->store->noted, first, end);
		durable |= bio_op(bio) == REQ_OP_WRITE_ZEROES ||
			   ((bio->bi_opf & REQ_FUA) && !sync->lazy);
	}
	if (fences->count)
		start(sync, durable);
}

void rc_range_wait(struct rc_sync *sync)
{
	wait_event_idle(sync->range_wait, !rc_ranging(sync));
}

void rc_range_init(struct rc_sync *sync)
{
	INIT_WORK(&sync->send_work, send_work);
	INIT_WORK(&sync->range_work, finish_work);
	init_waitqueue_head(&sync->range_wait);
}
