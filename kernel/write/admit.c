// SPDX-License-Identifier: GPL-2.0
/*
 * A write that finds room is copied and completed in its submitter's context.
 * Otherwise it is held in its lane, first come first served, and a worker goes
 * on with it. Map itself never waits, since that could deadlock stacked bios.
 */

#include <linux/sched/mm.h>

#include "base/trace.h"
#include "write/admit.h"

/* Larger writes are bulk, whatever their flags. */
#define MAX_SMALL_BYTES (64U << 10)

/* Beside a stream, scattered writes have a quarter of the origin's time at most. */
#define BESIDE_STREAMS 4U

/* After this long without progress, a lane may use the room kept for the others. */
#define PATIENCE_MS 1000U
/* A write that needs little of that room may do so once this many have passed it. */
#define MAX_PASSES 8U

/* With the cache full of what the origin refuses, writes fail after waiting this long. */
#define STALL_MS 10000U

/* A writer that had to wait is expected to do so again within this time. */
#define AWAITED_MS 200U

/* Nothing announces that the system has memory again. */
#define RETRY_MS 50U

static struct rc_lane *lane_for(struct rc_admit *admit, enum rc_claimant claimant)
{
	return &admit->lanes[RC_FIRST_LANE + claimant];
}

/* The lowest lane whose writes have to wait for the room that @lane takes, or NULL. */
static struct rc_lane *lane_passed(struct rc_admit *admit, struct rc_lane *lane)
{
	struct rc_lane *lower = lane_for(admit, RC_BULK);

	if (likely(!rc_dirty_awaited(admit->dirty)))
		return NULL;
	while (lower < lane && !READ_ONCE(lower->nr_held))
		lower++;
	return lower < lane && rc_dirty_scattered(admit->dirty) ? lower : NULL;
}

static bool charge_share(struct rc_admit *admit, struct rc_lane *lane, u32 runs)
{
	bool used;

	if (rc_dirty_backlog(admit->dirty).streams)
		runs *= BESIDE_STREAMS;
	spin_lock(&admit->lock);
	WRITE_ONCE(admit->passes, admit->passes + !!runs);
	used = rc_share_charge(&lane->share, runs, READ_ONCE(admit->wb->pace.run_rate),
			       rc_now_us());
	spin_unlock(&admit->lock);
	return used;
}

static enum rc_claimant class_of(struct bio *bio)
{
	if (bio->bi_iter.bi_size > MAX_SMALL_BYTES)
		return RC_BULK;
	if (bio->bi_opf & (REQ_META | REQ_FUA))
		return RC_URGENT;
	if (!(bio->bi_opf & REQ_SYNC))
		return RC_BULK;
	return bio->bi_opf & REQ_IDLE ? RC_DIRECT : RC_SMALL;
}

/* Small writes pass others for their share of the origin's time. Then they queue with them. */
static struct rc_lane *lane_of(struct rc_admit *admit, struct bio *bio)
{
	enum rc_claimant claimant = class_of(bio);
	struct rc_lane *lane = lane_for(admit, claimant), *passed;

	if (claimant == RC_BULK)
		return rc_flow_takes(admit, bio) ? &admit->lanes[RC_FLOW_LANE] : lane;
	passed = lane_passed(admit, lane);
	return passed && charge_share(admit, lane, 0) ? passed : lane;
}

