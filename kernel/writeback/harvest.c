// SPDX-License-Identifier: GPL-2.0
/*
 * A new sweep is gathered when the last has been sent. Until then blocks stay in
 * their shards, so that a FLUSH or a cancellation finds the queue short.
 */

#include "base/trace.h"
#include "writeback/writeback.h"

/* Blocks born this close together count as equally old. The span doubles until enough are found. */
#define FIRST_SPAN_MS 16U

void rc_harvest_block(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block)
{
	lockdep_assert_held(&wb->lock);
	rc_dirty_unlink(wb->dirty, shard, block);
	block->state = RC_QUEUED;
	block->ticket = wb->ticket;
	block->stream = block->behind;
	list_add_tail(&block->list, &wb->sweep);
	wb->nr_queued++;
	wb->nr_unlogged += !block->pin;
}

static u64 take_born_by(struct rc_writeback *wb, u64 horizon, u64 most)
{
	struct rc_shard *shard;
	struct rc_block *block;
	u64 taken = 0;

	rc_for_each_shard(shard, wb->store) {
		spin_lock(&shard->lock);
		while (taken < most && (block = rc_oldest_in(shard)) && block->since <= horizon) {
			rc_harvest_block(wb, shard, block);
			if (++taken % RC_LOCK_BATCH == 0)
				rc_shard_relax(shard);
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

static void take_list(struct rc_writeback *wb, struct rc_shard *shard, struct list_head *list,
		      u64 most)
{
	struct rc_block *block;
	u64 n;

	spin_lock(&shard->lock);
	for (n = 1; n <= most && (block = rc_first_block(list)); n++) {
		rc_harvest_block(wb, shard, block);
		if (n % RC_LOCK_BATCH == 0)
			rc_shard_relax(shard);
	}
	spin_unlock(&shard->lock);
}

/* Take up to @most blocks from each shard. */
static void take_due(struct rc_writeback *wb, u64 most)
{
	struct rc_shard *shard;

	rc_for_each_shard(shard, wb->store)
		take_list(wb, shard, &shard->due, most);
}

/* Replay would undo a write that bypassed the log, if the log held the block at all. */
static void bypass_block(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block)
{
	if (block->older || rc_space_may_hold(&wb->dirty->space, block->nr, block->nr + 1)) {
		rc_dirty_unlink(wb->dirty, shard, block);
		rc_dirty_link(wb->dirty, shard, block, RC_OPEN);
		return;
	}
	rc_harvest_block(wb, shard, block);
	rc_space_release(&wb->dirty->space);
}

static void take_streaming(struct rc_writeback *wb, u64 most)
{
	struct rc_shard *shard;
	struct rc_block *block;
	u64 n;

	if (!wb->bypass || !atomic_long_read(&wb->dirty->streaming))
		return;
	rc_for_each_shard(shard, wb->store) {
		spin_lock(&shard->lock);
		for (n = 1; n <= most && (block = rc_first_block(&shard->streaming)); n++) {
			bypass_block(wb, shard, block);
			if (n % RC_LOCK_BATCH == 0)
				rc_shard_relax(shard);
		}
		spin_unlock(&shard->lock);
	}
}

/* How many blocks must go before their time. Streams are on their way already. */
static u64 excess(struct rc_writeback *wb)
{
	struct rc_dirty *dirty = wb->dirty;
	u64 leaving = wb->nr_queued - wb->nr_unwritable + atomic_long_read(&dirty->due);
	u64 total = rc_dirty_unwritten(dirty), waiting;

	if (READ_ONCE(wb->dirty->starved) || READ_ONCE(wb->ctx->through))
		return total;
	if (wb->bypass)
		leaving += atomic_long_read(&dirty->streaming);
	waiting = rc_excess(total, leaving);
	return max(rc_pressure_excess(&dirty->limits, waiting), rc_dirty_excess(dirty, waiting));
}

void rc_harvest_failed(struct rc_writeback *wb)
{
	struct rc_block *block;

	if (list_empty(&wb->failed))
		return;
	wb->retried_at = rc_now_ms();
	list_for_each_entry(block, &wb->failed, list)
		rc_writeback_set_state(wb, block, RC_QUEUED);
	list_splice_tail_init(&wb->failed, &wb->sweep);
}

/* A chunk from each shard is one stretch of a stream, and little for a FLUSH to wait for. */
static void take_streams(struct rc_writeback *wb)
{
	if (atomic_long_read(&wb->dirty->due))
		take_due(wb, RC_CHUNK_BLOCKS);
	take_streaming(wb, RC_CHUNK_BLOCKS);
}

void rc_harvest_streams(struct rc_writeback *wb)
{
	LIST_HEAD(rest);

	list_splice_init(&wb->sweep, &rest);
	take_streams(wb);
	rc_sort_blocks(&wb->sweep);
	list_splice_tail(&rest, &wb->sweep);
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
	rc_sort_blocks(&wb->sweep);
	if (list_empty(&wb->sweep) || rc_streams_turn(&wb->pace.turns))
		rc_harvest_streams(wb);
	if (list_empty(&wb->sweep))
		return;

	wb->deadline_us = rc_sweep_deadline_us(rc_now_us(), rc_ages_slack_ms(rules));
	wb->sweep_held = false;
	trace_ramcache_sweep(wb->ctx->devt, wb->nr_queued - before, aged, early);
}

void rc_harvest_all(struct rc_writeback *wb)
{
	/* Ageing blocks first, since write-behind can move them to the due list meanwhile. */
	take_born_by(wb, rc_now_ms(), U64_MAX);
	if (atomic_long_read(&wb->dirty->due))
		take_due(wb, atomic_long_read(&wb->dirty->total));
	rc_harvest_failed(wb);
	rc_sort_blocks(&wb->sweep);
}

void rc_harvest_bypass(struct rc_writeback *wb)
{
	take_streaming(wb, atomic_long_read(&wb->dirty->streaming));
}

void rc_harvest_written(struct rc_writeback *wb)
{
	struct rc_shard *shard;

	rc_for_each_shard(shard, wb->store) {
		take_list(wb, shard, &shard->written, U64_MAX);
		take_list(wb, shard, &shard->flushing, U64_MAX);
	}
	rc_sort_blocks(&wb->sweep);
}
