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
};

/*
 * What one shard has in those counts. It counts some blocks before they come and
 * uncounts some after they have gone, which can only make writeback start earlier.
 */
struct rc_age_share {
	u64 chunk, second; /* of the last block that came */
	u32 shift; /* seconds by which that was made older */
	u32 arrived; /* in that second */
	u32 ahead; /* counted like it, and yet to come */
	u32 blocks; /* that are ageing */
	u32 gone, gone_slot; /* yet to be uncounted */
};

struct rc_arrival {
	u64 block;
	u64 born; /* when first dirtied; is made earlier, by declustering */
	u32 coming; /* blocks that are expected to follow at once */
};

/* Count a block. The first fails if the share cannot do that alone. */
bool rc_ages_add_alone(struct rc_age_share *share, struct rc_arrival *arrival);
void rc_ages_add(struct rc_ages *ages, struct rc_age_share *share, const struct rc_age_rules *rules,
		 struct rc_arrival *arrival, u64 now);

/* Uncount one, by the birth that it was given. */
bool rc_ages_remove_alone(struct rc_age_share *share, u64 born, u32 coming);
void rc_ages_remove(struct rc_ages *ages, struct rc_age_share *share, u64 born);

/* Once no more are coming: is the share too far off? The second makes it exact. */
bool rc_ages_overdrawn(const struct rc_age_share *share);
void rc_ages_balance(struct rc_ages *ages, struct rc_age_share *share);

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