static enum rc_claimant claimant_of(struct rc_admit *admit, struct rc_lane *lane)
{
	return rc_excess(lane - admit->lanes, RC_FIRST_LANE);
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

/* What the origin will spend on the blocks that @attempt has dirtied. */
static u64 cost_us(struct rc_admit *admit, const struct rc_write_attempt *attempt)
{
	struct rc_backlog backlog = rc_dirty_backlog(admit->dirty);
	struct rc_pace *pace = &admit->wb->pace;

	if (attempt->streams && rc_backlog_streams_short(&backlog))
		return 0;
	return max(div64_u64((u64)attempt->grown * USEC_PER_SEC, READ_ONCE(pace->bandwidth)),
		   div64_u64((u64)attempt->runs * USEC_PER_SEC, READ_ONCE(pace->run_rate)));
}

static void charge_delay(struct rc_admit *admit, struct rc_lane *lane, u64 dirty, u64 cost)
{
	u64 delay = rc_pressure_delay_us(&admit->dirty->limits, dirty, cost);

	spin_lock(&admit->lock);
	WRITE_ONCE(lane->next_us, max(lane->next_us, rc_now_us()) + delay);
	spin_unlock(&admit->lock);
	trace_ramcache_throttle(admit->ctx->devt, dirty, delay);
}

/* The lane has dirtied more blocks: see that they leave again. */
static void note_growth(struct rc_admit *admit, struct rc_lane *lane,
			const struct rc_write_attempt *attempt)
{
	u64 dirty = rc_dirty_unwritten(admit->dirty);

	if (READ_ONCE(lane->blocked_since))
		WRITE_ONCE(lane->blocked_since, 0);
	if (attempt->runs && lane_passed(admit, lane))
		charge_share(admit, lane, attempt->runs);
	/* Small writes have room of their own, and do not pay for what streams have filled. */
	if (dirty > READ_ONCE(admit->dirty->limits.delay) &&
	    (claimant_of(admit, lane) == RC_BULK || rc_dirty_scattered(admit->dirty)))
		charge_delay(admit, lane, dirty, cost_us(admit, attempt));
	if (READ_ONCE(admit->wb->dozing)) {
		WRITE_ONCE(admit->wb->dozing, false);
		rc_writeback_kick(admit->wb);
	} else if (rc_dirty_crowded(admit->dirty)) {
		rc_writeback_nudge(admit->wb);
	}
	if (rc_commit_pressing(admit->log))
		rc_sync_nudge(admit->sync);
}

static enum rc_write_result attempt_write(struct rc_admit *admit, struct rc_lane *lane,
					  struct bio *bio, struct rc_write_attempt *attempt)
{
	enum rc_write_result result;

	if (unlikely(rc_sync_bars_writes(admit->sync)))
		return RC_WRITE_NO_ROOM;
	if (lane == &admit->lanes[RC_FLOW_LANE] &&
	    rc_flow_holds(admit, bio, READ_ONCE(lane->held_blocks)))
		return RC_WRITE_NO_ROOM;
	attempt->spills = class_of(bio) == RC_BULK && rc_flow_spills(admit, bio);
	result = rc_write_copy(admit, bio, attempt);
	if (attempt->grown)
		note_growth(admit, lane, attempt);
	if (result == RC_WRITE_DONE) {
		rc_count(admit->ctx, RC_WRITE_BYTES, bio->bi_iter.bi_size);
		rc_sync_end_write(admit->sync, bio);
	}
	return result;
}

static unsigned int blocks_of(struct bio *bio)
{
	return DIV_ROUND_UP(bio_sectors(bio), RC_BLOCK_SECTORS);
}

static void count_held(struct rc_admit *admit, struct rc_lane *lane, int change,
		       unsigned int blocks, enum rc_claimant class)
{
	lockdep_assert_held(&admit->lock);
	if (class == RC_DIRECT)
		WRITE_ONCE(admit->held_direct, admit->held_direct + change);
	WRITE_ONCE(admit->dirty->held_blocks, admit->dirty->held_blocks + change * blocks);
	WRITE_ONCE(lane->held_blocks, lane->held_blocks + change * blocks);
	WRITE_ONCE(lane->nr_held, lane->nr_held + change);
	WRITE_ONCE(admit->dirty->held, admit->dirty->held + change);
}

/* A write may pass those that are held if it takes nothing from them. */
static bool may_grow(struct rc_admit *admit, struct rc_lane *lane, struct bio *bio)
{
	if (READ_ONCE(lane->nr_held) &&
	    !rc_dirty_fits_all(admit->dirty, claimant_of(admit, lane), blocks_of(bio) + 1))
		return false;
	return !delay_left(lane);
}

void rc_admit_write(struct rc_admit *admit, struct bio *bio)
{
	struct rc_write_attempt attempt = {};
	struct rc_lane *lane;
	bool first;

	if (rc_may_follow_failed_flush(admit->sync, bio)) {
		bio_io_error(bio);
		return;
	}

	rc_io_of(bio)->rest = bio->bi_iter;
	rc_io_of(bio)->promises = atomic_long_read(&admit->dirty->promises);
	lane = lane_of(admit, bio);
	attempt.may_grow = may_grow(admit, lane, bio);
	attempt.claimant = claimant_of(admit, lane);
	if (attempt_write(admit, lane, bio, &attempt) == RC_WRITE_DONE)
		return;

	rc_count(admit->ctx, RC_THROTTLED, 1);
	spin_lock(&admit->lock);
	first = !lane->nr_held;
	bio_list_add(&lane->held, bio);
	count_held(admit, lane, 1, blocks_of(bio), class_of(bio));
	spin_unlock(&admit->lock);
	if (first)
		rc_admit_kick(admit);
}

static bool has_waited_enough(struct rc_admit *admit, struct rc_lane *lane, struct bio *bio,
			      u64 waited_ms)
{
	return waited_ms >= PATIENCE_MS || (blocks_of(bio) < RC_LARGE_WRITE_BLOCKS &&
					    READ_ONCE(admit->passes) - lane->passes >= MAX_PASSES);
}

/* Returns true if the write is over, one way or the other. */
static bool advance(struct rc_admit *admit, struct rc_lane *lane, struct bio *bio, bool *starved)
{
	u64 now = rc_now_ms(), since = READ_ONCE(lane->blocked_since);
	struct rc_write_attempt attempt = {
		.may_grow = true,
		.held = true,
		.claimant = claimant_of(admit, lane),
	};
	enum rc_write_result result;

	if (since && has_waited_enough(admit, lane, bio, now - since))
		attempt.claimant = RC_URGENT;
	result = attempt_write(admit, lane, bio, &attempt);
	if (result == RC_WRITE_DONE) {
		WRITE_ONCE(lane->blocked_since, 0);
		return true;
	}
	*starved |= result == RC_WRITE_NO_MEMORY;
	if (attempt.grown || !since) {
		WRITE_ONCE(lane->blocked_since, now);
		lane->passes = READ_ONCE(admit->passes);
		return false;
	}
	if (now - since < STALL_MS || !rc_log_origin_fails(admit->log))
		return false;

	rc_error_limit(admit->ctx,
		       "failing writes: the cache is full of data that the origin refuses");
	bio_io_error(bio);
	return true;
}

/* Only a writer of much data earns the sweep longer turns. fsyncs do well with less. */
static void note_waiter(struct rc_admit *admit, struct rc_lane *lane, struct bio *bio,
			enum rc_claimant class)
{
	u64 chunk = rc_block_of(bio->bi_iter.bi_sector) / RC_CHUNK_BLOCKS;

