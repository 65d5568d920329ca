// SPDX-License-Identifier: GPL-2.0
/*
 * Every write that is acknowledged early is one more that the next FLUSH waits for.
 * On the bare disk that FLUSH would wait for the writers' own queue. So while
 * FLUSHes come, the backlog is that queue and a few milliseconds more. The queue
 * also keeps the disk as busy as the writers themselves would.
 */

#include "policy/backlog.h"

/* An fsync on the bare disk makes round trips that the cache saves it, more so with a log. */
#define FLUSH_ROUND_TRIPS 1U
#define COMMIT_ROUND_TRIPS 4U
#define MIN_FLUSH_MS 1U
#define MAX_FLUSH_MS 20U

/* Without FLUSHes to serve, only a suspend or a reboot will wait. */
#define SHORTEST_DRAIN_MS 15000U
#define LONGEST_DRAIN_MS 60000U

/* In ordered mode, a power cut loses the commit under way too. Let it end this long overdue. */
#define COMMIT_MS 2000U
#define MIN_COMMIT_BLOCKS 4096U

/* What one fsync writes should fit, and a commit should be worth its descriptor and flush. */
#define MIN_RUNS 4U
#define MIN_BLOCKS 256U
#define MIN_UNLOGGED_BLOCKS 128U

/* Scattered blocks get only this part of the room if each needs a seek, or streams need the rest. */
#define SCATTERED_FRACTION 3U

/* Blocks a second. A log that seems slower is waiting for its turn, and smaller commits only wait more often. */
#define MIN_LOG_BANDWIDTH 50000U

/* The most of the writers' queue that counts: what a disk's own would hold. */
#define QUEUE_WRITES 32U
#define QUEUE_BLOCKS 2048U

/* Each claimant may go this far beyond the bounds, so that it gets past those before it. */
static const struct {
	u32 runs, blocks;
} margins[] = {
	[RC_BULK] = { 0, 0 },
	[RC_DIRECT] = { 2, 64 },
	[RC_SMALL] = { 4, 128 },
	[RC_URGENT] = { 32, 1024 },
};

static u64 done_in(u64 ms, u64 rate, u64 least)
{
	return rc_max(div64_u64(rate * ms, 1000), least);
}

static u64 flush_ms(u32 round_trip_us, u32 trips)
{
	if (!round_trip_us)
		return MAX_FLUSH_MS;
	return rc_clamp(div64_u64((u64)round_trip_us * trips, 1000), MIN_FLUSH_MS, MAX_FLUSH_MS);
}

static u64 drain_ms(const struct rc_backlog_conditions *conditions)
{
	if (conditions->logged || conditions->lazy)
		return LONGEST_DRAIN_MS;
	if (conditions->flushes_about)
		return flush_ms(conditions->round_trip_us, FLUSH_ROUND_TRIPS);
	/* Writeback starts at half the bound. */
	return rc_clamp(2ULL * conditions->max_age_ms, SHORTEST_DRAIN_MS, LONGEST_DRAIN_MS);
}

/* A write may wait out one such commit before its own begins. */
static u64 unlogged_ms(const struct rc_backlog_conditions *conditions)
{
	return rc_max(conditions->lazy ? (conditions->commit_ms + COMMIT_MS) / 2 : 0, COMMIT_MS);
}

u64 rc_backlog_commit_lead_ms(u64 blocks, u64 log_bandwidth)
{
	return rc_excess(div64_u64(blocks * 1000, log_bandwidth), COMMIT_MS);
}

struct rc_backlog rc_backlog_bound(const struct rc_backlog_conditions *conditions)
{
	struct rc_backlog bound = { RC_UNBOUNDED, RC_UNBOUNDED, RC_UNBOUNDED, RC_UNBOUNDED,
				    done_in(MAX_FLUSH_MS, conditions->bandwidth, MIN_BLOCKS) };
	u64 ms = drain_ms(conditions);

	if (!conditions->hold) {
		bound.blocks = done_in(ms, conditions->bandwidth, MIN_BLOCKS);
		bound.runs = done_in(ms, conditions->run_rate, MIN_RUNS);
		if (conditions->seeks || conditions->streams)
			bound.runs = rc_min(bound.runs,
					    rc_max(div64_u64(conditions->room, SCATTERED_FRACTION),
						   MIN_RUNS));
	}
	if (conditions->flushes_about && !conditions->failing &&
	    (!conditions->logged || conditions->bypass))
		bound.streams = done_in(flush_ms(conditions->round_trip_us, FLUSH_ROUND_TRIPS),
					conditions->bandwidth, MIN_BLOCKS);
	if (conditions->logged && conditions->flushes_about && !conditions->hold)
		bound.unlogged =
			done_in(flush_ms(conditions->log_round_trip_us, COMMIT_ROUND_TRIPS),
				rc_max(conditions->log_bandwidth, MIN_LOG_BANDWIDTH),
				MIN_UNLOGGED_BLOCKS);
	else if (conditions->logged && (conditions->lazy || !conditions->hold))
		bound.unlogged = done_in(unlogged_ms(conditions), conditions->log_bandwidth,
					 MIN_COMMIT_BLOCKS);
	return bound;
}

static u64 approach(u64 bound, u64 wanted, u64 backlog, u64 written)
{
	return rc_max(wanted, rc_min(rc_excess(bound, (written + 1) / 2), backlog));
}

void rc_backlog_approach(struct rc_backlog *bound, const struct rc_backlog *wanted,
			 const struct rc_backlog *backlog, const struct rc_backlog *written)
{
	bound->blocks = approach(bound->blocks, wanted->blocks, backlog->blocks, written->blocks);
	bound->runs = approach(bound->runs, wanted->runs, backlog->runs, written->runs);
	bound->streams = wanted->streams;
	bound->unlogged = wanted->unlogged;
	bound->flowing = wanted->flowing;
}

bool rc_backlog_admits(const struct rc_backlog *backlog, const struct rc_backlog *bound,
		       const struct rc_applicant *applicant)
{
	u64 queue = rc_min(applicant->held_blocks, QUEUE_BLOCKS), margin, blocks, runs;

	if (applicant->claimant == RC_RESCUE)
		return true;
	margin = margins[applicant->claimant].blocks;
	blocks = queue + margin;
	runs = rc_min(applicant->held, QUEUE_WRITES) + margins[applicant->claimant].runs;
	if (applicant->claimant == RC_BULK && backlog->streams >= bound->streams + blocks)
		return false;
	if (applicant->leads && backlog->runs >= bound->runs + runs)
		return false;
	/* An fsync waits for two commits, so the writers' queue may only double one. */
	return backlog->blocks < bound->blocks + blocks &&
	       backlog->unlogged < bound->unlogged + rc_min(queue, bound->unlogged) + margin;
}

bool rc_backlog_streams_short(const struct rc_backlog *backlog)
{
	return backlog->streams < QUEUE_BLOCKS;
}

u64 rc_backlog_excess(const struct rc_backlog *backlog, const struct rc_backlog *bound, u64 waiting)
{
	if (backlog->blocks >= bound->blocks || backlog->runs >= bound->runs)
		return waiting;
	if (backlog->blocks > bound->blocks / 2 || backlog->runs > bound->runs / 2)
		return rc_clamp(waiting / 4, rc_min(waiting, MIN_BLOCKS), waiting);
	return 0;
}
