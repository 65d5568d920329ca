// SPDX-License-Identifier: GPL-2.0
/*
 * The dispatcher. Whenever a write ends, a read leaves the disk or the tick
 * comes, it accounts for finished writes and sends what policy/dispatch.c allows.
 * It needs no memory beyond its reserved bios, so it can always free the cache.
 */

#include <linux/blkdev.h>
#include <linux/sched/mm.h>

#include "cache.h"
#include "trace.h"

#define MAX_TICK_MS 100U
#define IDLE_TICK_MS 1000U

/* Writeback stands back while a commit uses the same disk, but for no longer than this. */
#define COMMIT_PRECEDENCE_US 500000U

void rc_writeback_kick(struct rc_cache *cache)
{
	mod_delayed_work(cache->writeback_wq, &cache->writeback.work, 0);
}

void rc_writeback_nudge(struct rc_cache *cache)
{
	/* Pairs with rc_writeback_run(): its harvest sees the block, or we see its hunger. */
	smp_mb();
	if (READ_ONCE(cache->writeback.hungry)) {
		WRITE_ONCE(cache->writeback.hungry, false);
		rc_writeback_kick(cache);
	}
}

void rc_writeback_set_state(struct rc_cache *cache, struct rc_block *block, enum rc_state state)
{
	struct rc_shard *shard = rc_shard_of(&cache->store, block->nr);

	spin_lock(&shard->lock);
	block->state = state;
	spin_unlock(&shard->lock);
}

void rc_writeback_retire(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block,
			 bool written)
{
	struct rc_writeback *wb = &cache->writeback;

	lockdep_assert_held(&wb->lock);
	if (!block->pin) {
		wb->nr_unlogged--;
		set_bit(0, &cache->origin.unflushed);
	}
	wb->nr_queued--;
	wb->nr_unwritable -= block->trouble == RC_UNWRITABLE;
	block->trouble = RC_NO_TROUBLE;
	rc_await_notify(wb, block, 0);
	list_del(&block->list);
	rc_dirty_retire(cache, shard, block, written);
}

/* The block stays dirty and readable, and is tried again later. */
static void give_up(struct rc_cache *cache, struct rc_block *block)
{
	struct rc_writeback *wb = &cache->writeback;

	wb->nr_unwritable += block->trouble != RC_UNWRITABLE;
	wb->failed_at = list_empty(&wb->failed) ? rc_now_ms() : wb->failed_at;
	block->trouble = RC_UNWRITABLE;
	rc_writeback_set_state(cache, block, RC_FAILED);
	list_move_tail(&block->list, &wb->failed);
	rc_await_notify(wb, block, -EIO);
}

static void requeue(struct rc_writeback *wb, struct list_head *blocks)
{
	struct rc_block *block, *previous;

	list_for_each_entry_safe_reverse(block, previous, blocks, list)
		list_move(&block->list, block->awaited ? &wb->urgent : &wb->sweep);
}

static void end_failed(struct rc_cache *cache, struct rc_write *write)
{
	struct rc_block *block = list_first_entry(&write->blocks, struct rc_block, list);

	rc_count(cache, RC_ERRORS, 1);
	if (block->trouble != RC_UNWRITABLE)
		rc_error_limit(cache, "cannot write sector %llu of the origin: error %d",
			       rc_sector_of(block->nr), blk_status_to_errno(write->status));
	if (write->count == 1) {
		give_up(cache, block);
		return;
	}

	/* One bad sector must not keep its neighbours from the disk. */
	list_for_each_entry(block, &write->blocks, list) {
		block->trouble = RC_SUSPECT;
		rc_writeback_set_state(cache, block, RC_QUEUED);
	}
	requeue(&cache->writeback, &write->blocks);
}

static void end_written(struct rc_cache *cache, struct rc_write *write)
{
	struct rc_block *block, *next;
	unsigned int sectors = 0;

	list_for_each_entry_safe(block, next, &write->blocks, list) {
		struct rc_shard *shard = rc_shard_of(&cache->store, block->nr);

		spin_lock(&shard->lock);
		sectors += hweight8(block->valid);
		rc_writeback_retire(cache, shard, block, true);
		spin_unlock(&shard->lock);
	}
	rc_count(cache, RC_WRITTEN_BYTES, sectors << SECTOR_SHIFT);
	rc_rate_add(&cache->writeback.rate, write->count, write->issued_us, write->done_us);
	WRITE_ONCE(cache->tuning.rate, rc_rate_estimate(&cache->writeback.rate));
	if (write->sync)
		atomic64_add(write->done_us - write->issued_us, &cache->origin.io_us);
}

static void reap(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	struct rc_write *write;
	LIST_HEAD(finished);

	spin_lock_irq(&wb->wait.lock);
	list_splice_init(&wb->finished, &finished);
	spin_unlock_irq(&wb->wait.lock);
	if (list_empty(&finished))
		return;

	list_for_each_entry(write, &finished, list) {
		if (write->status)
			end_failed(cache, write);
		else
			end_written(cache, write);
		WRITE_ONCE(wb->nr_writes, wb->nr_writes - 1);
		wb->write_blocks -= write->count;
	}
	list_splice(&finished, &wb->idle);
	rc_writeback_unblock(cache);
	wake_up_all(&wb->wait);
	rc_admit_kick(cache);
	rc_log_consider_checkpoint(cache);
}

