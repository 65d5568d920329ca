// SPDX-License-Identifier: GPL-2.0
/* Measures the origin by the writes that it takes, and asks policy/dispatch.c about the next. */

#include <linux/blkdev.h>
#include <linux/sizes.h>

#include "base/trace.h"
#include "writeback/writeback.h"

/* Writeback stands back while a commit uses the same arm, but for no longer than this. */
#define COMMIT_PRECEDENCE_US 500000U

/* A smaller io_min is no chunk of a stripe. */
#define MIN_STRIPE_CHUNK SZ_32K

/* A backlog of fewer runs leaves the sorting to the disk's write cache. */
#define SORTED_RUNS 128U

/* Once reads have had their share, waiting writers get this many batches to a flush. */
#define RIVALS_BATCHES 12U

static void estimate(struct rc_pace *pace)
{
	WRITE_ONCE(pace->speed, rc_rate_estimate(&pace->rate));
	WRITE_ONCE(pace->bandwidth, max(rc_rate_estimate(&pace->sized[true]), pace->speed));
	WRITE_ONCE(pace->run_rate, rc_rate_measured(&pace->sized[false]) ?: RC_ASSUMED_RUN_RATE);
}

void rc_pace_issued(struct rc_writeback *wb, struct rc_write *write)
{
	struct rc_block *first = rc_first_block(&write->blocks);

	write->depth = wb->nr_writes;
	write->stream = first->stream;
	if (first->stream)
		rc_turns_note_stream(&wb->pace.turns, write->count, rc_now_ms());
	else
		rc_turns_note_sweep(&wb->pace.turns, write->count, first->nr == wb->pace.next_nr);
	wb->pace.next_nr = first->nr + write->count;
	wb->pace.large = write->count >= RC_LARGE_WRITE_BLOCKS;
}

static bool was_disturbed(struct rc_origin *origin, const struct rc_write *write)
{
	rc_origin_look_around(origin, rc_now_us());
	return rc_origin_depth(origin) || READ_ONCE(origin->foreground_at) > write->issued_us;
}

void rc_pace_written(struct rc_writeback *wb, struct rc_write *write, unsigned int in_flight)
{
	bool large = write->count >= RC_LARGE_WRITE_BLOCKS;
	u32 depth = max(write->depth, in_flight);
	struct rc_pace *pace = &wb->pace;

	rc_rate_add(&pace->rate, write->count, write->issued_us, write->done_us);
	rc_rate_add(&pace->sized[large], large ? write->count : 1, write->issued_us,
		    write->done_us);
	estimate(pace);
	pace->written.blocks += write->count;
	pace->written.runs += !large;
	if (bdev_write_cache(wb->origin->bdev)) {
		pace->unflushed.seeks += !large;
		pace->unflushed.blocks += large ? write->count : 0;
	}
	/* One write that had to wait for reads would make several look free. */
	if (depth > 1 || !was_disturbed(wb->origin, write))
		rc_depth_add(&pace->depth[large], depth, write->done_us - write->issued_us,
			     rc_now_ms());
}

void rc_pace_flushed(struct rc_writeback *wb, const struct rc_unflushed *covered, u64 began_us,
		     u64 done_us)
{
	struct rc_pace *pace = &wb->pace;

	pace->unflushed.seeks -= covered->seeks;
	pace->unflushed.blocks -= covered->blocks;
	if (!rc_destage_note(&pace->destage, covered, done_us - began_us, rc_now_ms()))
		return;
	/* A write cache makes the origin seem faster than it is. */
	rc_rate_add(&pace->rate, 0, began_us, done_us);
	rc_rate_add(&pace->sized[false], 0, began_us, done_us);
	estimate(pace);
}

bool rc_pace_flush_hurts(struct rc_writeback *wb)
{
	return wb->pace.destage.batch < RC_MAX_BATCH &&
	       READ_ONCE(wb->ctx->settings.read_priority) &&
	       (rc_reads_about(wb->origin) || wb->origin->syncs_about);
}

bool rc_pace_batch_full(struct rc_writeback *wb)
{
	struct rc_pace *pace = &wb->pace;
	bool awaited = rc_dirty_awaited(wb->dirty);
	u32 batch = pace->destage.batch * (awaited && pace->shared_out ? RIVALS_BATCHES : 1);

	if (pace->unflushed.seeks + wb->nr_writes < batch || !bdev_write_cache(wb->origin->bdev) ||
	    rc_sweep_empty(wb) || !rc_pace_flush_hurts(wb))
		return false;
	if (!list_empty(&wb->waiters) || READ_ONCE(wb->origin->flush_failed))
		return false;
	return !awaited || atomic_long_read(&wb->dirty->runs) >= SORTED_RUNS;
}

/* A stripe of several disks says so, and need not be measured. */
static u32 spindles(struct block_device *bdev)
{
	return bdev_io_min(bdev) >= MIN_STRIPE_CHUNK ? bdev_io_opt(bdev) / bdev_io_min(bdev) : 1;
}

/* A write that is a little too long for one request leaves a small second one. */
static u32 request_blocks(struct block_device *bdev)
{
	return max(bdev_max_segments(bdev) * RC_RUN_BLOCKS, RC_CHUNK_BLOCKS);
}

/* Reads, and commits likewise, use up their share only while someone waits for writeback. */
static bool charge_reads(struct rc_writeback *wb, bool awaited, u64 now_us)
{
	u32 reads = atomic_read(&wb->origin->traffic[READ].answered) + wb->origin->foreign.reads +
		    atomic_read(&wb->origin->commits);
	struct rc_pace *pace = &wb->pace;
	/* A stream has to seek back. */
	u32 seeks = (reads - pace->reads) * (pace->large ? 2 : 1);
	bool used = rc_share_charge(&pace->share, awaited ? seeks : 0, pace->run_rate, now_us);

	pace->reads = reads;
	WRITE_ONCE(pace->shared_out, used);
	return used;
}

