/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A shard's part of a count of the whole cache. It adds to the shared sum in
 * advance, and draws on that credit under its own lock. So the sum is never too
 * low, and a limit on it holds exactly. Credit is kept to a small part of the count,
 * so the sum is exact while it is small, and 0 only when there is nothing to count.
 */
#ifndef RC_TALLY_H
#define RC_TALLY_H

#include <linux/atomic.h>

#include "portable.h"

/* A shard takes this part of its count as credit, up to a most, and keeps no more than twice that. */
#define RC_CREDIT_FRACTION 32U
#define RC_MAX_CREDIT 32U

struct rc_tally {
	u32 count;
	u32 credit;
};

/* How much credit to take. @coming more changes are expected before the lock is dropped. */
static inline u32 rc_tally_spare(const struct rc_tally *tally, u32 coming)
{
	return rc_clamp(tally->count / RC_CREDIT_FRACTION, coming, rc_max(coming, RC_MAX_CREDIT));
}

static inline void rc_tally_trim(struct rc_tally *tally, atomic_long_t *sum, u32 spare)
{
	if (tally->credit <= 2 * spare)
		return;
	atomic_long_sub(tally->credit - spare, sum);
	tally->credit = spare;
}

static inline void rc_tally_inc(struct rc_tally *tally, atomic_long_t *sum, u32 coming)
{
	if (!tally->credit) {
		tally->credit = 1 + rc_tally_spare(tally, coming);
		atomic_long_add(tally->credit, sum);
	}
	tally->credit--;
	tally->count++;
}

static inline void rc_tally_dec(struct rc_tally *tally, atomic_long_t *sum, u32 coming)
{
	tally->count--;
	tally->credit++;
	rc_tally_trim(tally, sum, rc_tally_spare(tally, coming));
}

static inline void rc_tally_move(struct rc_tally *from, atomic_long_t *from_sum,
				 struct rc_tally *to, atomic_long_t *to_sum)
{
	if (!from->count)
		return;
	to->count += from->count;
	atomic_long_add(from->count, to_sum);
	atomic_long_sub(from->count + from->credit, from_sum);
	*from = (struct rc_tally){};
}

#endif
