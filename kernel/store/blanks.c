// SPDX-License-Identifier: GPL-2.0
/*
 * Memory is taken on demand up to the limit, and after that by recycling clean blocks.
 * Each processor fetches blanks in batches and keeps them in a stash, so that a single
 * block touches nothing that is shared.
 *
 * A large request should have contiguous memory, or the disk gets it in many small ones.
 * Blocks that a stream left are contiguous as they are. Others are given to the system,
 * in exchange for runs.
 */

#include <linux/nodemask.h>

#include "store/clean.h"

/* The parts of the cache that all processors together fetch ahead, and may keep. */
#define BATCH_FRACTION 512U
#define STASH_FRACTION 32U

void rc_store_resize(struct rc_store *store, u64 bytes)
{
	unsigned long capacity = rc_pool_set_limit(&store->pool, bytes);
	unsigned long share = capacity / num_online_cpus();

	WRITE_ONCE(store->capacity, capacity);
	WRITE_ONCE(store->batch, rc_clamp(share / BATCH_FRACTION, 1, RC_CHUNK_BLOCKS));
	WRITE_ONCE(store->stash_size, rc_min(share / STASH_FRACTION, 3 * RC_CHUNK_BLOCKS));
}

/* Move to @list those of @blocks that make up half a run or more. Returns how many. */
static unsigned int pick_runs(struct list_head *blocks, struct list_head *list)
{
	struct rc_block *block, *next, *first = NULL;
	unsigned int length = 0, picked = 0;

	list_for_each_entry_safe(block, next, blocks, list) {
		if (!length++)
			first = block;
		if (!list_is_last(&block->list, blocks) &&
		    rc_block_data(block) + RC_BLOCK_SIZE == rc_block_data(next))
			continue;
		if (length >= RC_RUN_BLOCKS / 2) {
			list_bulk_move_tail(list, &first->list, &block->list);
			picked += length;
		}
		length = 0;
	}
	return picked;
}

static unsigned int fetch_runs(struct rc_store *store, struct list_head *list, unsigned int count)
{
	struct rc_pool *pool = &store->pool;
	unsigned int got = rc_pool_grow(pool, list, count), total;
	LIST_HEAD(old);
	int nid;

	if (got == count || !rc_pool_finds_runs(pool))
		return got;
	if (READ_ONCE(pool->nr_loose) < count) {
		total = got + rc_clean_recycle(store, &old, count - got);
		got += pick_runs(&old, list);
		if (total - got < RC_RUN_BLOCKS) {
			list_splice_tail(&old, list);
			return total;
		}
		rc_pool_give(pool, &old);
	}
	for_each_online_node(nid)
		rc_compact_pages(store, nid, count);
	return got + rc_pool_grow(pool, list, count - got);
}

static unsigned int fetch(struct rc_store *store, struct list_head *list, unsigned int count,
			  bool large)
{
	unsigned int got = large ? fetch_runs(store, list, count) : 0;

	got += rc_pool_take_loose(&store->pool, numa_node_id(), list, count - got);
	got += rc_pool_grow(&store->pool, list, count - got);
	return got + rc_clean_recycle(store, list, count - got);
}

/* The task may move to another processor at any moment, which does no harm. */
static struct rc_stash *own_stash(struct rc_store *store)
{
	return &store->stashes[raw_smp_processor_id() % RC_STASHES];
}

static unsigned int hand_out(struct list_head *from, struct list_head *list, unsigned int count)
{
	struct rc_block *block;
	unsigned int got;

	for (got = 0; got < count && (block = rc_first_block(from)); got++) {
		list_del(&block->list);
		*block = (struct rc_block){ .page = block->page, .nid = block->nid };
		list_add_tail(&block->list, list);
	}
	return got;
}

unsigned int rc_store_get(struct rc_store *store, struct list_head *list, unsigned int count)
{
	struct rc_stash *stash = own_stash(store);
	bool large = count >= RC_RUN_BLOCKS;
	unsigned int got, fetched;
	LIST_HEAD(fresh);

	spin_lock(&stash->lock);
	got = hand_out(&stash->blanks[large], list, count);
	stash->count -= got;
	spin_unlock(&stash->lock);
	if (got == count)
		return got;

	/* Loose blocks would keep the very pages that have to go. */
	if (rc_pool_over_limit(&store->pool)) {
		rc_clean_recycle(store, &fresh, count - got);
		return got + hand_out(&fresh, list, count - got);
	}
	fetched = fetch(store, &fresh, max(count - got, READ_ONCE(store->batch)), large);
	count = hand_out(&fresh, list, count - got);
	if (fetched > count) {
		spin_lock(&stash->lock);
		list_splice_tail(&fresh, &stash->blanks[large]);
		stash->count += fetched - count;
		spin_unlock(&stash->lock);
	}
	return got + count;
}

static void empty_stash(struct rc_stash *stash, struct list_head *list)
{
	lockdep_assert_held(&stash->lock);
	list_splice_init(&stash->blanks[false], list);
	list_splice_init(&stash->blanks[true], list);
	stash->count = 0;
}

unsigned int rc_stashes_drain(struct rc_store *store)
{
	struct rc_stash *stash;
	unsigned int freed = 0;
	LIST_HEAD(list);

	for (stash = store->stashes; stash < store->stashes + RC_STASHES; stash++) {
		/* A block that is just arriving can wait for the next time. */
		if (!data_race(stash->count))
			continue;
		spin_lock(&stash->lock);
		empty_stash(stash, &list);
		spin_unlock(&stash->lock);
		freed += rc_pool_give(&store->pool, &list);
	}
	return freed;
}

bool rc_store_get_reserved(struct rc_store *store, struct list_head *list)
{
	LIST_HEAD(reserved);

	/* What the reserve has lent may have ended up with another processor. */
	rc_stashes_drain(store);
	return rc_pool_take_reserved(&store->pool, &reserved) && hand_out(&reserved, list, 1);
}

static void keep(struct rc_store *store, struct list_head *list, unsigned int count)
{
	struct rc_stash *stash = own_stash(store);
	LIST_HEAD(surplus);

	spin_lock(&stash->lock);
	/* In front, so that a write which ran out of room goes on with the same run. */
	list_splice_init(list, &stash->blanks[count >= RC_RUN_BLOCKS]);
	stash->count += count;
	if (stash->count > READ_ONCE(store->stash_size) || rc_pool_needs_blocks(&store->pool))
		empty_stash(stash, &surplus);
	spin_unlock(&stash->lock);
	rc_pool_give(&store->pool, &surplus);
}

void rc_store_put(struct rc_store *store, struct rc_block *block)
{
	LIST_HEAD(list);

	list_add(&block->list, &list);
	keep(store, &list, 1);
}

void rc_store_put_list(struct rc_store *store, struct list_head *list)
{
	struct list_head *entry;
	unsigned int count = 0;

	list_for_each(entry, list)
		count++;
	if (count)
		keep(store, list, count);
}

void rc_stashes_init(struct rc_store *store)
{
	struct rc_stash *stash;

	for (stash = store->stashes; stash < store->stashes + RC_STASHES; stash++) {
		spin_lock_init(&stash->lock);
		INIT_LIST_HEAD(&stash->blanks[false]);
		INIT_LIST_HEAD(&stash->blanks[true]);
	}
}