void rc_writeback_unblock(struct rc_cache *cache)
{
	requeue(&cache->writeback, &cache->writeback.blocked);
}

static void write_endio(struct bio *bio)
{
	struct rc_write *write = bio->bi_private;
	struct rc_writeback *wb = &write->cache->writeback;
	unsigned long flags;

	write->status = bio->bi_status;
	write->done_us = rc_now_us();
	bio_put(bio);

	/* The kick is under the lock, because the cache may go once the write is reaped. */
	spin_lock_irqsave(&wb->wait.lock, flags);
	list_add_tail(&write->list, &wb->finished);
	rc_writeback_kick(write->cache);
	spin_unlock_irqrestore(&wb->wait.lock, flags);
}

static void submit(struct rc_cache *cache, struct rc_write *write)
{
	blk_opf_t opf = REQ_OP_WRITE | (write->sync ? REQ_SYNC | REQ_IDLE : REQ_BACKGROUND);
	struct rc_origin *origin = &cache->origin;
	struct bio *bio = NULL, *previous;
	struct rc_block *block;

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
					rc_origin_submit(cache, previous);
				}
			}
			__bio_add_page(bio, block->page, sectors << SECTOR_SHIFT,
				       first << SECTOR_SHIFT);
		}
	}
	bio->bi_private = write;
	bio->bi_end_io = write_endio;
	rc_origin_submit(cache, bio);
}

enum claim {
	CLAIMED,
	CLAIMED_ALONE,
	NOT_NOW,
	MUST_WAIT,
	DOOMED
};

/* Try to add @block to @write. Versions of a block reach the origin in order, one at a time. */
static enum claim claim(struct rc_cache *cache, struct rc_write *write, struct rc_block *block)
{
	struct rc_shard *shard = rc_shard_of(&cache->store, block->nr);
	enum claim result;
	bool alone;

	spin_lock(&shard->lock);
	alone = block->valid != RC_ALL_SECTORS || block->trouble != RC_NO_TROUBLE;
	if (block->older)
		result = block->older->state == RC_FAILED ? DOOMED : MUST_WAIT;
	else if (cache->writeback.fenced && rc_range_fenced(cache, shard, block->nr, block->nr + 1))
		result = MUST_WAIT;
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

/* Fill @write from the head of @queue. It stays empty only if the queue runs out. */
static void gather(struct rc_cache *cache, struct rc_write *write, struct list_head *queue,
		   u32 most)
{
	u64 next = 0;

	write->count = 0;
	while (!list_empty(queue) && write->count < most) {
		struct rc_block *block = list_first_entry(queue, struct rc_block, list);

		if (write->count && block->nr != next)
			return;
		switch (claim(cache, write, block)) {
		case CLAIMED:
			next = block->nr + 1;
			break;
		case MUST_WAIT:
			list_move_tail(&block->list, &cache->writeback.blocked);
			break;
		case DOOMED:
			give_up(cache, block);
			break;
		case CLAIMED_ALONE:
		case NOT_NOW:
			return;
		}
	}
}

static struct rc_load current_load(struct rc_cache *cache, bool sync, u64 now_us)
{
	struct rc_writeback *wb = &cache->writeback;

