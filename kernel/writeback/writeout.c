// SPDX-License-Identifier: GPL-2.0
/* One write to the origin: gathering its blocks, submitting it, and what its end does to them. */

#include <linux/blkdev.h>

#include "base/wake.h"
#include "writeback/writeback.h"

/* An origin that has failed every write for this long is not worth an fsync's wait. */
#define HOPELESS_MS 1000U

void rc_writeback_set_state(struct rc_writeback *wb, struct rc_block *block, enum rc_state state)
{
	struct rc_shard *shard = rc_shard_of(wb->store, block->nr);

	spin_lock(&shard->lock);
	block->state = state;
	spin_unlock(&shard->lock);
}

void rc_writeback_dequeue(struct rc_writeback *wb, struct rc_block *block)
{
	lockdep_assert_held(&wb->lock);
	if (!block->pin) {
		wb->nr_unlogged--;
		if (block->stream)
			atomic_long_dec(&wb->dirty->leaving);
		set_bit(RC_ORIGIN_UNFLUSHED, &wb->origin->flags);
	}
	wb->nr_queued--;
	wb->nr_unwritable -= block->trouble == RC_UNWRITABLE;
	rc_await_notify(wb, block, 0);
	block->trouble = RC_NO_TROUBLE;
	rc_sweep_remove(wb, block);
}

/* The block stays dirty and readable, and is tried again later. */
static void give_up(struct rc_writeback *wb, struct rc_block *block)
{
	u64 now = rc_now_ms();

	/* New failures, and blocks that were asked for singly, do not put off the others' retry. */
	if (block->trouble == RC_UNWRITABLE && !block->awaited)
		wb->retry_at = rc_retry_at(wb->retried_at, now);
	else if (list_empty(&wb->failed))
		wb->retry_at = rc_retry_at(now, now);
	rc_await_notify(wb, block, -EIO);
	wb->nr_unwritable += block->trouble != RC_UNWRITABLE;
	block->trouble = RC_UNWRITABLE;
	rc_writeback_set_state(wb, block, RC_FAILED);
	list_move_tail(&block->list, &wb->failed);
}

static void requeue(struct rc_writeback *wb, struct list_head *blocks)
{
	struct rc_block *block, *previous;

	list_for_each_entry_safe_reverse(block, previous, blocks, list)
		list_move(&block->list, block->awaited ? &wb->urgent : &wb->sweep);
}

static void end_failed(struct rc_writeback *wb, struct rc_write *write)
{
	struct rc_block *block = list_first_entry(&write->blocks, struct rc_block, list);
	u64 now = rc_now_ms();

	wb->failing_since = wb->failing_since ?: now;
	wb->hopeless = now - wb->failing_since >= HOPELESS_MS;
	rc_count(wb->ctx, RC_ERRORS, 1);
	if (block->trouble != RC_UNWRITABLE)
		rc_error_limit(wb->ctx, "cannot write sector %llu of the origin: error %d",
			       rc_sector_of(block->nr), blk_status_to_errno(write->status));
	if (write->count == 1) {
		give_up(wb, block);
		return;
	}

	/* One bad sector must not keep its neighbours from the disk. */
	list_for_each_entry(block, &write->blocks, list) {
		block->trouble = RC_SUSPECT;
		rc_writeback_set_state(wb, block, RC_QUEUED);
	}
	requeue(wb, &write->blocks);
}

static void end_written(struct rc_writeback *wb, struct rc_write *write, unsigned int in_flight)
{
	bool durable = !bdev_write_cache(wb->origin->bdev);
	bool doubtful = !durable && rc_origin_faulted(wb->origin, write->faults);
	struct rc_block *block, *next;
	unsigned int sectors = 0;

	list_for_each_entry_safe(block, next, &write->blocks, list) {
		struct rc_shard *shard = rc_shard_of(wb->store, block->nr);

		spin_lock(&shard->lock);
		sectors += hweight8(block->valid);
		if (doubtful) {
			block->state = RC_QUEUED;
		} else {
			rc_writeback_dequeue(wb, block);
			if (durable)
				rc_dirty_retire(wb->dirty, shard, block, true);
			else
				rc_dirty_written(wb->dirty, shard, block);
		}
		spin_unlock(&shard->lock);
	}
	requeue(wb, &write->blocks);
	if (!durable && !wb->unflushed_since)
		wb->unflushed_since = rc_now_ms();
	rc_writeback_hope(wb);
	rc_count(wb->ctx, RC_WRITTEN_BYTES, sectors << SECTOR_SHIFT);
	rc_pace_written(wb, write, in_flight);
	if (write->sync)
		atomic64_add(write->done_us - write->issued_us, &wb->origin->io_us);
}

