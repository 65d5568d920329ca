// SPDX-License-Identifier: GPL-2.0
/*
 * The delay grows from nothing, where delays begin, without bound
 * towards the bulk writers' cap. Halfway it equals the disk's own time for the write,
 * so a steady flood settles there, at the disk's speed and without stopping.
 */

#include "policy/pressure.h"

/* Of the log, bulk writers leave one part to small writes, and all leave one to rescues. */
#define SMALL_FRACTION 16U
#define RESCUE_FRACTION 32U

#define EARLY_PERCENT 65U
#define DELAY_PERCENT 80U
#define BULK_PERCENT 94U

/* Early writeback comes in batches of this part of the limit, to have something to sort. */
#define BATCH_FRACTION 8U

/* Past these, the cap does the job, and a stale rate does little harm. */
#define MAX_DELAY_FACTOR 16U
#define MAX_DELAY_US 100000U

u64 rc_pressure_log_floor(u64 ring_blocks, enum rc_claimant claimant)
{
	return (claimant < RC_RESCUE ? ring_blocks / RESCUE_FRACTION : 0) +
	       (claimant == RC_BULK ? ring_blocks / SMALL_FRACTION : 0);
}

void rc_limits_set(struct rc_limits *limits, u64 dirty_limit)
{
	limits->early = div64_u64(dirty_limit * EARLY_PERCENT, 100);
	limits->delay = div64_u64(dirty_limit * DELAY_PERCENT, 100);
	limits->bulk = rc_max(div64_u64(dirty_limit * BULK_PERCENT, 100), limits->early + 1);
	limits->dirty = dirty_limit;
}

u64 rc_pressure_excess(const struct rc_limits *limits, u64 waiting)
{
	if (waiting <= limits->early)
		return 0;
	return rc_min(waiting - limits->early + limits->dirty / BATCH_FRACTION, waiting);
}

u64 rc_pressure_delay_us(const struct rc_limits *limits, u64 dirty, u64 cost_us)
{
	u64 over = rc_excess(dirty, limits->delay);
	u64 left = rc_max(rc_excess(limits->bulk, dirty), 1);

	over = rc_min(over, left * MAX_DELAY_FACTOR);
	return rc_min(div64_u64(cost_us * over, left), MAX_DELAY_US);
}
