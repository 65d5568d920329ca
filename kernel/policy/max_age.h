/* SPDX-License-Identifier: GPL-2.0 */
/* max_age auto. */
#ifndef RC_POLICY_MAX_AGE_H
#define RC_POLICY_MAX_AGE_H

#include "portable.h"

/* With a log, delay risks nothing, and most new data dies within this time. */
#define RC_LOGGED_AGE_MS 1000000U

/* "Near zero": just long enough for neighbouring writes to merge. */
#define RC_MIN_AUTO_AGE_MS 50U
#define RC_MAX_AUTO_AGE_MS 30000U

/* Bucket i counts data that was overwritten after less than 16 << i ms. */
#define RC_LIFETIME_BUCKETS 12U

struct rc_write_counts {
	u64 blocks;
	u64 lifetimes_ms; /* the sum, over the rewrites */
	u64 rewrites[RC_LIFETIME_BUCKETS];
};

/* Count the write of a block that was last written @lifetime_ms ago, or ~0 if unknown. */
void rc_count_write(struct rc_write_counts *counts, u32 lifetime_ms);

/* Add @counts to @sum, and clear them. */
void rc_collect_writes(struct rc_write_counts *sum, struct rc_write_counts *counts);

struct rc_auto_age {
	struct rc_write_counts rates; /* running averages, in fixed point */
	u64 watched_ms; /* since the writes became heavy */
	u64 new_blocks; /* written in that time, other than over recent data */
};

struct rc_age_conditions {
	u64 rate; /* of the disk, in blocks a second; not 0 */
	u64 dirty_limit;
	bool reads_about;
	bool flushes_about; /* that force all dirty data out */
};

/* @counts are the writes of the last @elapsed_ms. Returns the age for a cache without a log. */
u32 rc_auto_age_update(struct rc_auto_age *age, const struct rc_write_counts *counts,
		       u64 elapsed_ms, const struct rc_age_conditions *conditions);

#endif
