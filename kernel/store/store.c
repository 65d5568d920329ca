// SPDX-License-Identifier: GPL-2.0
/*
 * Memory is taken on demand up to the capacity, and after that by recycling
 * clean blocks. Each shard keeps its own LRU lists; eviction works on the shard
 * whose list has the oldest end, which comes close to one global list.
 */

#include "compat.h"
#include "policy/pressure.h"
#include "store/store.h"

/* Choosing a shard looks at all of them, so a choice lasts for this part of the cache. */
#define VICTIM_FRACTION 512U

static struct kmem_cache *block_slab;

int __init rc_store_module_init(void)
{
	BUILD_BUG_ON_MSG(PAGE_SIZE != RC_BLOCK_SIZE, "dm-ramcache needs 4 KiB pages");

	block_slab = KMEM_CACHE(rc_block, 0);
	return block_slab ? 0 : -ENOMEM;
}

void rc_store_module_exit(void)
{
	kmem_cache_destroy(block_slab);
}

static struct rc_block *block_at(const struct rb_node *node)
{
	return rb_entry_safe(node, struct rc_block, node);
}

/* The first block whose number is @nr or more. */
struct rc_block *rc_index_find_from(struct rc_shard *shard, u64 nr)
{
	struct rb_node *node = shard->index.rb_node;
	struct rc_block *best = NULL;

	lockdep_assert_held(&shard->lock);
	while (node) {
		struct rc_block *block = block_at(node);

		if (block->nr == nr)
			return block;
		if (block->nr > nr)
			best = block;
		node = block->nr > nr ? node->rb_left : node->rb_right;
	}
	return best;
}

struct rc_block *rc_index_find(struct rc_shard *shard, u64 nr)
{
	struct rc_block *block = rc_index_find_from(shard, nr);

	return block && block->nr == nr ? block : NULL;
}

static bool index_less(struct rb_node *a, const struct rb_node *b)
{
	return block_at(a)->nr < block_at(b)->nr;
}

void rc_index_add(struct rc_shard *shard, struct rc_block *block)
{
	rb_add(&block->node, &shard->index, index_less);
}

struct rc_block *rc_index_add_version(struct rc_shard *shard, struct list_head *blanks,
				      struct rc_block *older, u64 nr, u8 overwritten)
{
	struct rc_block *block = list_first_entry(blanks, struct rc_block, list);

	list_del(&block->list);
	block->nr = nr;
	if (!older) {
		/* The log takes whole blocks, and must not get what this one held before. */
		if (overwritten != RC_ALL_SECTORS)
			rc_block_clear(block);
		rc_index_add(shard, block);
		return block;
	}

	if (overwritten != RC_ALL_SECTORS)
		rc_block_copy(block, older);
	block->valid = older->valid;
	block->written = older->written;
	block->hot = older->hot;
	block->older = older;
	older->shadowed = true;
	rb_replace_node(&older->node, &block->node, &shard->index);
	return block;
}

bool rc_fences_touch(const struct rc_fences *fences, u64 first, u64 end)
{
	const struct rc_fence *fence;

	rc_for_each_fence(fence, fences) {
		if (rc_sector_of(first) < fence->end && fence->start < rc_sector_of(end))
			return true;
	}
	return false;
}

void rc_lru_add(struct rc_shard *shard, struct rc_block *block, u64 now)
{
	struct rc_lru *lru = &shard->lru[block->hot];

	block->state = RC_CLEAN;
	block->since = now;
	if (!lru->count)
		WRITE_ONCE(lru->oldest, now);
	list_add_tail(&block->list, &lru->blocks);
	WRITE_ONCE(lru->count, lru->count + 1);
}

void rc_lru_remove(struct rc_shard *shard, struct rc_block *block)
{
	struct rc_lru *lru = &shard->lru[block->hot];

	if (list_is_first(&block->list, &lru->blocks) && lru->count > 1)
		WRITE_ONCE(lru->oldest, list_next_entry(block, list)->since);
	list_del(&block->list);
	WRITE_ONCE(lru->count, lru->count - 1);
}

unsigned long rc_store_count_clean(struct rc_store *store, bool hot)
{
	unsigned long count = 0;
	struct rc_shard *shard;

	rc_for_each_shard(shard, store)
		count += READ_ONCE(shard->lru[hot].count);
	return count;
}

static bool choose_victim_among(struct rc_store *store, bool hot)
{
	u64 oldest = U64_MAX;
	unsigned int i;

	for (i = 0; i < RC_SHARDS; i++) {
		struct rc_lru *lru = &store->shards[i].lru[hot];

		if (READ_ONCE(lru->count) && READ_ONCE(lru->oldest) < oldest) {
			oldest = READ_ONCE(lru->oldest);
			WRITE_ONCE(store->victim, i);
		}
	}
	WRITE_ONCE(store->victim_hot, hot);
	return oldest != U64_MAX;
}

static bool choose_victim(struct rc_store *store)
{
	unsigned long used = atomic_long_read(&store->used);
	bool hot = rc_store_count_clean(store, false) < rc_cold_floor(used);

	if (!choose_victim_among(store, hot) && !choose_victim_among(store, !hot))
		return false;
	WRITE_ONCE(store->victim_quota, rc_clamp(used / VICTIM_FRACTION, 1, RC_CHUNK_BLOCKS));
	return true;
}

static unsigned int evict_from(struct rc_shard *shard, bool hot, struct list_head *list,
			       unsigned int count)
{
	struct rc_lru *lru = &shard->lru[hot];
	unsigned int evicted;

	spin_lock(&shard->lock);
	for (evicted = 0; evicted < count && lru->count; evicted++) {
		struct rc_block *block = list_first_entry(&lru->blocks, struct rc_block, list);

		rc_lru_remove(shard, block);
		rb_erase(&block->node, &shard->index);
		*block = (struct rc_block){ .page = block->page };
		list_add_tail(&block->list, list);
	}
	spin_unlock(&shard->lock);
	return evicted;
}

