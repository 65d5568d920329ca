// SPDX-License-Identifier: GPL-2.0
/*
 * The rate depends on the pattern as much as on the disk, so the estimate
 * forgets: both sums halve whenever they cover half a second of work.
 */

#include "policy/rate.h"

#define US_PER_SECOND 1000000U
#define HALF_LIFE_US 500000U

/* Either is enough to go by: a few seeks, or a megabyte. */
#define MIN_BUSY_US 30000U
#define MIN_BLOCKS 256U

void rc_rate_add(struct rc_rate *rate, u32 blocks, u64 issued_us, u64 done_us)
{
	u64 busy = rc_excess(done_us, rc_max(issued_us, rate->last_done_us));
	u32 service_us = rc_min(busy, US_PER_SECOND);
	bool first = !rate->last_done_us;

	while (rate->busy_us > HALF_LIFE_US) {
		rate->busy_us /= 2;
		rate->blocks /= 2;
	}
	rate->blocks += blocks;
	rate->busy_us += busy;
	rate->last_done_us = rc_max(rate->last_done_us, done_us);
	rate->service_us = first ? service_us : (3ULL * rate->service_us + service_us) / 4;
}

u64 rc_rate_measured(const struct rc_rate *rate)
{
	if (rate->busy_us < MIN_BUSY_US && rate->blocks < MIN_BLOCKS)
		return 0;
	return rc_max(div64_u64(rate->blocks * US_PER_SECOND, rc_max(rate->busy_us, 1)), 1);
}

u64 rc_rate_estimate(const struct rc_rate *rate)
{
	u64 measured = rc_rate_measured(rate);

	return measured ? measured : RC_ASSUMED_RATE;
}