void rc_writeout_reap(struct rc_writeback *wb)
{
	unsigned int in_flight = wb->nr_writes;
	struct rc_write *write;
	LIST_HEAD(finished);

	spin_lock_irq(&wb->wait.lock);
	list_splice_init(&wb->finished, &finished);
	spin_unlock_irq(&wb->wait.lock);
	if (list_empty(&finished))
		return;

	list_for_each_entry(write, &finished, list) {
		if (write->status)
			end_failed(wb, write);
		else
			end_written(wb, write, in_flight);
		WRITE_ONCE(wb->nr_writes, wb->nr_writes - 1);
		wb->write_blocks -= write->count;
		wb->nr_detours -= write->detour;
	}
	list_splice(&finished, &wb->idle);
	requeue(wb, &wb->blocked);
	wake_up_all(&wb->wait);
	rc_wake_writers(wb->ctx);
	rc_wake_checkpoint(wb->ctx);
}

void rc_writeback_unfence(struct rc_writeback *wb)
{
	struct rc_block *block;
	unsigned long n = 0;

	wb->fenced = false;
	while ((block = rc_first_block(&wb->parked))) {
		rc_sweep_move(wb, block, block->awaited ? &wb->urgent : NULL);
		if (++n % RC_LOCK_BATCH == 0)
			rc_writeback_relax(wb);
	}
	requeue(wb, &wb->blocked);
}

static void write_endio(struct bio *bio)
{
	struct rc_write *write = bio->bi_private;
	struct rc_writeback *wb = write->wb;
	unsigned long flags;

	write->status = bio->bi_status;
	write->done_us = rc_now_us();
	bio_put(bio);
	rc_origin_answered(wb->origin, WRITE);

	/* The kick is under the lock, because the cache may go once the write is reaped. */
	spin_lock_irqsave(&wb->wait.lock, flags);
	list_add_tail(&write->list, &wb->finished);
	rc_writeback_kick(wb);
	spin_unlock_irqrestore(&wb->wait.lock, flags);
}

void rc_writeout_submit(struct rc_writeback *wb, struct rc_write *write)
{
	blk_opf_t opf = REQ_OP_WRITE | (write->sync ? REQ_SYNC | REQ_IDLE : REQ_BACKGROUND);
	struct rc_origin *origin = wb->origin;
	struct bio *bio = NULL, *previous;
	struct rc_block *block;

	rc_origin_asked(origin, WRITE);
	list_for_each_entry(block, &write->blocks, list) {
		unsigned int first = 0, sectors;

		for (; (sectors = rc_next_run(block->valid, &first)); first += sectors) {
			sector_t sector = rc_sector_of(block->nr) + first;

			/* Only a partial block has gaps. The last bio ends when all have. */
			if (!bio || bio_end_sector(bio) != sector) {
				previous = bio;
				bio = bio_alloc_bioset(origin->bdev, write->count, opf, GFP_NOIO,
						       &origin->bios);
				bio->bi_iter.bi_sector = sector;
				if (previous) {
					bio_chain(previous, bio);
					rc_origin_submit(wb->origin, previous);
				}
			}
			rc_block_add_to_bio(block, bio, first, sectors);
		}
	}
	bio->bi_private = write;
	bio->bi_end_io = write_endio;
	rc_origin_submit(wb->origin, bio);
}

enum claim {
	CLAIMED,
	CLAIMED_ALONE,
	NOT_NOW,
	MUST_WAIT,
	FENCED,
	DOOMED
};

/* Try to add @block to @write. Versions of a block reach the origin in order, one at a time. */
static enum claim claim(struct rc_writeback *wb, struct rc_write *write, struct rc_block *block)
{
	struct rc_shard *shard = rc_shard_of(wb->store, block->nr);
	enum claim result;
	bool alone;

	spin_lock(&shard->lock);
	alone = block->valid != RC_ALL_SECTORS || block->trouble != RC_NO_TROUBLE;
	if (wb->fenced && rc_fenced(wb->store, shard, block->nr, block->nr + 1))
		result = FENCED;
	else if (block->older)
		result = block->older->state == RC_FAILED ? DOOMED : MUST_WAIT;
	else if (alone)
		result = write->count ? NOT_NOW : CLAIMED_ALONE;
	else
		result = CLAIMED;

	if (result == CLAIMED || result == CLAIMED_ALONE) {
		block->state = RC_WRITING;
		list_move_tail(&block->list, &write->blocks);
		write->count++;
	}
	spin_unlock(&shard->lock);
	return result;
}

void rc_writeout_gather(struct rc_writeback *wb, struct rc_write *write, struct list_head *queue,
			u32 most)
{
	unsigned int seen;
	u64 next = 0;

	write->count = 0;
	for (seen = 0; write->count < most && seen < most + RC_LOCK_BATCH; seen++) {
		struct rc_block *block = queue == &wb->sweep ? rc_sweep_first(wb) :
							       rc_first_block(queue);

		if (!block || (write->count && block->nr != next))
			return;
		switch (claim(wb, write, block)) {
		case CLAIMED:
			next = block->nr + 1;
			break;
		case MUST_WAIT:
			list_move_tail(&block->list, &wb->blocked);
			break;
		case FENCED:
			list_move(&block->list, block->awaited ? &wb->parked : wb->parked.prev);
			break;
		case DOOMED:
			give_up(wb, block);
			break;
		case CLAIMED_ALONE:
		case NOT_NOW:
			return;
		}
	}
}
