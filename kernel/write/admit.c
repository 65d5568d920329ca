// SPDX-License-Identifier: GPL-2.0
/*
 * A write that finds room is copied and completed in its submitter's context.
 * Otherwise it is held in its lane, first come first served, and a worker goes
 * on with it. Map itself never waits, since that could deadlock stacked bios.
 */

#include <linux/sched/mm.h>

#include "base/trace.h"
#include "compat.h"
#include "write/admit.h"

/* Larger writes are bulk, whatever their flags. */
#define MAX_SMALL_BYTES (64U << 10)

/* After this long without progress, the bulk lane may use the room kept for the other. */
#define BULK_PATIENCE_MS 1000U

/* With the cache full of what the origin refuses, writes fail after waiting this long. */
#define STALL_MS 10000U

/* Nothing announces that the system has memory again. */
#define RETRY_MS 50U

static struct rc_lane *lane_of(struct rc_admit *admit, struct bio *bio)
{
	bool small = (bio->bi_opf & (REQ_SYNC | REQ_META | REQ_FUA)) &&
		     bio->bi_iter.bi_size <= MAX_SMALL_BYTES;

	return &admit->lanes[small ? RC_LANE_SMALL : RC_LANE_BULK];
}

static bool is_bulk(struct rc_admit *admit, struct rc_lane *lane)
{
	return lane == &admit->lanes[RC_LANE_BULK];
}

/* In jiffies. Shorter delays add up until they are worth a sleep. */
static unsigned long delay_left(struct rc_lane *lane)
{
	u64 next = READ_ONCE(lane->next_us), now;

	if (likely(!next))
		return 0;
	now = rc_now_us();
	if (next <= now)
		cmpxchg64(&lane->next_us, next, 0);
	return div_u64(rc_excess(next, now), jiffies_to_usecs(1));
}

static void charge_delay(struct rc_admit *admit, struct rc_lane *lane, u64 dirty, u32 blocks)
{
	u64 delay = rc_pressure_delay_us(&admit->dirty->limits, dirty, is_bulk(admit, lane), blocks,
					 READ_ONCE(admit->wb->speed));

	spin_lock(&admit->lock);
	WRITE_ONCE(lane->next_us, max(lane->next_us, rc_now_us()) + delay);
	spin_unlock(&admit->lock);
	trace_ramcache_throttle(admit->ctx->devt, dirty, delay);
}

/* The lane has dirtied @blocks more: see that they leave again. */
static void note_growth(struct rc_admit *admit, struct rc_lane *lane, u32 blocks)
{
	u64 dirty = rc_dirty_unwritten(admit->dirty);

	if (READ_ONCE(lane->blocked_since))
		WRITE_ONCE(lane->blocked_since, 0);
	if (dirty > READ_ONCE(admit->dirty->limits.delay))
		charge_delay(admit, lane, dirty, blocks);
	if (READ_ONCE(admit->wb->dozing)) {
		WRITE_ONCE(admit->wb->dozing, false);
		rc_writeback_kick(admit->wb);
	} else if (dirty > READ_ONCE(admit->dirty->limits.early)) {
		rc_writeback_nudge(admit->wb);
	}
	if (rc_commit_pressing(admit->log))
		rc_sync_kick(admit->sync);
}

static enum rc_write_result attempt_write(struct rc_admit *admit, struct rc_lane *lane,
					  struct bio *bio, struct rc_write_attempt *attempt)
{
	enum rc_write_result result;

	if (unlikely(rc_sync_bars_writes(admit->sync)))
		return RC_WRITE_NO_ROOM;
	result = rc_write_copy(admit, bio, attempt);
	if (attempt->grown)
		note_growth(admit, lane, attempt->grown);
	if (result == RC_WRITE_DONE) {
		rc_count(admit->ctx, RC_WRITE_BYTES, bio->bi_iter.bi_size);
		rc_sync_end_write(admit->sync, bio);
	}
	return result;
}

static void count_held(struct rc_admit *admit, struct rc_lane *lane, int change)
{
	lockdep_assert_held(&admit->lock);
	WRITE_ONCE(lane->nr_held, lane->nr_held + change);
	WRITE_ONCE(admit->dirty->held, admit->dirty->held + change);
}

