// SPDX-License-Identifier: GPL-2.0
/*
 * A new sweep is gathered when the last has been sent. Until then blocks stay in
 * their shards, so that a FLUSH or a cancellation finds the queue short.
 */

#include "base/trace.h"
#include "writeback/writeback.h"

/* Blocks born this close together count as equally old. The span doubles until enough are found. */
#define FIRST_SPAN_MS 16U

/* Streams go in stretches of a chunk from each shard: little for a FLUSH to wait for. */
#define STRETCH_BLOCKS (RC_SHARDS * RC_CHUNK_BLOCKS)

void rc_harvest_block(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block,
		      struct list_head *list)
{
	rc_dirty_unlink(wb->dirty, shard, block);
	block->state = RC_QUEUED;
	block->ticket = wb->ticket;
	block->stream = block->behind;
	rc_sweep_add(wb, block, list);
	wb->nr_queued++;
	wb->nr_unlogged += !block->pin;
	if (block->stream && !block->pin)
		atomic_long_inc(&wb->dirty->leaving);
}

static u64 take_born_by(struct rc_writeback *wb, u64 horizon, u64 most)
{
	struct rc_shard *shard;
	struct rc_block *block;
	u64 taken = 0;

	rc_for_each_shard(shard, wb->store) {
		spin_lock(&shard->lock);
		while (taken < most && (block = rc_oldest_in(shard)) && block->since <= horizon) {
			rc_harvest_block(wb, shard, block, NULL);
			if (++taken % RC_LOCK_BATCH == 0)
				rc_writeback_relax_shard(wb, shard);
		}
		spin_unlock(&shard->lock);
	}
	return taken;
}

/* Take up to @most of the blocks born by @horizon, roughly oldest first. */
static u64 take_oldest(struct rc_writeback *wb, u64 horizon, u64 most)
{
	u64 span = FIRST_SPAN_MS, taken = 0;

	while (taken < most) {
		u64 oldest = rc_dirty_oldest(wb->dirty);

		if (oldest > horizon)
			break;
		taken += take_born_by(wb, min(oldest + span, horizon), most - taken);
		if (oldest + span >= horizon)
			break;
		span *= 2;
	}
	return taken;
}

/* Replay would undo a write that bypassed the log, if the log held the block at all. */
static bool may_bypass(struct rc_writeback *wb, const struct rc_block *block)
{
	return !block->older && !block->late &&
	       !rc_space_may_hold(&wb->dirty->space, block->nr, block->nr + 1);
}

static void bypass_block(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block,
			 struct list_head *to)
{
	if (!may_bypass(wb, block) || rc_noted_touch(&wb->store->noted, block->nr)) {
		rc_dirty_unlink(wb->dirty, shard, block);
		rc_dirty_link(wb->dirty, shard, block, RC_OPEN);
		return;
	}
	block->behind = true;
	rc_harvest_block(wb, shard, block, to);
	rc_space_release(&wb->dirty->space, 1);
}

static void take_block(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block,
		       struct list_head *to)
{
	if (block->state == RC_STREAMING)
		bypass_block(wb, shard, block, to);
	else
		rc_harvest_block(wb, shard, block, to);
}

/* Take up to a chunk's worth from one of a shard's lists. Returns true if that was all. */
static bool take_some(struct rc_writeback *wb, struct rc_shard *shard, struct list_head *list,
		      struct list_head *to)
{
	struct rc_block *block;
	unsigned int n;

	spin_lock(&shard->lock);
	for (n = 0; (block = rc_first_block(list)) && n < RC_CHUNK_BLOCKS; n++)
		take_block(wb, shard, block, to);
	spin_unlock(&shard->lock);
	return !block;
}

/* Take at least the first @count, or all. Writers who keep adding do not keep us here. */
static void take_first(struct rc_writeback *wb, struct rc_shard *shard, struct list_head *list,
		       long count)
{
	for (; count > 0 && !take_some(wb, shard, list, NULL); count -= RC_CHUNK_BLOCKS)
		rc_writeback_relax(wb);
}

