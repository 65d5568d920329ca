// SPDX-License-Identifier: GPL-2.0
/*
 * Blocks dirtied in one burst fall due in one burst, and reads then wait behind
 * it. Declustering spreads it beforehand, by making some of its blocks older.
 */

#include "policy/ages.h"

#define MS_PER_SECOND 1000U

/* Enough for the OAW queue to outwait a burst of reads, yet little of the age. */
#define SLACK_FRACTION 16U
#define MAX_SLACK_MS 2000U

/* A second's blocks should leave the disk three quarters of that second for reads. */
#define THRESHOLD_FRACTION 4U

/* A share may be off by this part of what it counts, up to a most. */
#define SHARE_FRACTION 16U
#define MAX_SHARE_ERROR 32U

static u64 second_of(u64 time)
{
	return div64_u64(time, MS_PER_SECOND);
}

static unsigned int slot_of(u64 second)
{
	return second & (RC_AGE_SLOTS - 1);
}

/* The nearest second under the threshold, or else the emptiest. */
static u32 choose_shift(const struct rc_ages *ages, u64 second, u32 range, u32 threshold)
{
	u32 shift, best = 0;

	for (shift = 0; shift <= range; shift++) {
		u32 count = ages->count[slot_of(second - shift)];

		if (count < threshold)
			return shift;
		if (count < ages->count[slot_of(second - best)])
			best = shift;
	}
	return best;
}

static u32 decluster(const struct rc_ages *ages, const struct rc_age_share *share,
		     const struct rc_age_rules *rules, const struct rc_arrival *arrival, u64 now)
{
	u64 second = second_of(arrival->born);
	/* A second that is already due empties as it fills, and would attract the whole burst. */
	u64 life = rc_excess(arrival->born + rules->max_age_ms, now + MS_PER_SECOND);
	u32 range = rc_min(rc_min(rules->range_s, second_of(life)), second);

	/* A chunk's blocks move together, so that they still merge into one write. */
	if (share->chunk == arrival->block / RC_CHUNK_BLOCKS && share->second == second &&
	    share->shift <= range)
		return share->shift;
	return choose_shift(ages, second, range, rules->threshold);
}

static u32 leeway(u32 count)
{
	return rc_min(count / SHARE_FRACTION, MAX_SHARE_ERROR);
}

bool rc_ages_overdrawn(const struct rc_age_share *share)
{
	return share->ahead > leeway(rc_min(share->arrived, share->blocks)) ||
	       share->gone > leeway(share->blocks);
}

void rc_ages_balance(struct rc_ages *ages, struct rc_age_share *share)
{
	ages->count[slot_of(share->second - share->shift)] -= share->ahead;
	ages->count[share->gone_slot] -= share->gone;
	share->ahead = 0;
	share->gone = 0;
}

bool rc_ages_add_alone(struct rc_age_share *share, struct rc_arrival *arrival)
{
	if (!share->ahead || share->second != second_of(arrival->born))
		return false;
	share->ahead--;
	share->arrived++;
	share->blocks++;
	share->chunk = arrival->block / RC_CHUNK_BLOCKS;
	arrival->born -= (u64)share->shift * MS_PER_SECOND;
	return true;
}

void rc_ages_add(struct rc_ages *ages, struct rc_age_share *share, const struct rc_age_rules *rules,
		 struct rc_arrival *arrival, u64 now)
{
	u64 second = second_of(arrival->born);

	rc_ages_balance(ages, share);
	share->shift = rules->policy == RC_UPDATE_DECLUSTER ?
			       decluster(ages, share, rules, arrival, now) :
			       0;
	if (share->second != second)
		share->arrived = 0;
	share->second = second;
	share->ahead = 1 + rc_max(leeway(rc_min(share->arrived, share->blocks)), arrival->coming);
	ages->count[slot_of(second - share->shift)] += share->ahead;
	rc_ages_add_alone(share, arrival);
}

bool rc_ages_remove_alone(struct rc_age_share *share, u64 born, u32 coming)
{
	unsigned int slot = slot_of(second_of(born));

	if (share->gone >= rc_max(leeway(share->blocks - 1), coming) ||
	    (share->gone && share->gone_slot != slot))
		return false;
	share->gone_slot = slot;
	share->gone++;
	share->blocks--;
	return true;
}

void rc_ages_remove(struct rc_ages *ages, struct rc_age_share *share, u64 born)
{
	rc_ages_balance(ages, share);
	ages->count[slot_of(second_of(born))]--;
	share->blocks--;
}

u64 rc_ages_lead_ms(const struct rc_ages *ages, u64 oldest, u64 now, u64 queued, u64 rate)
{
	u64 first = second_of(oldest);
	u64 seconds = rc_min(rc_excess(second_of(now), first) + 1, RC_AGE_SLOTS);
	u64 blocks = queued, deficit = 0, i;

	/* By second i the disk can have written i * rate blocks; the worst shortfall is the lead. */
	for (i = 0; i < seconds; i++) {
		blocks += ages->count[slot_of(first + i)];
		deficit = rc_max(deficit, rc_excess(blocks, i * rate));
	}
	return div64_u64(deficit * MS_PER_SECOND, rc_max(rate, 1));
}

u32 rc_ages_slack_ms(const struct rc_age_rules *rules)
{
	return rc_min(rules->max_age_ms / SLACK_FRACTION, MAX_SLACK_MS);
}

u64 rc_ages_horizon(const struct rc_age_rules *rules, u64 now, u64 lead_ms)
{
	u64 period = rules->max_age_ms;

	if (rules->policy == RC_UPDATE_PERIODIC && period)
		return div64_u64(now, period) * period;
	return rc_excess(now, rc_excess(period, lead_ms + rc_ages_slack_ms(rules)));
}

u32 rc_ages_auto_threshold(u64 rate)
{
	return rc_clamp(rate / THRESHOLD_FRACTION, RC_CHUNK_BLOCKS, 1U << 30);
}
