/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What happens as the dirty share of the limit rises:
 *
 *   65%   the oldest blocks are written before they are due
 *   80%   writeback stops waiting for a quiet disk, and writers are delayed
 *   94%   bulk writers wait, which leaves room for small synchronous writes
 *  100%   all writers wait
 *
 * All counts are of blocks.
 */
#ifndef RC_POLICY_PRESSURE_H
#define RC_POLICY_PRESSURE_H

#include "portable.h"

/* Who wants room. Each leaves some to those after it. */
enum rc_claimant {
	RC_BULK,
	RC_DIRECT, /* small, and O_DIRECT */
	RC_SMALL, /* and otherwise synchronous: what an fsync begins with */
	RC_URGENT, /* small, and metadata or FUA: what an fsync ends with */
	RC_RESCUE, /* logs an unwritable block again, so that the log can move on */
};

/* How much of a log of @ring_blocks the claimant must leave free. */
u64 rc_pressure_log_floor(u64 ring_blocks, enum rc_claimant claimant);

struct rc_limits {
	u64 early;
	u64 delay;
	u64 bulk;
	u64 dirty;
};

void rc_limits_set(struct rc_limits *limits, u64 dirty_limit);

/* How many of @waiting dirty blocks, not yet queued, to write ahead of their age. */
u64 rc_pressure_excess(const struct rc_limits *limits, u64 waiting);

/* How long a writer pays for a write that will take the disk @cost_us. */
u64 rc_pressure_delay_us(const struct rc_limits *limits, u64 dirty, u64 cost_us);

#endif
