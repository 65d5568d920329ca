// SPDX-License-Identifier: GPL-2.0
/*
 * A waiter counts the queued blocks that it needs, and each of them counts down
 * once, when it is written, cancelled or has failed. Blocks dirtied after it
 * came are not among them, so a wait ends however fast others write.
 *
 * Trying every block on a dead origin can take hours, and the sync worker must not
 * be away for so long. Its waits fail early then, and the round of attempts goes on.
 */

#include "writeback/writeback.h"

/* The status looks at this many blocks of each list for the oldest. */
#define OLDEST_SAMPLE 2048U

struct waiter {
	struct list_head list;
	/* Those of the blocks queued before its ticket; if NULL, those marked as awaited. */
	bool (*wanted)(const struct rc_block *block);
	bool thorough; /* stays to the end, even if that is hopeless */
	u32 ticket;
	unsigned long pending;
	int error;
	struct completion done;
};

/* None of these changes for a queued block, until the waiters have been notified of it. */

static bool is_any(const struct rc_block *block)
{
	return true;
}

static bool is_unlogged(const struct rc_block *block)
{
	return !READ_ONCE(block->pin);
}

static bool is_unwritable(const struct rc_block *block)
{
	return block->trouble == RC_UNWRITABLE;
}

static bool counts(const struct waiter *waiter, const struct rc_block *block)
{
	if (!waiter->wanted)
		return block->awaited;
	return (s32)(block->ticket - waiter->ticket) < 0 && waiter->wanted(block);
}

void rc_await_notify(struct rc_writeback *wb, struct rc_block *block, int error)
{
	struct waiter *waiter;

	list_for_each_entry(waiter, &wb->waiters, list) {
		if (!counts(waiter, block))
			continue;
		if (error)
			waiter->error = error;
		if (!--waiter->pending || (error && wb->hopeless && !waiter->thorough))
			complete(&waiter->done);
	}
	/* If it failed, its next attempt is nothing to those who wait now. */
	block->ticket = wb->ticket;
	block->awaited = false;
}

static void unmark_list(struct list_head *list)
{
	struct rc_block *block;

	list_for_each_entry(block, list, list)
		block->awaited = false;
}

static struct rc_block *first_marked(struct rc_writeback *wb)
{
	struct rc_block *parked = rc_first_block(&wb->parked);

	return parked && parked->awaited ? parked : rc_first_block(&wb->urgent);
}

/* The next waiter would take what is still marked for its own. */
static void unmark_all(struct rc_writeback *wb)
{
	struct rc_block *block;
	unsigned long n = 0;
	unsigned int i;

	while ((block = first_marked(wb))) {
		block->awaited = false;
		rc_sweep_move(wb, block, NULL);
		if (++n % RC_LOCK_BATCH == 0)
			rc_writeback_relax(wb);
	}
	unmark_list(&wb->blocked);
	for (i = 0; i < RC_MAX_WRITES; i++)
		unmark_list(&wb->writes[i].blocks);
}

static void desert(struct rc_writeback *wb, const struct waiter *waiter)
{
	unmark_all(wb);
	wb->deserted = true;
	wb->deserted_unlogged |= waiter->wanted == is_unlogged;
}

/* A new wait would start the round afresh, and its last blocks would never get their turn. */
static bool round_unfinished(struct rc_writeback *wb, const struct waiter *waiter)
{
	return !waiter->thorough &&
	       (waiter->wanted == is_unlogged ? wb->deserted_unlogged : wb->deserted) &&
	       wb->nr_unwritable && !rc_sweep_empty(wb);
}

/* No failed block may be among the @pending ones, or it would wait for their next retry. */
static void enlist(struct rc_writeback *wb, struct waiter *waiter, unsigned long pending)
{
	waiter->ticket = ++wb->ticket;
	waiter->pending = pending;
	init_completion(&waiter->done);
	list_add(&waiter->list, &wb->waiters);
	wb->nr_drainers += waiter->wanted == is_any;
}

/* Call with the writeback lock, which this drops. */
static int await(struct rc_writeback *wb, struct waiter *waiter)
{
	if (waiter->pending) {
		mutex_unlock(&wb->lock);
		/* Sending the first writes from here saves an fsync the wait for a worker. */
		rc_writeback_run(wb);
		/* A drain may take minutes, and is no hung task. */
		wait_for_completion_state(&waiter->done, TASK_IDLE);
		mutex_lock(&wb->lock);
	}
	wb->nr_drainers -= waiter->wanted == is_any;
	list_del(&waiter->list);
	if (waiter->pending && !waiter->thorough)
		desert(wb, waiter);
	mutex_unlock(&wb->lock);
	return waiter->error;
}

static int await_everything(struct rc_writeback *wb, bool thorough)
{
	struct waiter waiter = { .wanted = is_any, .thorough = thorough };

	mutex_lock(&wb->lock);
	if (round_unfinished(wb, &waiter)) {
		mutex_unlock(&wb->lock);
		return -EIO;
	}
	if (atomic_long_read(&wb->dirty->total))
		rc_harvest_all(wb);
	enlist(wb, &waiter, wb->nr_queued);
	/* A drain must not get in the way of the sync worker's urgent blocks. */
	if (!thorough)
		rc_detour_plan(wb);
	return await(wb, &waiter);
}

