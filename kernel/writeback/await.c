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
#define OLDEST_SAMPLE 16384U

struct waiter {
	struct list_head list;
	bool everything; /* queued before its ticket; or else the blocks marked as awaited */
	bool thorough; /* stays to the end, even if that is hopeless */
	bool unlogged; /* waits for blocks that have bypassed the log */
	u32 ticket;
	unsigned long pending;
	int error;
	struct completion done;
};

void rc_await_notify(struct rc_writeback *wb, struct rc_block *block, int error)
{
	struct waiter *waiter;

	list_for_each_entry(waiter, &wb->waiters, list) {
		if (waiter->everything ? (s32)(block->ticket - waiter->ticket) >= 0 :
					 !block->awaited)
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

/* The next waiter would take what is still marked for its own. */
static void unmark_all(struct rc_writeback *wb)
{
	unsigned int i;

	unmark_list(&wb->urgent);
	unmark_list(&wb->blocked);
	for (i = 0; i < RC_MAX_WRITES; i++)
		unmark_list(&wb->writes[i].blocks);
	list_splice_init(&wb->urgent, &wb->sweep);
}

static void desert(struct rc_writeback *wb, const struct waiter *waiter)
{
	if (!waiter->everything)
		unmark_all(wb);
	wb->deserted = true;
	wb->deserted_unlogged |= waiter->unlogged;
}

/* A new wait would start the round afresh, and its last blocks would never get their turn. */
static bool round_unfinished(struct rc_writeback *wb, const struct waiter *waiter)
{
	return !waiter->thorough && (waiter->unlogged ? wb->deserted_unlogged : wb->deserted) &&
	       wb->nr_unwritable && !list_empty(&wb->sweep);
}

/* Call with the writeback lock, which this drops. */
static int await(struct rc_writeback *wb, struct waiter *waiter)
{
	if (waiter->pending) {
		init_completion(&waiter->done);
		list_add(&waiter->list, &wb->waiters);
		wb->nr_drainers += waiter->everything;
		mutex_unlock(&wb->lock);

		/* Sending the first writes from here saves an fsync the wait for a worker. */
		rc_writeback_run(wb);
		/* A drain may take minutes, and is no hung task. */
		wait_for_completion_state(&waiter->done, TASK_IDLE);

		mutex_lock(&wb->lock);
		wb->nr_drainers -= waiter->everything;
		list_del(&waiter->list);
		if (waiter->pending && !waiter->thorough)
			desert(wb, waiter);
	}
	mutex_unlock(&wb->lock);
	return waiter->error;
}

static int await_everything(struct rc_writeback *wb, bool thorough)
{
	struct waiter waiter = { .everything = true, .thorough = thorough };

	mutex_lock(&wb->lock);
	if (round_unfinished(wb, &waiter)) {
		mutex_unlock(&wb->lock);
		return -EIO;
	}
	if (atomic_long_read(&wb->dirty->total))
		rc_harvest_all(wb);
	waiter.ticket = ++wb->ticket;
	waiter.pending = wb->nr_queued;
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

/* Call with the shard's lock. */
static void mark(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block,
		 struct waiter *waiter)
{
	if (block->state == RC_DIRTY || block->state == RC_DUE)
		rc_harvest_block(wb, shard, block);
	if (block->state < RC_QUEUED || block->awaited)
		return;

	block->awaited = true;
	waiter->pending++;
	if (block->state != RC_WRITING) {
		block->state = RC_QUEUED;
		list_move_tail(&block->list, &wb->urgent);
	}
}

static int await_marked(struct rc_writeback *wb, struct waiter *waiter)
{
	rc_sort_blocks(&wb->urgent);
	return await(wb, waiter);
}

int rc_writeback_bios(struct rc_writeback *wb, struct bio_list *bios)
{
	struct waiter waiter = { .thorough = true };
	struct rc_block *block;
	struct bio *bio;

	mutex_lock(&wb->lock);
	bio_list_for_each(bio, bios) {
		u64 nr = rc_block_of(bio->bi_iter.bi_sector);
		struct rc_shard *shard = rc_shard_of(wb->store, nr);

		spin_lock(&shard->lock);
		for (; nr < rc_block_after(bio_end_sector(bio)); nr++) {
			for (block = rc_index_find(shard, nr); block; block = block->older)
				mark(wb, shard, block, &waiter);
		}
		spin_unlock(&shard->lock);
	}
	return await_marked(wb, &waiter);
}

static void mark_list(struct rc_writeback *wb, struct list_head *list, struct waiter *waiter,
		      bool (*wanted)(const struct rc_block *))
{
	struct rc_block *block, *next;

	list_for_each_entry_safe(block, next, list, list) {
		struct rc_shard *shard = rc_shard_of(wb->store, block->nr);

		spin_lock(&shard->lock);
		if (wanted(block))
			mark(wb, shard, block, waiter);
		spin_unlock(&shard->lock);
	}
}

static bool is_unlogged(const struct rc_block *block)
{
	return !block->pin;
}

static bool is_unwritable(const struct rc_block *block)
{
	return block->trouble == RC_UNWRITABLE;
}

/* Wait for the queued blocks that are @wanted, of which there are *@count. */
static int await_queued(struct rc_writeback *wb, const unsigned long *count,
			bool (*wanted)(const struct rc_block *))
{
	struct waiter waiter = { .unlogged = wanted == is_unlogged };
	unsigned int i;

	mutex_lock(&wb->lock);
	if (*count && round_unfinished(wb, &waiter)) {
		waiter.error = -EIO;
	} else if (*count) {
		mark_list(wb, &wb->sweep, &waiter, wanted);
		mark_list(wb, &wb->blocked, &waiter, wanted);
		mark_list(wb, &wb->failed, &waiter, wanted);
		for (i = 0; i < RC_MAX_WRITES; i++)
			mark_list(wb, &wb->writes[i].blocks, &waiter, wanted);
	}
	return await_marked(wb, &waiter);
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
	u64 oldest = U64_MAX;
	unsigned int i;

	mutex_lock(&wb->lock);
	oldest = oldest_in(&wb->urgent, oldest);
	oldest = oldest_in(&wb->sweep, oldest);
	oldest = oldest_in(&wb->blocked, oldest);
	oldest = oldest_in(&wb->failed, oldest);
	for (i = 0; i < RC_MAX_WRITES; i++)
		oldest = oldest_in(&wb->writes[i].blocks, oldest);
	mutex_unlock(&wb->lock);
	return oldest;
}
