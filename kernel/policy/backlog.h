/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The backlog is what a FLUSH, a suspend or a reboot would have to wait for. The
 * dirty limit bounds it in bytes; this bounds it in the origin's time.
 */
#ifndef RC_POLICY_BACKLOG_H
#define RC_POLICY_BACKLOG_H

#include "policy/pressure.h"

/* From this size on, a write costs a disk its transfer; below it, mostly the request. */
#define RC_LARGE_WRITE_BLOCKS 32U

/* Requests a second until something is measured: a spinning disk's, with some sorting. */
#define RC_ASSUMED_RUN_RATE 200U

#define RC_UNBOUNDED (1ULL << 62)

struct rc_backlog {
	u64 blocks; /* not yet written */
	u64 runs; /* of those, the small pieces that each need a request */
	u64 streams; /* blocks that write-behind has picked */
	u64 unlogged; /* blocks that wait for a commit */
	u64 flowing; /* only a bound: on the blocks of ordered streams that flow */
};

struct rc_backlog_conditions {
	u64 bandwidth, log_bandwidth; /* blocks a second */
	u64 run_rate;
	u64 room; /* blocks: the dirty limit, or a quarter of the log if that is less */
	u32 round_trip_us, log_round_trip_us; /* of a small write, or 0 if not known */
	u32 max_age_ms, commit_ms;
	bool hold; /* the user has set the age, or the origin fails: let blocks stay */
	bool failing; /* the second of those */
	bool seeks;
	bool streams; /* are being written */
	bool logged, lazy;
	bool flushes_about; /* that are not completed at once */
	bool bypass; /* streams go to the origin unlogged */
};

struct rc_backlog rc_backlog_bound(const struct rc_backlog_conditions *conditions);

/*
 * Move @bound to @wanted. While the backlog is beyond that, the bound falls by only half
 * of what has been @written since the last call, so that writers slow down but never stop.
 */
void rc_backlog_approach(struct rc_backlog *bound, const struct rc_backlog *wanted,
			 const struct rc_backlog *backlog, const struct rc_backlog *written);

/* How much before its time a commit of so many @blocks must start, so as not to end too late. */
u64 rc_backlog_commit_lead_ms(u64 blocks, u64 log_bandwidth);

/* A block that wants to join the backlog. */
struct rc_applicant {
	enum rc_claimant claimant;
	bool leads; /* it starts a run */
	u64 held, held_blocks; /* the writes that wait for room, this one's included */
};

bool rc_backlog_admits(const struct rc_backlog *backlog, const struct rc_backlog *bound,
		       const struct rc_applicant *applicant);

/* Would the disk soon run out of streams? Then they are not what fills the cache. */
bool rc_backlog_streams_short(const struct rc_backlog *backlog);

/* How many of the @waiting blocks, which are not yet queued, to write ahead of their age. */
u64 rc_backlog_excess(const struct rc_backlog *backlog, const struct rc_backlog *bound,
		      u64 waiting);

#endif
