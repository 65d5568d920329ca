// SPDX-License-Identifier: GPL-2.0
/*
 * Eviction goes by age, and so leaves holes: loose blocks in pages that are larger than a
 * block, and vacant frames in sheets. Moving clean blocks into some holes frees the pages
 * of the others. Dirty blocks stay where they are, since I/O reads them without a lock.
 */

#include <linux/nodemask.h>

#include "store/clean.h"

static bool has_dirty_blocks(const struct rc_isolated *isolated)
{
	unsigned int i;

	for (i = 0; i < isolated->count; i++) {
		/* A guess, which saves copying. */
		if (data_race(isolated->first[i].state) != RC_CLEAN)
			return true;
	}
	return false;
}

/* Returns how many pages the system got back. */
static unsigned int evacuate(struct rc_store *store, struct rc_isolated *isolated, int nid,
			     bool borrow)
{
	struct rc_block *block = isolated->first, *end = block + isolated->count;
	struct rc_pool *pool = &store->pool;
	LIST_HEAD(blank);
	LIST_HEAD(moved);

	if (has_dirty_blocks(isolated))
		return rc_pool_give(pool, &isolated->held);

	for (; block < end && isolated->nr_held < isolated->count; block++) {
		if (list_empty(&blank) && !rc_pool_take_loose(pool, nid, &blank, 1) &&
		    !(borrow && rc_pool_borrow(pool, &blank)))
			break;
		if (!rc_clean_move(store, block, &blank))
			continue;
		list_add(&block->list, &moved);
		isolated->nr_held++;
	}
	list_splice(&moved, &isolated->held);
	list_splice_tail(&blank, &isolated->held);
	return rc_pool_give(pool, &isolated->held);
}

unsigned int rc_compact_pages(struct rc_store *store, int nid, unsigned int tries)
{
	struct rc_isolated isolated;
	unsigned int freed = 0;

	while (tries-- && rc_pool_isolate_page(&store->pool, nid, &isolated))
		freed += evacuate(store, &isolated, nid, false);
	return freed;
}

void rc_compact_all(struct rc_store *store)
{
	struct rc_pool *pool = &store->pool;
	struct rc_isolated isolated;
	unsigned long tries;
	int nid;

	for_each_online_node(nid) {
		tries = READ_ONCE(pool->loose[nid].count);
		while (tries-- && rc_pool_isolate_page(pool, nid, &isolated)) {
			evacuate(store, &isolated, nid, false);
			cond_resched();
		}
	}
	tries = rc_pool_sheets(pool);
	while (tries-- && rc_pool_wastes_sheets(pool) && rc_pool_isolate_sheet(pool, &isolated)) {
		evacuate(store, &isolated, numa_node_id(), true);
		cond_resched();
	}
}
