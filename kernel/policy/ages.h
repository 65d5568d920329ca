/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When dirty blocks are due. Like all of policy/, this takes no lock, reads no
 * clock and allocates nothing; a zeroed structure is ready for use. Times are
 * in milliseconds, on a clock that starts well above RC_MAX_DECLUSTER_RANGE.
 */
#ifndef RC_POLICY_AGES_H
#define RC_POLICY_AGES_H

#include "portable.h"

/* Seconds this far apart share a count, which can only make writeback start earlier. */
#define RC_AGE_SLOTS 1024U
#define RC_MAX_DECLUSTER_RANGE 600U

/* Chunks whose placement is remembered: enough for several interleaved writers. */
#define RC_AGE_RECENT 16U

enum rc_update_policy {
	RC_UPDATE_DECLUSTER,
	RC_UPDATE_INDIVIDUAL,
	RC_UPDATE_PERIODIC,
};

struct rc_age_rules {
	enum rc_update_policy policy;
	u32 max_age_ms;
	u32 range_s;
	u32 threshold; /* blocks per second of age */
};

/* The blocks that are ageing, counted by the second of their birth. */
struct rc_ages {
	u32 count[RC_AGE_SLOTS];
	struct rc_placement {
		u64 chunk;
		u64 second;
		u32 shift;
	} recent[RC_AGE_RECENT];
};

/* Count @block, first dirtied at @born. Returns the birth time to use, which is never later. */
u64 rc_ages_add(struct rc_ages *ages, const struct rc_age_rules *rules, u64 block, u64 born,
		u64 now);

/* Uncount a block, by the time that rc_ages_add() returned. */
void rc_ages_remove(struct rc_ages *ages, u64 born);

/*
 * How much earlier than max_age writeback must start for every block to land
 * in time, at @rate blocks a second and behind @queued blocks. @oldest is the
 * earliest birth.
 */
u64 rc_ages_lead_ms(const struct rc_ages *ages, u64 oldest, u64 now, u64 queued, u64 rate);

/* Blocks born at or before the returned time are due. */
u64 rc_ages_horizon(const struct rc_age_rules *rules, u64 now, u64 lead_ms);

/* The part of max_age that is set aside for waiting in the OAW queue. */
u32 rc_ages_slack_ms(const struct rc_age_rules *rules);

/* decluster_threshold auto, for a disk that takes @rate blocks a second. */
u32 rc_ages_auto_threshold(u64 rate);

#endif
