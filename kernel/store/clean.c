// SPDX-License-Identifier: GPL-2.0
/*
 * Each shard keeps its clean blocks on LRU lists, by NUMA node and by heat. Eviction
 * works on a list whose end is about the oldest, which comes close to one global list.
 */

#include <linux/mm.h>
#include <linux/nodemask.h>
#include <linux/slab.h>

#include "policy/evict.h"
#include "store/clean.h"

/* MemAvailable is told of about this many fewer than a list has, so a hit does not change it. */
#define REPORT_BLOCKS 16

static void count_blocks(struct rc_shard *shard, int nid, struct rc_lru *lru, long change)
{
	struct rc_lists *lists = &shard->lists[nid];
	long blocks, unreported, pages;

	WRITE_ONCE(lru->count, lru->count + change);
	blocks = lists->lru[RC_STALE].count + lists->lru[RC_COLD].count + lists->lru[RC_HOT].count;
	unreported = blocks - (lists->reported << RC_PAGE_BLOCK_BITS);
	if (unreported >= 0 && unreported < 3 * REPORT_BLOCKS)
		return;
	pages = rc_excess(blocks, REPORT_BLOCKS) >> RC_PAGE_BLOCK_BITS;
	mod_node_page_state(NODE_DATA(nid), NR_KERNEL_MISC_RECLAIMABLE, pages - lists->reported);
	lists->reported = pages;
}

static struct rc_lru *lru_of(struct rc_shard *shard, const struct rc_block *block)
{
	return &shard->lists[block->nid].lru[block->hot ? RC_HOT : RC_COLD];
}

void rc_lru_add(struct rc_shard *shard, struct rc_block *block, u64 now)
{
	struct rc_lru *lru = lru_of(shard, block);

	block->state = RC_CLEAN;
	block->since = now;
	if (!lru->count)
		WRITE_ONCE(lru->oldest, now);
	list_add_tail(&block->list, &lru->blocks);
	count_blocks(shard, block->nid, lru, 1);
}

void rc_lru_remove(struct rc_shard *shard, struct rc_block *block)
{
	struct rc_lru *lru = lru_of(shard, block);

	if (list_is_first(&block->list, &lru->blocks) && lru->count > 1)
		WRITE_ONCE(lru->oldest, list_next_entry(block, list)->since);
	list_del(&block->list);
	count_blocks(shard, block->nid, lru, -1);
}

static void count_node(struct rc_store *store, int nid, struct rc_census *census)
{
	unsigned int i, heat, start = raw_smp_processor_id() * RC_SHARDS / num_online_cpus();
	u64 now = rc_now_ms();

	for (i = 0; i < RC_SHARDS; i++) {
		unsigned int index = (start + i) % RC_SHARDS;
		/* Not by way of the shard, whose cache line is busy. */
		struct rc_lists *lists = &store->lists[index * nr_node_ids + nid];

		for (heat = 0; heat < RC_NR_HEATS; heat++) {
			unsigned long count = READ_ONCE(lists->lru[heat].count);
			struct rc_candidate *best = &census->of[heat];
			u64 age_ms;

			if (!count)
				continue;
			age_ms = rc_excess(now, READ_ONCE(lists->lru[heat].oldest));
			if (!best->count || rc_clearly_older(age_ms, best->age_ms)) {
				best->shard = &store->shards[index];
				best->nid = nid;
				best->age_ms = age_ms;
			}
			best->count += count;
		}
	}
}

void rc_clean_census(struct rc_store *store, int nid, struct rc_census *census)
{
	*census = (struct rc_census){};
	if (nid != NUMA_NO_NODE) {
		count_node(store, nid, census);
		return;
	}
	for_each_online_node(nid)
		count_node(store, nid, census);
}

unsigned long rc_store_count_clean(struct rc_store *store, bool hot)
{
	struct rc_census census;

	rc_clean_census(store, NUMA_NO_NODE, &census);
	return census.of[hot ? RC_HOT : RC_COLD].count;
}

unsigned int rc_clean_evict(struct rc_store *store, const struct rc_census *census,
			    enum rc_heat heat, struct list_head *list, unsigned int count)
{
	const struct rc_candidate *from = &census->of[heat];
	struct rc_shard *shard = from->shard;
	struct rc_lru *lru = &shard->lists[from->nid].lru[heat];
	unsigned int evicted, quota = heat == RC_STALE ? count : READ_ONCE(store->batch);
	struct rc_block *block;
	u64 next = 0;

