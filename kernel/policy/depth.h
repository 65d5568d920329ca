/* SPDX-License-Identifier: GPL-2.0 */
/* How many writes the origin takes at once before one has to wait for another. */
#ifndef RC_POLICY_DEPTH_H
#define RC_POLICY_DEPTH_H

#include "portable.h"

/* For depths of 1, 4, 8, 16 and 32. */
#define RC_DEPTH_LEVELS 5U

struct rc_depth_level {
	u32 latency_us;
	u32 samples;
	u64 sampled_at; /* ms */
	bool refuted; /* it was slow then, so a baseline that rises later says nothing of it */
	u8 trust; /* how often the wait for its next trial is halved */
};

/* Keep one for each size of write, since a disk may overlap requests but not transfers. */
struct rc_depth {
	struct rc_depth_level levels[RC_DEPTH_LEVELS];
	struct rc_depth_level baseline; /* as the first level, but of the writes at hand */
};

/* A write took @latency_us, as one of at most @writes at the origin. */
void rc_depth_add(struct rc_depth *depth, u32 writes, u64 latency_us, u64 now);

/* The deepest that has cost little latency; and one step more if that is worth trying, or 0. */
u32 rc_depth_free(const struct rc_depth *depth);
u32 rc_depth_to_try(const struct rc_depth *depth, u64 now);

/* What a write has taken at the least depth that has been tried, or 0. */
u32 rc_depth_least_us(const struct rc_depth *depth);

/* What a write takes alone, or 0 if that is not known. */
static inline u32 rc_depth_alone_us(const struct rc_depth *depth)
{
	return depth->levels[0].latency_us;
}

#endif