/* How many blocks must go before their time. Streams are on their way already. */
static u64 excess(struct rc_writeback *wb)
{
	struct rc_dirty *dirty = wb->dirty;
	u64 leaving = wb->nr_queued - wb->nr_unwritable + atomic_long_read(&dirty->due);
	u64 total = rc_dirty_unwritten(dirty), waiting;

	if (READ_ONCE(wb->dirty->starved) || READ_ONCE(wb->ctx->through))
		return total;
	if (rc_streams_leave(wb))
		leaving += atomic_long_read(&dirty->streaming);
	waiting = rc_excess(total, leaving);
	return max(rc_pressure_excess(&dirty->limits, waiting), rc_dirty_excess(dirty, waiting));
}

void rc_harvest_failed(struct rc_writeback *wb)
{
	struct rc_block *block;
	unsigned long n = 0;

	if (list_empty(&wb->failed))
		return;
	wb->retried_at = rc_now_ms();
	wb->nr_retriers++;
	while ((block = rc_first_block(&wb->failed))) {
		rc_writeback_set_state(wb, block, RC_QUEUED);
		rc_sweep_move(wb, block, NULL);
		if (++n % RC_LOCK_BATCH == 0)
			rc_writeback_relax(wb);
	}
	wb->nr_retriers--;
}

struct eldest {
	u64 since, nr;
};

static void compare_first(struct eldest *eldest, struct list_head *list)
{
	struct rc_block *block = rc_first_block(list);

	if (block && (block->since < eldest->since ||
		      (block->since == eldest->since && block->nr < eldest->nr)))
		*eldest = (struct eldest){ .since = block->since, .nr = block->nr };
}

static bool has_streams(struct rc_shard *shard)
{
	return !list_empty(&shard->due) || !list_empty(&shard->streaming);
}

/* The stretch that has waited longest. */
static u64 next_stretch(struct rc_writeback *wb, bool streaming)
{
	struct eldest eldest = { .since = U64_MAX };
	struct rc_shard *shard;

	rc_for_each_shard(shard, wb->store) {
		if (!has_streams(shard))
			continue;
		spin_lock(&shard->lock);
		compare_first(&eldest, &shard->due);
		if (streaming)
			compare_first(&eldest, &shard->streaming);
		spin_unlock(&shard->lock);
	}
	return round_down(eldest.nr, STRETCH_BLOCKS);
}

/* Take the versions in @states, a mask, of the chunk at block @first. Returns how many. */
static unsigned int take_chunk(struct rc_writeback *wb, u64 first, unsigned int states,
			       struct list_head *to)
{
	struct rc_shard *shard = rc_shard_of(wb->store, first);
	struct rc_block *newest, *block;
	unsigned int taken = 0;

	if (!(states & BIT(RC_DIRTY)) && !has_streams(shard))
		return 0;
	spin_lock(&shard->lock);
	for (newest = rc_index_find_from(shard, first);
	     newest && newest->nr < first + RC_CHUNK_BLOCKS; newest = rc_index_next(newest)) {
		for (block = newest; block; block = block->older) {
			rc_dirty_refresh(wb->dirty, shard, block);
			if (!(states & BIT(block->state)))
				continue;
			take_block(wb, shard, block, to);
			taken++;
		}
	}
	spin_unlock(&shard->lock);
	return taken;
}

/*
 * Declustering and the shards both part neighbouring chunks, so the oldest of a large file
 * are scattered over it. That is too slow to write once room is short.
 */
void rc_harvest_gap(struct rc_writeback *wb)
{
	u64 nr = wb->pace.next_nr, end = rc_sweep_first(wb)->nr;
	LIST_HEAD(gap);

	if (!wb->pace.large || nr % RC_CHUNK_BLOCKS || end - nr > 2 * STRETCH_BLOCKS ||
	    !rc_dirty_crowded(wb->dirty))
		return;
	while (nr < end && take_chunk(wb, nr, BIT(RC_DIRTY), &gap))
		nr += RC_CHUNK_BLOCKS;
	list_splice(&gap, &wb->sweep);
}

