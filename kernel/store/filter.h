/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which chunks of the origin the log may hold. It never misses one, and seldom names one
 * wrongly. Only the sync worker adds to it; asking needs no lock.
 */
#ifndef RC_FILTER_H
#define RC_FILTER_H

#include <linux/types.h>

struct rc_filter {
	u32 *slots;
	unsigned long nr_slots;
	unsigned int tick_shift;
	u16 tail; /* in ticks */
};

/* These two sleep. Size it for a cache of @blocks, or free it if that is 0; empty it. */
int rc_filter_alloc(struct rc_filter *filter, u64 blocks);
void rc_filter_reset(struct rc_filter *filter, u64 ring_blocks, u64 tail_lsn);

static inline size_t rc_filter_bytes(const struct rc_filter *filter)
{
	return filter->nr_slots * sizeof(*filter->slots);
}

/* The commit that starts at @lsn will touch blocks [@first, @end). */
void rc_filter_add(struct rc_filter *filter, u64 lsn, u64 first, u64 end);
/* Replay now starts at @lsn. */
void rc_filter_move_tail(struct rc_filter *filter, u64 lsn);
/* Might it write to any of these blocks? */
bool rc_filter_has(const struct rc_filter *filter, u64 first, u64 end);

#endif