void rc_admit_write(struct rc_admit *admit, struct bio *bio)
{
	struct rc_lane *lane = lane_of(admit, bio);
	struct rc_write_attempt attempt = {
		.may_grow = !READ_ONCE(lane->nr_held) && !delay_left(lane),
		.bulk = is_bulk(admit, lane),
	};
	bool first;

	/* This may be the payload of the FLUSH that failed, which must not follow it. */
	if (!RC_DM_REPORTS_PREFLUSH && READ_ONCE(admit->sync->flush_refused)) {
		bio_io_error(bio);
		return;
	}

	rc_io_of(bio)->rest = bio->bi_iter;
	if (attempt_write(admit, lane, bio, &attempt) == RC_WRITE_DONE)
		return;

	rc_count(admit->ctx, RC_THROTTLED, 1);
	spin_lock(&admit->lock);
	first = !lane->nr_held;
	bio_list_add(&lane->held, bio);
	count_held(admit, lane, 1);
	spin_unlock(&admit->lock);
	if (first)
		rc_admit_kick(admit);
}

/* Returns true if the write is over, one way or the other. */
static bool advance(struct rc_admit *admit, struct rc_lane *lane, struct bio *bio, bool *starved)
{
	u64 now = rc_now_ms(), since = READ_ONCE(lane->blocked_since);
	struct rc_write_attempt attempt = {
		.may_grow = true,
		.bulk = is_bulk(admit, lane) && (!since || now - since < BULK_PATIENCE_MS),
	};
	enum rc_write_result result = attempt_write(admit, lane, bio, &attempt);

	if (result == RC_WRITE_DONE) {
		WRITE_ONCE(lane->blocked_since, 0);
		return true;
	}
	*starved |= result == RC_WRITE_NO_MEMORY;
	if (attempt.grown || !since) {
		WRITE_ONCE(lane->blocked_since, now);
		return false;
	}
	if (now - since < STALL_MS || !rc_log_origin_fails(admit->log))
		return false;

	rc_error_limit(admit->ctx,
		       "failing writes: the cache is full of data that the origin refuses");
	bio_io_error(bio);
	return true;
}

/* Work on the lane's first write. Returns the jiffies until that is worth doing again. */
static unsigned long serve_lane(struct rc_admit *admit, struct rc_lane *lane, bool *starved)
{
	unsigned long delay = delay_left(lane);
	struct bio *bio;
	bool over;

	if (!READ_ONCE(lane->nr_held))
		return MAX_JIFFY_OFFSET;
	if (delay)
		return delay;

	spin_lock(&admit->lock);
	bio = bio_list_pop(&lane->held);
	spin_unlock(&admit->lock);

	over = advance(admit, lane, bio, starved);

	spin_lock(&admit->lock);
	if (over)
		count_held(admit, lane, -1);
	else
		bio_list_add_head(&lane->held, bio);
	spin_unlock(&admit->lock);
	return over ? 0 : msecs_to_jiffies(RETRY_MS);
}

static void admit_work(struct work_struct *work)
{
	struct rc_admit *admit = container_of(work, struct rc_admit, work.work);
	unsigned int noio = memalloc_noio_save();
	unsigned long small, bulk;
	bool starved = false;

	small = serve_lane(admit, &admit->lanes[RC_LANE_SMALL], &starved);
	bulk = serve_lane(admit, &admit->lanes[RC_LANE_BULK], &starved);
	WRITE_ONCE(admit->dirty->starved, starved);
	if (starved) {
		rc_fills_reap_all(admit->reader);
		rc_sync_kick(admit->sync);
	}
	if (small && bulk && rc_dirty_awaited(admit->dirty))
		rc_writeback_nudge(admit->wb);

	/* Requeueing, not looping, lets reads share the queue's rescuer. */
	if (min(small, bulk) != MAX_JIFFY_OFFSET)
		queue_delayed_work(admit->ctx->copy_wq, &admit->work, min(small, bulk));
	memalloc_noio_restore(noio);
}

void rc_admit_kick(struct rc_admit *admit)
{
	/* Pairs with the worker's start: it sees the room, or we see what it holds. */
	smp_mb();
	if (rc_dirty_awaited(admit->dirty))
		mod_delayed_work(admit->ctx->copy_wq, &admit->work, 0);
}

void rc_admit_init(struct rc_admit *admit, struct rc_reader *reader, struct rc_sync *sync)
{
	admit->ctx = sync->ctx;
	admit->store = sync->store;
	admit->dirty = sync->dirty;
	admit->reader = reader;
	admit->wb = sync->wb;
	admit->log = sync->log;
	admit->sync = sync;
	spin_lock_init(&admit->lock);
	INIT_DELAYED_WORK(&admit->work, admit_work);
}