void rc_harvest_streams(struct rc_writeback *wb)
{
	bool streaming = rc_streams_leave(wb) && atomic_long_read(&wb->dirty->streaming);
	struct rc_shard *shard;
	u64 first, nr, taken = 0;
	LIST_HEAD(stretch);

	if (!streaming && !atomic_long_read(&wb->dirty->due))
		return;
	first = next_stretch(wb, streaming);
	for (nr = first; nr < first + STRETCH_BLOCKS; nr += RC_CHUNK_BLOCKS)
		taken += take_chunk(wb, nr, BIT(RC_DUE) | (streaming ? BIT(RC_STREAMING) : 0),
				    &stretch);

	/* Scattered writes have no neighbours to find. */
	if (taken < STRETCH_BLOCKS / 2) {
		rc_for_each_shard(shard, wb->store) {
			take_some(wb, shard, &shard->due, &stretch);
			if (streaming)
				take_some(wb, shard, &shard->streaming, &stretch);
		}
	}
	rc_sort_blocks(&stretch);
	list_splice(&stretch, &wb->sweep);
}

void rc_harvest(struct rc_writeback *wb)
{
	const struct rc_age_rules *rules = &wb->dirty->rules;
	u64 most = rc_sweep_blocks(wb->pace.speed);
	u64 now = rc_now_ms(), before = wb->nr_queued, aged, early;

	rc_room_make(wb);
	if (now >= wb->retry_at)
		rc_harvest_failed(wb);

	aged = take_oldest(wb, rc_ages_horizon(rules, now, wb->dirty->lead_ms), most);
	early = take_oldest(wb, now, min(excess(wb), most - aged));
	if (rc_sweep_empty(wb) || rc_streams_turn(&wb->pace.turns))
		rc_harvest_streams(wb);
	if (rc_sweep_empty(wb))
		return;

	wb->deadline_us = rc_sweep_deadline_us(rc_now_us(), rc_ages_slack_ms(rules));
	wb->sweep_held = false;
	trace_ramcache_sweep(wb->ctx->devt, rc_excess(wb->nr_queued, before), aged, early);
}

void rc_harvest_all(struct rc_writeback *wb)
{
	struct rc_shard *shard;

	/* Ageing blocks first, since write-behind can move them to the due list meanwhile. */
	take_born_by(wb, rc_now_ms(), U64_MAX);
	rc_for_each_shard(shard, wb->store)
		take_first(wb, shard, &shard->due, atomic_long_read(&wb->dirty->due));
	rc_harvest_failed(wb);
}

/* Only the sync worker calls this, and only it starts and stops the bypass. */
void rc_harvest_bypass(struct rc_writeback *wb)
{
	struct rc_shard *shard;

	if (!wb->bypass || wb->bypass_paused)
		return;
	rc_for_each_shard(shard, wb->store)
		take_first(wb, shard, &shard->streaming, atomic_long_read(&wb->dirty->streaming));
}

static void recall(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block)
{
	if (block->pin || (!block->shadowed && !rc_space_promise(&wb->dirty->space, RC_RESCUE, 0)))
		return;
	rc_writeback_dequeue(wb, block);
	rc_dirty_reopen(wb->dirty, shard, block);
}

/* The list turns round once, which keeps our place in it while the lock is dropped. */
void rc_harvest_recall(struct rc_writeback *wb)
{
	unsigned long left = wb->nr_unwritable;
	struct rc_block *block;

	while (left && (block = rc_first_block(&wb->failed))) {
		struct rc_shard *shard = rc_shard_of(wb->store, block->nr);

		list_move_tail(&block->list, &wb->failed);
		spin_lock(&shard->lock);
		recall(wb, shard, block);
		spin_unlock(&shard->lock);
		if (--left % RC_LOCK_BATCH == 0)
			rc_writeback_relax(wb);
	}
}

bool rc_harvest_written(struct rc_writeback *wb)
{
	struct rc_shard *shard;

	rc_for_each_shard(shard, wb->store) {
		if (!take_some(wb, shard, &shard->written, NULL) ||
		    !take_some(wb, shard, &shard->flushing, NULL))
			return false;
	}
	return true;
}