	spin_lock(&shard->lock);
	for (evicted = 0; evicted < count && (block = rc_first_block(&lru->blocks)); evicted++) {
		/* Other lists may be older by now. But what came in one piece goes in one. */
		if (evicted >= quota && block->nr != next)
			break;
		next = block->nr + 1;
		if (heat != RC_STALE)
			rb_erase(&block->node, &shard->index);
		list_move_tail(&block->list, list);
	}
	block = rc_first_block(&lru->blocks);
	if (block)
		WRITE_ONCE(lru->oldest, block->since);
	count_blocks(shard, from->nid, lru, -(long)evicted);
	spin_unlock(&shard->lock);
	return evicted;
}

static enum rc_heat heat_to_recycle(struct rc_store *store, const struct rc_census *census)
{
	unsigned long cold = census->of[RC_COLD].count;

	if (census->of[RC_STALE].count)
		return RC_STALE;
	if (cold && cold >= rc_cold_floor(rc_pool_blocks(&store->pool)))
		return RC_COLD;
	return census->of[RC_HOT].count ? RC_HOT : RC_COLD;
}

unsigned int rc_clean_recycle(struct rc_store *store, struct list_head *list, unsigned int count)
{
	unsigned int evicted = 0;
	struct rc_census census;
	enum rc_heat heat;

	while (evicted < count) {
		rc_clean_census(store, NUMA_NO_NODE, &census);
		heat = heat_to_recycle(store, &census);
		if (!census.of[heat].count)
			break;
		evicted += rc_clean_evict(store, &census, heat, list, count - evicted);
	}
	return evicted;
}

static void take_place(struct rc_shard *shard, struct rc_block *block, struct rc_block *blank)
{
	struct page *page = blank->page;
	int nid = blank->nid;

	list_del(&blank->list);
	*blank = *block;
	blank->page = page;
	blank->nid = nid;
	rc_block_copy(blank, block);
	rb_replace_node(&block->node, &blank->node, &shard->index);
	if (nid == block->nid) {
		list_replace(&block->list, &blank->list);
	} else {
		rc_lru_remove(shard, block);
		rc_lru_add(shard, blank, rc_now_ms());
	}
}

bool rc_clean_move(struct rc_store *store, struct rc_block *block, struct list_head *blanks)
{
	/* The block may be anyone's. Only the index can tell. */
	u64 nr = data_race(block->nr);
	struct rc_shard *shard = rc_shard_of(store, nr);
	bool clean;

	spin_lock(&shard->lock);
	clean = rc_index_find(shard, nr) == block && block->state == RC_CLEAN;
	if (clean)
		take_place(shard, block, rc_first_block(blanks));
	spin_unlock(&shard->lock);
	return clean;
}

void rc_clean_forget(struct rc_shard *shard)
{
	unsigned int nid, heat;

	spin_lock(&shard->lock);
	shard->index = RB_ROOT;
	for (nid = 0; nid < nr_node_ids; nid++) {
		struct rc_lru *lru = shard->lists[nid].lru;

		for (heat = RC_COLD; heat <= RC_HOT; heat++) {
			list_splice_tail_init(&lru[heat].blocks, &lru[RC_STALE].blocks);
			WRITE_ONCE(lru[RC_STALE].count, lru[RC_STALE].count + lru[heat].count);
			WRITE_ONCE(lru[heat].count, 0);
		}
	}
	spin_unlock(&shard->lock);
}

int rc_clean_init(struct rc_store *store)
{
	unsigned int i, heat;

	store->lists = kvcalloc(RC_SHARDS * nr_node_ids, sizeof(*store->lists), GFP_KERNEL);
	if (!store->lists)
		return -ENOMEM;
	for (i = 0; i < RC_SHARDS * nr_node_ids; i++) {
		for (heat = 0; heat < RC_NR_HEATS; heat++)
			INIT_LIST_HEAD(&store->lists[i].lru[heat].blocks);
	}
	for (i = 0; i < RC_SHARDS; i++)
		store->shards[i].lists = &store->lists[i * nr_node_ids];
	return 0;
}
