// SPDX-License-Identifier: GPL-2.0
/* The index, and the store's life. */

#include <linux/slab.h>

#include "store/clean.h"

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

static void index_add(struct rc_shard *shard, struct rc_block *block)
{
	rb_add(&block->node, &shard->index, index_less);
}

static void index_add_after(struct rc_shard *shard, struct rc_block *block, struct rc_block *before)
{
	struct rb_node *parent = &before->node, **link = &parent->rb_right;

	for (; *link; link = &parent->rb_left)
		parent = *link;
	rb_link_node(&block->node, parent, link);
	rb_insert_color(&block->node, &shard->index);
}

struct rc_block *rc_index_add(struct rc_shard *shard, struct rc_block *block, struct rc_gap *gap)
{
	if (block->nr < gap->end) {
		index_add_after(shard, block, gap->before);
	} else {
		struct rc_block *next = rc_index_find_from(shard, block->nr);

		if (next && next->nr == block->nr)
			return next;
		gap->end = next ? next->nr : U64_MAX;
		index_add(shard, block);
	}
	gap->before = block;
	return NULL;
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
		index_add(shard, block);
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

int rc_store_init(struct rc_store *store, struct rc_context *ctx)
{
	struct rc_shard *shard;

	store->ctx = ctx;
	spin_lock_init(&store->noted.lock);
	rc_for_each_shard(shard, store) {
		spin_lock_init(&shard->lock);
		INIT_LIST_HEAD(&shard->open);
		INIT_LIST_HEAD(&shard->streaming);
		INIT_LIST_HEAD(&shard->frozen);
		INIT_LIST_HEAD(&shard->due);
		INIT_LIST_HEAD(&shard->written);
		INIT_LIST_HEAD(&shard->flushing);
		INIT_LIST_HEAD(&shard->fills);
	}
	rc_stashes_init(store);
	return rc_pool_init(&store->pool) ?: rc_clean_init(store) ?: rc_reclaim_init(store);
}

void rc_store_destroy(struct rc_store *store)
{
	struct rc_block *newest, *next, *block, *older;
	struct rc_shard *shard;

	rc_reclaim_destroy(store);
	rc_for_each_shard(shard, store) {
		rbtree_postorder_for_each_entry_safe(newest, next, &shard->index, node) {
			for (block = newest; block; block = older) {
				older = block->older;
				rc_store_put(store, block);
			}
			cond_resched();
		}
	}
	rc_stashes_drain(store);
	rc_pool_destroy(&store->pool);
	kvfree(store->lists);
}