/* Move up to @count clean blocks out of the index and onto @list. */
static unsigned int evict(struct rc_store *store, struct list_head *list, unsigned int count)
{
	unsigned int evicted = 0;

	while (evicted < count) {
		int quota = READ_ONCE(store->victim_quota);
		unsigned int got;

		if (quota <= 0) {
			if (!choose_victim(store))
				break;
			continue;
		}
		got = evict_from(&store->shards[READ_ONCE(store->victim)],
				 READ_ONCE(store->victim_hot), list,
				 min_t(unsigned int, quota, count - evicted));
		WRITE_ONCE(store->victim_quota, got ? quota - got : 0);
		evicted += got;
	}
	return evicted;
}

static void *alloc_block(gfp_t gfp, void *unused)
{
	struct rc_block *block;

	gfp |= __GFP_NOWARN | __GFP_NOMEMALLOC | __GFP_NORETRY;
	block = kmem_cache_alloc(block_slab, gfp);
	if (!block)
		return NULL;
	block->page = alloc_page(gfp);
	if (!block->page) {
		kmem_cache_free(block_slab, block);
		return NULL;
	}
	return block;
}

static void free_block(void *element, void *unused)
{
	struct rc_block *block = element;

	/* A write to a log that has stopped answering may still hold the page. */
	put_page(block->page);
	kmem_cache_free(block_slab, block);
}

/*
 * No direct reclaim, even in a worker. It could start no I/O from here, so on a
 * machine that swaps it would scan all memory in vain while the swap writes wait.
 */
static bool grow(struct rc_store *store, struct list_head *list, bool reserved)
{
	struct rc_block *block;

	if (!rc_inc_below(&store->used, READ_ONCE(store->capacity)))
		return false;
	block = reserved ? mempool_alloc(&store->reserve, GFP_NOWAIT) :
			   alloc_block(GFP_NOWAIT, NULL);
	if (!block) {
		atomic_long_dec(&store->used);
		return false;
	}
	*block = (struct rc_block){ .page = block->page };
	list_add_tail(&block->list, list);
	return true;
}

unsigned int rc_store_get(struct rc_store *store, struct list_head *list, unsigned int count)
{
	unsigned int got = 0;

	while (got < count && grow(store, list, false))
		got++;
	return got + evict(store, list, count - got);
}

bool rc_store_get_reserved(struct rc_store *store, struct list_head *list)
{
	return grow(store, list, true);
}

void rc_store_put(struct rc_store *store, struct rc_block *block)
{
	mempool_free(block, &store->reserve);
	atomic_long_dec(&store->used);
}

void rc_store_put_list(struct rc_store *store, struct list_head *list)
{
	struct rc_block *block, *next;

	list_for_each_entry_safe(block, next, list, list)
		rc_store_put(store, block);
	INIT_LIST_HEAD(list);
}

static unsigned int release(struct rc_store *store, unsigned int count)
{
	LIST_HEAD(list);

	count = evict(store, &list, count);
	rc_store_put_list(store, &list);
	return count;
}

void rc_store_shrink(struct rc_store *store, unsigned long keep)
{
	/* Counted once, so that readers who refill the cache cannot keep us here. */
	unsigned long excess = rc_excess(atomic_long_read(&store->used), keep);

	while (excess) {
		unsigned int released = release(store, rc_min(excess, RC_LOCK_BATCH));

		if (!released)
			break;
		excess -= released;
		cond_resched();
	}
}

static unsigned long shrinker_count(struct shrinker *shrinker, struct shrink_control *control)
{
	struct rc_store *store = rc_shrinker_data(shrinker);

	return rc_store_count_clean(store, false) + rc_store_count_clean(store, true);
}

static unsigned long shrinker_scan(struct shrinker *shrinker, struct shrink_control *control)
{
	unsigned int released = release(rc_shrinker_data(shrinker), control->nr_to_scan);

	return released ? released : SHRINK_STOP;
}

int rc_store_init(struct rc_store *store, struct rc_context *ctx)
{
	struct rc_shard *shard;

	store->ctx = ctx;
	rc_for_each_shard(shard, store) {
		spin_lock_init(&shard->lock);
		INIT_LIST_HEAD(&shard->lru[false].blocks);
		INIT_LIST_HEAD(&shard->lru[true].blocks);
		INIT_LIST_HEAD(&shard->open);
		INIT_LIST_HEAD(&shard->streaming);
		INIT_LIST_HEAD(&shard->frozen);
		INIT_LIST_HEAD(&shard->due);
		INIT_LIST_HEAD(&shard->written);
		INIT_LIST_HEAD(&shard->flushing);
		INIT_LIST_HEAD(&shard->fills);
	}
	if (mempool_init(&store->reserve, RC_RESERVE_BLOCKS, alloc_block, free_block, NULL))
		return -ENOMEM;
	store->shrinker = rc_shrinker_create(shrinker_count, shrinker_scan, store);
	return store->shrinker ? 0 : -ENOMEM;
}

void rc_store_destroy(struct rc_store *store)
{
	struct rc_block *newest, *next, *block, *older;
	struct rc_shard *shard;

	rc_shrinker_destroy(store->shrinker);
	rc_for_each_shard(shard, store) {
		rbtree_postorder_for_each_entry_safe(newest, next, &shard->index, node) {
			for (block = newest; block; block = older) {
				older = block->older;
				rc_store_put(store, block);
			}
			cond_resched();
		}
	}
	WARN_ON(atomic_long_read(&store->used));
	mempool_exit(&store->reserve);
}
