// SPDX-License-Identifier: GPL-2.0
/*
 * A sweep can be all of a large cache, so it is never sorted as a whole. Its blocks
 * wait in a tree by address, which stays in order while the lock is dropped. Only
 * its front is a list: the next block, and what has been put before that. Blocks
 * that are added behind the sweep's position wait until it comes round again.
 */

#include "writeback/writeback.h"

static struct rc_block *block_at(const struct rb_node *node)
{
	return rb_entry_safe(node, struct rc_block, sweep_node);
}

static bool sweep_less(struct rb_node *a, const struct rb_node *b)
{
	return block_at(a)->nr < block_at(b)->nr;
}

static struct rc_block *sorted_from(struct rc_writeback *wb, u64 nr)
{
	struct rb_node *node = wb->sorted.rb_node, *best = NULL;

	while (node) {
		bool reached = block_at(node)->nr >= nr;

		best = reached ? node : best;
		node = reached ? node->rb_left : node->rb_right;
	}
	return block_at(best);
}

void rc_sweep_add(struct rc_writeback *wb, struct rc_block *block, struct list_head *list)
{
	lockdep_assert_held(&wb->lock);
	block->sorted = !list;
	if (list) {
		list_add_tail(&block->list, list);
		return;
	}
	if (RB_EMPTY_ROOT(&wb->sorted))
		wb->position = 0;
	rb_add(&block->sweep_node, &wb->sorted, sweep_less);
}

void rc_sweep_remove(struct rc_writeback *wb, struct rc_block *block)
{
	lockdep_assert_held(&wb->lock);
	if (block->sorted)
		rb_erase(&block->sweep_node, &wb->sorted);
	else
		list_del(&block->list);
	block->sorted = false;
}

void rc_sweep_move(struct rc_writeback *wb, struct rc_block *block, struct list_head *list)
{
	rc_sweep_remove(wb, block);
	rc_sweep_add(wb, block, list);
}

struct rc_block *rc_sweep_first(struct rc_writeback *wb)
{
	struct rc_block *next = rc_first_block(&wb->sweep);

	if (next)
		return next;
	wb->pinning = false;
	next = sorted_from(wb, wb->position) ?: sorted_from(wb, 0);
	if (next) {
		wb->position = next->nr;
		rc_sweep_move(wb, next, &wb->sweep);
	}
	return next;
}

struct rc_block *rc_sweep_walk(struct rc_writeback *wb, struct rc_walk *walk)
{
	struct rc_block *block = walk->next;

	if (walk->seen % RC_LOCK_BATCH == 0) {
		if (walk->seen)
			rc_writeback_relax(wb);
		block = sorted_from(wb, walk->from);
	}
	if (!block)
		return NULL;
	walk->seen++;
	walk->from = block->nr + 1;
	walk->next = block_at(rb_next(&block->sweep_node));
	return block;
}

void rc_writeback_relax(struct rc_writeback *wb)
{
	mutex_unlock(&wb->lock);
	cond_resched();
	mutex_lock(&wb->lock);
}

void rc_writeback_relax_shard(struct rc_writeback *wb, struct rc_shard *shard)
{
	spin_unlock(&shard->lock);
	rc_writeback_relax(wb);
	spin_lock(&shard->lock);
}