int rc_writeback_drain(struct rc_writeback *wb)
{
	return await_everything(wb, true);
}

int rc_writeback_all(struct rc_writeback *wb)
{
	return await_everything(wb, false);
}

/* Call with the shard's lock. Returns true if the block is newly awaited. */
static bool mark(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block)
{
	if (block->state == RC_DIRTY || block->state == RC_DUE)
		rc_harvest_block(wb, shard, block, &wb->urgent);
	if (block->state < RC_QUEUED || block->awaited)
		return false;

	block->awaited = true;
	if (block->state != RC_WRITING) {
		block->state = RC_QUEUED;
		rc_sweep_move(wb, block, &wb->urgent);
	}
	return true;
}

int rc_writeback_bios(struct rc_writeback *wb, struct bio_list *bios)
{
	struct waiter waiter = { .thorough = true };
	unsigned long marked = 0;
	struct rc_block *block;
	struct bio *bio;

	mutex_lock(&wb->lock);
	bio_list_for_each(bio, bios) {
		u64 nr = rc_block_of(bio->bi_iter.bi_sector);
		struct rc_shard *shard = rc_shard_of(wb->store, nr);

		spin_lock(&shard->lock);
		for (; nr < rc_block_after(bio_end_sector(bio)); nr++) {
			for (block = rc_index_find(shard, nr); block; block = block->older)
				marked += mark(wb, shard, block);
		}
		spin_unlock(&shard->lock);
	}
	rc_sort_blocks(&wb->urgent);
	enlist(wb, &waiter, marked);
	return await(wb, &waiter);
}

static bool hasten(struct rc_writeback *wb, const struct waiter *waiter, struct rc_block *block,
		   bool in_flight)
{
	if (!counts(waiter, block))
		return false;
	block->awaited = true;
	if (!in_flight)
		rc_sweep_move(wb, block, &wb->urgent);
	return true;
}

static unsigned long hasten_list(struct rc_writeback *wb, const struct waiter *waiter,
				 struct list_head *list, bool in_flight)
{
	struct rc_block *block, *next;
	unsigned long found = 0;

	list_for_each_entry_safe(block, next, list, list)
		found += hasten(wb, waiter, block, in_flight);
	return found;
}

/* Put the waiter's blocks before the sweep. One that this misses is still waited for. */
static void hasten_all(struct rc_writeback *wb, const struct waiter *waiter)
{
	unsigned long left = waiter->pending;
	struct rc_walk walk = {};
	struct rc_block *block;
	unsigned int i;

	left -= hasten_list(wb, waiter, &wb->blocked, false);
	left -= hasten_list(wb, waiter, &wb->sweep, false);
	for (i = 0; i < RC_MAX_WRITES; i++)
		left -= hasten_list(wb, waiter, &wb->writes[i].blocks, true);

	while (left && waiter->pending && (block = rc_sweep_walk(wb, &walk)))
		left -= hasten(wb, waiter, block, false);
}

/* Wait for the queued blocks that are @wanted, of which there are *@count. */
static int await_queued(struct rc_writeback *wb, const unsigned long *count,
			bool (*wanted)(const struct rc_block *))
{
	struct waiter waiter = { .wanted = wanted };
	int r;

	mutex_lock(&wb->lock);
	if (!*count || round_unfinished(wb, &waiter)) {
		r = *count ? -EIO : 0;
		mutex_unlock(&wb->lock);
		return r;
	}
	rc_harvest_failed(wb);
	enlist(wb, &waiter, *count);
	hasten_all(wb, &waiter);
	return await(wb, &waiter);
}

int rc_writeback_unlogged(struct rc_writeback *wb)
{
	return await_queued(wb, &wb->nr_unlogged, is_unlogged);
}

int rc_writeback_unwritable(struct rc_writeback *wb)
{
	return await_queued(wb, &wb->nr_unwritable, is_unwritable);
}

static u64 oldest_in(struct list_head *list, u64 oldest)
{
	struct rc_block *block;
	unsigned int seen = 0;

	list_for_each_entry(block, list, list) {
		oldest = min(oldest, block->since);
		if (++seen == OLDEST_SAMPLE)
			break;
	}
	return oldest;
}

u64 rc_writeback_oldest(struct rc_writeback *wb)
{
	struct rc_walk walk = {};
	struct rc_block *block;
	u64 oldest = U64_MAX;
	unsigned int i;

	mutex_lock(&wb->lock);
	while (walk.seen < OLDEST_SAMPLE && (block = rc_sweep_walk(wb, &walk)))
		oldest = min(oldest, block->since);
	oldest = oldest_in(&wb->urgent, oldest);
	oldest = oldest_in(&wb->sweep, oldest);
	oldest = oldest_in(&wb->blocked, oldest);
	oldest = oldest_in(&wb->parked, oldest);
	oldest = oldest_in(&wb->failed, oldest);
	for (i = 0; i < RC_MAX_WRITES; i++)
		oldest = oldest_in(&wb->writes[i].blocks, oldest);
	mutex_unlock(&wb->lock);
	return oldest;
}