	return (struct rc_load){
		.oaw = READ_ONCE(cache->settings.oaw),
		.read_priority = READ_ONCE(cache->settings.read_priority),
		.reads_about = rc_reads_about(cache),
		.pressing = sync || now_us >= wb->deadline_us || rc_admit_holding(&cache->admit) ||
			    atomic_long_read(&cache->dirty.total) > READ_ONCE(cache->limits.delay),
		.foreground = atomic_read(&cache->origin.foreground),
		.writes = wb->nr_writes,
		.write_blocks = wb->write_blocks,
		.average = cache->tuning.average_depth,
		.service_us = wb->rate.service_us,
	};
}

/* The most blocks that the next write may have, or 0 if there may be none now. */
static u32 allowance(struct rc_cache *cache, bool sync, u64 now_us)
{
	struct rc_writeback *wb = &cache->writeback;
	struct rc_load load = current_load(cache, sync, now_us);
	enum rc_verdict verdict = rc_dispatch(&load);

	if (verdict == RC_DISPATCH_HOLD && !wb->holding) {
		WRITE_ONCE(wb->holding, true);
		/* Pairs with rc_origin_end(). */
		smp_mb();
		load = current_load(cache, sync, now_us);
		verdict = rc_dispatch(&load);
	}
	WRITE_ONCE(wb->holding, verdict == RC_DISPATCH_HOLD);
	if (wb->holding && !wb->sweep_held) {
		wb->sweep_held = true;
		rc_count(cache, RC_OAW_HELD, rc_oaw_queued(wb));
		trace_ramcache_oaw_hold(cache->devt, rc_oaw_queued(wb),
					load.foreground + load.writes, load.average);
	}

	if (!sync && READ_ONCE(cache->log.on_origin) &&
	    now_us - wb->last_issue_us < COMMIT_PRECEDENCE_US)
		return 0;
	return verdict == RC_DISPATCH_GO ? rc_dispatch_blocks(&load) : 0;
}

static struct rc_write *next_write(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	struct rc_write *write = list_first_entry_or_null(&wb->idle, struct rc_write, list);
	u64 now_us = rc_now_us();

	if (!write)
		return NULL;
	do {
		struct list_head *queue = list_empty(&wb->urgent) ? &wb->sweep : &wb->urgent;
		u32 most;

		if (list_empty(queue)) {
			WRITE_ONCE(wb->holding, false);
			return NULL;
		}
		write->sync = queue == &wb->urgent || wb->nr_drainers;
		most = allowance(cache, write->sync, now_us);
		if (!most)
			return NULL;
		gather(cache, write, queue, most);
	} while (!write->count);

	list_del(&write->list);
	WRITE_ONCE(wb->nr_writes, wb->nr_writes + 1);
	wb->write_blocks += write->count;
	wb->deadline_us = rc_sweep_advance_us(wb->deadline_us, write->count, cache->tuning.rate);
	wb->last_issue_us = now_us;
	write->issued_us = now_us;
	trace_ramcache_writeback(
		cache->devt,
		rc_sector_of(list_first_entry(&write->blocks, struct rc_block, list)->nr),
		write->count, write->sync);
	return write;
}

static void refill(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;

	/* Pairs with rc_writeback_nudge(). */
	smp_store_mb(wb->hungry, !wb->nr_writes);
	if (atomic_long_read(&cache->dirty.total) > wb->nr_queued || !list_empty(&wb->failed))
		rc_harvest(cache);
	if (!list_empty(&wb->sweep))
		WRITE_ONCE(wb->hungry, false);
}

void rc_writeback_run(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	unsigned int noio = memalloc_noio_save();
	struct rc_write *write;
	struct blk_plug plug;
	unsigned int i;

	blk_start_plug(&plug);
	mutex_lock(&wb->lock);
	reap(cache);
	/* If this many went, their ends bring the worker back. */
	for (i = 0; i < RC_MAX_WRITES && wb->running; i++) {
		if (list_empty(&wb->urgent) && list_empty(&wb->sweep))
			refill(cache);
		write = next_write(cache);
		if (!write)
			break;
		mutex_unlock(&wb->lock);
		submit(cache, write);
		mutex_lock(&wb->lock);
	}
	mutex_unlock(&wb->lock);
	blk_finish_plug(&plug);
	memalloc_noio_restore(noio);
}

static void writeback_work(struct work_struct *work)
{
	struct rc_cache *cache = container_of(work, struct rc_cache, writeback.work.work);
	struct rc_writeback *wb = &cache->writeback;
	unsigned int tick = IDLE_TICK_MS;

	rc_tune(cache);
	rc_writeback_run(cache);

	/* A writer adds to the total before it looks at this. */
	smp_store_mb(wb->dozing, true);
	if (atomic_long_read(&cache->dirty.total)) {
		WRITE_ONCE(wb->dozing, false);
		tick = rc_clamp(READ_ONCE(cache->dirty.rules.max_age_ms) / 2, 1, MAX_TICK_MS);
	}
	if (READ_ONCE(wb->running))
		queue_delayed_work(cache->writeback_wq, &wb->work, msecs_to_jiffies(tick));
}

static void set_running(struct rc_writeback *wb, bool running)
{
	mutex_lock(&wb->lock);
	WRITE_ONCE(wb->running, running);
	mutex_unlock(&wb->lock);
}

void rc_writeback_start(struct rc_cache *cache)
{
	set_running(&cache->writeback, true);
	rc_writeback_kick(cache);
}

void rc_writeback_stop(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;

	set_running(wb, false);
	wait_event_idle(wb->wait, !READ_ONCE(wb->nr_writes));
	cancel_delayed_work_sync(&wb->work);
}

void rc_writeback_init(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	struct rc_write *write;

	mutex_init(&wb->lock);
	INIT_LIST_HEAD(&wb->urgent);
	INIT_LIST_HEAD(&wb->sweep);
	INIT_LIST_HEAD(&wb->blocked);
	INIT_LIST_HEAD(&wb->failed);
	INIT_LIST_HEAD(&wb->idle);
	INIT_LIST_HEAD(&wb->waiters);
	INIT_LIST_HEAD(&wb->finished);
	INIT_DELAYED_WORK(&wb->work, writeback_work);
	init_waitqueue_head(&wb->wait);
	for (write = wb->writes; write < wb->writes + RC_MAX_WRITES; write++) {
		write->cache = cache;
		INIT_LIST_HEAD(&write->blocks);
		list_add(&write->list, &wb->idle);
	}
}
