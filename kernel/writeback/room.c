// SPDX-License-Identifier: GPL-2.0
/*
 * Room in the log. Once that is half full, the blocks that keep its oldest part alive
 * are written home. Those that would take long over it are also logged again, so that
 * writers need not wait for a minute of seeks, or for a bad sector.
 */

#include "writeback/writeback.h"

/* A sweep under way is interrupted each time that this part of the log has been filled. */
#define LOOK_FRACTION 16U

/* A full log fills no further, so then it goes by time. A look visits every dirty block. */
#define MIN_REST_MS 100U
#define REST_FACTOR 20U

/* The front of the sweep is searched under the lock, so it must stay short. */
#define MAX_HASTENED 16384U

/* More blocks than this part of the log would only chase each other round it. */
#define CARRY_FRACTION 8U

/* Scattered blocks are carried forward if they need more than this part of a second. */
#define SLOW_FRACTION 8U

static struct rb_node *first_born_from(struct rc_shard *shard, u64 time)
{
	struct rb_node *node = shard->ageing.rb_root.rb_node, *best = NULL;

	while (node) {
		if (rb_entry(node, struct rc_block, age_node)->since >= time) {
			best = node;
			node = node->rb_left;
		} else {
			node = node->rb_right;
		}
	}
	return best;
}

static void take_pinning(struct rc_writeback *wb, struct rc_shard *shard, const unsigned long *pins)
{
	unsigned int seen = 0;
	struct rb_node *node;
	u64 since = 0;

	spin_lock(&shard->lock);
	node = rb_first_cached(&shard->ageing);
	while (node) {
		struct rc_block *block = rb_entry(node, struct rc_block, age_node);

		/* The place can be found again only where the time changes. */
		if (++seen > RC_LOCK_BATCH && block->since != since) {
			since = block->since;
			seen = 0;
			rc_writeback_relax_shard(wb, shard);
			node = first_born_from(shard, since);
			continue;
		}
		since = block->since;
		node = rb_next(node);
		if (test_bit(block->pin, pins))
			rc_harvest_block(wb, shard, block, NULL);
	}
	spin_unlock(&shard->lock);
}

static bool pins_any(const struct rc_block *block, const unsigned long *pins)
{
	return !block->stream && test_bit(READ_ONCE(block->pin), pins);
}

static bool is_worth_carrying(struct rc_writeback *wb, const unsigned long *pins)
{
	u64 most = wb->dirty->space.ring_blocks / CARRY_FRACTION, blocks = 0, runs = 0, next = 0;
	struct rc_walk walk = {};
	struct rc_block *block;

	while ((block = rc_sweep_walk(wb, &walk))) {
		if (!pins_any(block, pins))
			continue;
		if (++blocks > most)
			return false;
		runs += block->nr != next;
		next = block->nr + 1;
	}
	/* Logging them must cost much less than the seeks. */
	return runs > wb->pace.run_rate / SLOW_FRACTION &&
	       blocks * wb->pace.run_rate * CARRY_FRACTION < runs * wb->pace.bandwidth;
}

static void carry_sweep(struct rc_writeback *wb, const unsigned long *pins)
{
	struct rc_walk walk = {};
	struct rc_block *block;

	while ((block = rc_sweep_walk(wb, &walk))) {
		if (pins_any(block, pins))
			rc_dirty_log_again(wb->dirty, block);
	}
}

/* In order of address, the block that holds the tail could be the last of a long sweep. */
static void hasten_eldest(struct rc_writeback *wb)
{
	DECLARE_BITMAP(pins, RC_PINS);
	unsigned int left = MAX_HASTENED;
	struct rc_walk walk = {};
	struct rc_block *block;

	rc_space_eldest(&wb->dirty->space, pins);
	while (left && (block = rc_sweep_walk(wb, &walk))) {
		if (!pins_any(block, pins))
			continue;
		rc_sweep_move(wb, block, &wb->sweep);
		wb->pinning = true;
		left--;
	}
}

/* The list turns round once, which keeps our place in it while the lock is dropped. */
static void carry_failed(struct rc_writeback *wb, const unsigned long *pins)
{
	unsigned long left = wb->nr_unwritable;
	struct rc_block *block;

	while (left && (block = rc_first_block(&wb->failed))) {
		list_move_tail(&block->list, &wb->failed);
		if (test_bit(READ_ONCE(block->pin), pins))
			rc_dirty_log_again(wb->dirty, block);
		if (--left % RC_LOCK_BATCH == 0)
			rc_writeback_relax(wb);
	}
}

static bool is_stuck(struct rc_writeback *wb)
{
	return READ_ONCE(wb->dirty->space.live) && rc_dirty_awaited(wb->dirty) &&
	       rc_space_nearly_full(&wb->dirty->space) && rc_now_ms() >= wb->room_at;
}

void rc_room_make(struct rc_writeback *wb)
{
	struct rc_space *space = &wb->dirty->space;
	u64 began = rc_now_ms();
	DECLARE_BITMAP(pins, RC_PINS);
	struct rc_shard *shard;

	/* A block may have failed since the last look, and a full log brings no new commit. */
	if (!list_empty(&wb->failed) || is_stuck(wb))
		wb->log_head = 0;
	wb->room_at = rc_max(wb->room_at, began + MIN_REST_MS);
	if (!READ_ONCE(space->live) || !rc_space_crowded(space, &wb->log_head, pins))
		return;

	rc_for_each_shard(shard, wb->store)
		take_pinning(wb, shard, pins);

	if (wb->nr_unwritable <= space->ring_blocks / CARRY_FRACTION)
		carry_failed(wb, pins);
	if (is_worth_carrying(wb, pins))
		carry_sweep(wb, pins);
	else if (rc_space_nearly_full(space) && !wb->pinning)
		hasten_eldest(wb);
	wb->room_at = rc_now_ms() + rc_max((rc_now_ms() - began) * REST_FACTOR, MIN_REST_MS);
}

bool rc_room_due(struct rc_writeback *wb)
{
	struct rc_space *space = &wb->dirty->space;

	return READ_ONCE(space->live) && list_empty(&wb->failed) &&
	       (READ_ONCE(space->settled) - wb->log_head >= space->ring_blocks / LOOK_FRACTION ||
		is_stuck(wb));
}