static void size_turns(struct rc_writeback *wb)
{
	struct rc_turn_conditions conditions = {
		.run_rate = wb->pace.run_rate,
		.bandwidth = wb->pace.bandwidth,
		.seeks = wb->origin->seeks,
		.pinning = wb->pinning,
		.awaited = rc_now_ms() < READ_ONCE(wb->sweep_awaited_until) &&
			   rc_dirty_scattered(wb->dirty),
	};

	rc_turns_size(&wb->pace.turns, &conditions);
}

void rc_pace_tick(struct rc_writeback *wb)
{
	u64 now_us = rc_now_us();

	estimate(&wb->pace);
	WRITE_ONCE(wb->pace.width,
		   max(rc_depth_free(&wb->pace.depth[true]), spindles(wb->origin->bdev)));
	size_turns(wb);
	rc_origin_look_around(wb->origin, now_us);
	charge_reads(wb, rc_dirty_awaited(wb->dirty) || !list_empty(&wb->waiters), now_us);
}

/* How many writes like the next the waiting writers would have at the bare disk. */
static u32 rivals_of(struct rc_writeback *wb, bool sync)
{
	u32 held = READ_ONCE(wb->dirty->held);

	if (!held)
		return sync ? RC_MAX_WRITES : 0;
	/* dm has cut their writes into chunks, which writeback joins again. */
	return wb->write_blocks < READ_ONCE(wb->dirty->held_blocks) ? held :
								      min(held, wb->nr_writes);
}

static struct rc_load current_load(struct rc_writeback *wb, struct list_head *queue, bool sync,
				   u64 now_us)
{
	struct rc_depth *depth = &wb->pace.depth[wb->pace.large];
	u32 rivals = rivals_of(wb, sync);
	struct block_device *bdev = wb->origin->bdev;

	return (struct rc_load){
		.oaw = READ_ONCE(wb->ctx->settings.oaw),
		.read_priority = READ_ONCE(wb->ctx->settings.read_priority),
		.reads_about = rc_reads_about(wb->origin),
		.syncs_about = wb->origin->syncs_about,
		.committing = !sync && READ_ONCE(wb->origin->committing),
		.pressing = sync || now_us >= wb->deadline_us || rc_dirty_pressing(wb->dirty),
		.foreground = atomic_read(&wb->origin->foreground) + wb->origin->foreign.reading,
		.foreign_writes = wb->origin->foreign.depth - wb->origin->foreign.reading,
		.writes = wb->nr_writes,
		.write_blocks = wb->write_blocks,
		.average = wb->origin->average_depth,
		.service_us = wb->pace.rate.service_us,
		.free_depth = max(rc_depth_free(depth), spindles(bdev)),
		.trial_depth = rc_depth_to_try(depth, rc_now_ms()),
		.alone_us = rc_depth_alone_us(depth),
		.optimal_blocks = bdev_io_opt(bdev) / RC_BLOCK_SIZE,
		.foreground_us = rc_min(rc_excess(now_us, READ_ONCE(wb->origin->foreground_at)),
					U32_MAX),
		.contiguous = rc_first_block(queue)->nr == wb->pace.next_nr,
		.rivals = rivals,
		.shared_out = charge_reads(wb, rivals, now_us),
	};
}

/* Would a scattered write hold up a stream? */
static bool streams_need_origin(struct rc_writeback *wb)
{
	struct rc_write *write;

	/* Each commit that a stream waits for would wait for it, a few times over. */
	if (rc_now_ms() < READ_ONCE(wb->flow_held_until))
		return true;
	/* A disk that serves the nearest first stays with a sweep for as long as that feeds it. */
	for (write = wb->writes; wb->origin->seeks && write < wb->writes + RC_MAX_WRITES; write++) {
		if (write->stream && !list_empty(&write->blocks))
			return true;
	}
	return false;
}

u32 rc_pace_allowance(struct rc_writeback *wb, struct list_head *queue, bool sync, u64 now_us)
{
	bool scattered = !sync && !rc_first_block(queue)->stream;
	enum rc_verdict verdict;
	struct rc_load load;

	if (scattered && rc_streams_turn(&wb->pace.turns) && streams_need_origin(wb)) {
		WRITE_ONCE(wb->hungry, true);
		return 0;
	}

	rc_origin_look_around(wb->origin, now_us);
	load = current_load(wb, queue, sync, now_us);
	if (scattered && rc_pace_batch_full(wb))
		return 0;
	verdict = rc_dispatch(&load);
	if (verdict == RC_DISPATCH_HOLD && !wb->origin->awaited) {
		WRITE_ONCE(wb->origin->awaited, true);
		/* Pairs with rc_origin_end(). */
		smp_mb();
		load = current_load(wb, queue, sync, now_us);
		verdict = rc_dispatch(&load);
	}
	WRITE_ONCE(wb->origin->awaited, verdict == RC_DISPATCH_HOLD);
	if (wb->origin->awaited && !wb->sweep_held) {
		wb->sweep_held = true;
		rc_count(wb->ctx, RC_OAW_HELD, rc_oaw_queued(wb));
		trace_ramcache_oaw_hold(wb->ctx->devt, rc_oaw_queued(wb),
					load.foreground + load.foreign_writes + load.writes,
					load.average);
	}

	if (load.committing && !load.shared_out && load.free_depth == 1 &&
	    now_us - wb->last_issue_us < COMMIT_PRECEDENCE_US)
		return 0;
	return verdict == RC_DISPATCH_GO ?
		       min(rc_dispatch_blocks(&load), request_blocks(wb->origin->bdev)) :
		       0;
}