	if (class > RC_DIRECT || lane == &admit->lanes[RC_FLOW_LANE] ||
	    (class == RC_DIRECT && READ_ONCE(admit->held_direct) == 1))
		return;
	/* A wrong answer only sizes a turn wrongly. */
	if (data_race(rc_behind_length(&admit->dirty->behind, chunk)) <
	    READ_ONCE(admit->dirty->behind_chunks))
		WRITE_ONCE(admit->wb->sweep_awaited_until, rc_now_ms() + AWAITED_MS);
}

/* Work on the lane's first write. Returns the jiffies until that is worth doing again. */
static unsigned long serve_lane(struct rc_admit *admit, struct rc_lane *lane, bool *starved)
{
	unsigned long delay = delay_left(lane);
	enum rc_claimant class;
	unsigned int blocks;
	struct bio *bio;
	bool over;

	if (!READ_ONCE(lane->nr_held))
		return MAX_JIFFY_OFFSET;
	if (delay)
		return delay;

	spin_lock(&admit->lock);
	bio = bio_list_pop(&lane->held);
	spin_unlock(&admit->lock);

	blocks = blocks_of(bio);
	class = class_of(bio);
	note_waiter(admit, lane, bio, class);
	over = advance(admit, lane, bio, starved);

	spin_lock(&admit->lock);
	if (over)
		count_held(admit, lane, -1, blocks, class);
	else
		bio_list_add_head(&lane->held, bio);
	spin_unlock(&admit->lock);
	return over ? 0 : msecs_to_jiffies(RETRY_MS);
}

static void admit_work(struct work_struct *work)
{
	struct rc_admit *admit = container_of(work, struct rc_admit, work.work);
	unsigned int noio = memalloc_noio_save();
	unsigned long next = MAX_JIFFY_OFFSET;
	bool starved = false;
	int i;

	for (i = RC_NR_LANES - 1; i >= 0; i--)
		next = min(next, serve_lane(admit, &admit->lanes[i], &starved));
	WRITE_ONCE(admit->dirty->starved, starved);
	if (starved) {
		rc_fills_reap_all(admit->reader);
		rc_sync_kick(admit->sync);
	}
	if (next && rc_dirty_awaited(admit->dirty)) {
		rc_writeback_nudge(admit->wb);
		if (rc_commit_pressing(admit->log))
			rc_sync_kick(admit->sync);
	}

	/* Requeueing, not looping, lets reads share the queue's rescuer. */
	if (next != MAX_JIFFY_OFFSET)
		queue_delayed_work(admit->ctx->copy_wq, &admit->work, next);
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
