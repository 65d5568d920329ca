/* SPDX-License-Identifier: GPL-2.0 */
/* How fast a disk takes the writes that it is given, measured over the time it is busy. */
#ifndef RC_POLICY_RATE_H
#define RC_POLICY_RATE_H

#include "portable.h"

/* Blocks a second until something is measured: 32 MiB/s, between a disk's best and worst. */
#define RC_ASSUMED_RATE 8192U

struct rc_rate {
	u64 blocks;
	u64 busy_us;
	u64 last_done_us;
	u32 service_us; /* what one write adds to the busy time, of late */
};

/* Account a write. Calls come in the order of completion. */
void rc_rate_add(struct rc_rate *rate, u32 blocks, u64 issued_us, u64 done_us);

/* Blocks a second, or 0 while there are too few samples. */
u64 rc_rate_measured(const struct rc_rate *rate);

/* The measured rate, or the assumed one. Never 0. */
u64 rc_rate_estimate(const struct rc_rate *rate);

#endif
