// SPDX-License-Identifier: GPL-2.0
/* Giving memory back: when the system asks, when the cache shrinks, and after a suspend. */

#include <linux/mm.h>
#include <linux/swap.h>

#include "compat.h"
#include "policy/evict.h"
#include "store/clean.h"

/* What the worker frees before it lets others have their turn. */
#define STALE_BATCH (8 * RC_LOCK_BATCH)

static unsigned int release(struct rc_store *store, unsigned int count)
{
	LIST_HEAD(list);

	count = rc_clean_recycle(store, &list, count);
	rc_pool_give(&store->pool, &list);
	return count;
}

/* Counted once, so that readers who refill the cache cannot keep us here. */
static void release_down_to(struct rc_store *store, unsigned long keep)
{
	unsigned long excess;

	rc_stashes_drain(store);
	excess = rc_excess(rc_pool_blocks(&store->pool), keep);
	while (excess) {
		unsigned int released = release(store, rc_min(excess, RC_LOCK_BATCH));

		if (!released)
			break;
		excess -= released;
		cond_resched();
	}
}

void rc_store_drop_clean(struct rc_store *store)
{
	release_down_to(store, 0);
}

bool rc_store_trim(struct rc_store *store)
{
	unsigned int released = 1;
	int nid;

	if (!rc_pool_over_limit(&store->pool))
		return true;
	release_down_to(store, store->capacity);
	rc_compact_all(store);

	/* Make up for the holes that are left. */
	while (released && rc_pool_over_limit(&store->pool)) {
		released = release(store, RC_RUN_BLOCKS);
		for_each_online_node(nid)
			rc_compact_pages(store, nid, RC_RUN_BLOCKS);
		cond_resched();
	}
	return !rc_pool_over_limit(&store->pool);
}

static void free_stale(struct work_struct *work)
{
	struct rc_store *store = container_of(work, struct rc_store, stale_work);
	struct rc_census census;
	unsigned int freed;
	LIST_HEAD(list);

	for (freed = 0; freed < STALE_BATCH; freed += RC_LOCK_BATCH) {
		rc_clean_census(store, NUMA_NO_NODE, &census);
		if (!census.of[RC_STALE].count) {
			rc_stashes_drain(store);
			return;
		}
		rc_clean_evict(store, &census, RC_STALE, &list, RC_LOCK_BATCH);
		rc_pool_give(&store->pool, &list);
	}
	cond_resched();
	queue_work(system_long_wq, work);
}

void rc_store_forget(struct rc_store *store)
{
	struct rc_shard *shard;

	rc_for_each_shard(shard, store)
		rc_clean_forget(shard);
	queue_work(system_long_wq, &store->stale_work);
}

static unsigned long node_pages(int nid, enum node_stat_item item)
{
	return max(atomic_long_read(&NODE_DATA(nid)->vm_stat[item]), 0L);
}

/* A task that has to reclaim for itself may be about to meet the OOM killer. It gets anything. */
static unsigned long hot_to_spare(const struct rc_census *census, struct shrink_control *control)
{
	const struct rc_candidate *hot = &census->of[RC_HOT];
	unsigned long page_cache;

	if (!hot->count || !(current_is_kswapd() || control->gfp_mask & __GFP_NORETRY))
		return hot->count;
	page_cache = node_pages(control->nid, NR_ACTIVE_FILE) +
		     node_pages(control->nid, NR_INACTIVE_FILE);
	return rc_hot_to_spare(hot->count, hot->age_ms, (u64)page_cache * RC_PAGE_BLOCKS);
}

static unsigned long shrinker_count(struct shrinker *shrinker, struct shrink_control *control)
{
	struct rc_census census;

	rc_clean_census(rc_shrinker_data(shrinker), control->nid, &census);
	return census.of[RC_STALE].count + census.of[RC_COLD].count +
	       hot_to_spare(&census, control);
}

static unsigned long shrinker_scan(struct shrinker *shrinker, struct shrink_control *control)
{
	struct rc_store *store = rc_shrinker_data(shrinker);
	unsigned int evicted = 0, pages;
	struct rc_census census;
	enum rc_heat heat;
	LIST_HEAD(list);

	while (evicted < control->nr_to_scan) {
		rc_clean_census(store, control->nid, &census);
		for (heat = RC_STALE; heat < RC_HOT && !census.of[heat].count; heat++)
			;
		if (heat == RC_HOT && !hot_to_spare(&census, control))
			break;
		evicted += rc_clean_evict(store, &census, heat, &list,
					  control->nr_to_scan - evicted);
	}
	pages = rc_pool_give(&store->pool, &list) + rc_stashes_drain(store);
	rc_note_reclaimed(pages + rc_compact_pages(store, control->nid, evicted));
	return evicted ?: SHRINK_STOP;
}

int rc_reclaim_init(struct rc_store *store)
{
	INIT_WORK(&store->stale_work, free_stale);
	store->shrinker = rc_shrinker_create(shrinker_count, shrinker_scan, store);
	return store->shrinker ? 0 : -ENOMEM;
}

void rc_reclaim_destroy(struct rc_store *store)
{
	if (!store->shrinker)
		return;
	rc_shrinker_destroy(store->shrinker);
	cancel_work_sync(&store->stale_work);
	rc_store_drop_clean(store);
}
