// SPDX-License-Identifier: GPL-2.0
/*
 * Without a log, delay is risk, and buys speed only by letting overwrites cancel
 * writes. So hold blocks only if the disk is short of time, enough of the writes
 * are overwrites, and the set that is being rewritten fits the dirty limit.
 */

#include "policy/max_age.h"

#define FIRST_BUCKET_MS 16U

/* Rates are kept per this many seconds, so that slow ones survive rounding. */
#define RATE_SECONDS 16U

/* Writes that need more than this part of the disk cost speed; sooner, if reads want it too. */
#define QUIET_FRACTION 2U
#define READING_FRACTION 10U

/* Fewer than one overwrite in this many writes is not worth any risk. */
#define REWRITE_FRACTION 10U

static u64 bucket_end_ms(unsigned int bucket)
{
	return (u64)FIRST_BUCKET_MS << bucket;
}

void rc_count_write(struct rc_write_counts *counts, u32 lifetime_ms)
{
	unsigned int bucket = 0;

	counts->blocks++;
	if (lifetime_ms >= bucket_end_ms(RC_LIFETIME_BUCKETS - 1))
		return;
	while (lifetime_ms >= bucket_end_ms(bucket))
		bucket++;
	counts->rewrites[bucket]++;
	counts->lifetimes_ms += lifetime_ms;
}

void rc_collect_writes(struct rc_write_counts *sum, struct rc_write_counts *counts)
{
	unsigned int i;

	sum->blocks += counts->blocks;
	sum->lifetimes_ms += counts->lifetimes_ms;
	for (i = 0; i < RC_LIFETIME_BUCKETS; i++)
		sum->rewrites[i] += counts->rewrites[i];
	*counts = (struct rc_write_counts){};
}

static void smooth(u64 *rate, u64 count, u32 elapsed_ms)
{
	*rate = (3 * *rate + div64_u64(count * RATE_SECONDS * 1000, rc_max(elapsed_ms, 1))) / 4;
}

void rc_auto_age_add(struct rc_auto_age *age, const struct rc_write_counts *counts, u32 elapsed_ms)
{
	unsigned int i;

	smooth(&age->rates.blocks, counts->blocks, elapsed_ms);
	smooth(&age->rates.lifetimes_ms, counts->lifetimes_ms, elapsed_ms);
	for (i = 0; i < RC_LIFETIME_BUCKETS; i++)
		smooth(&age->rates.rewrites[i], counts->rewrites[i], elapsed_ms);
}

/* By Little's law, the rewritten set is the rate of overwrites times their lifetime. */
static u64 rewritten_blocks(const struct rc_write_counts *rates)
{
	return div64_u64(rates->lifetimes_ms, RATE_SECONDS * 1000ULL);
}

/* The time within which nine in ten of the @rewrites come. */
static u64 lifetime_ms(const struct rc_write_counts *rates, u64 rewrites)
{
	unsigned int bucket = 0;
	u64 seen = rates->rewrites[0];

	while (seen * 10 < rewrites * 9)
		seen += rates->rewrites[++bucket];
	return bucket_end_ms(bucket);
}

u32 rc_auto_age_ms(const struct rc_auto_age *age, u64 rate, u64 dirty_limit, bool reads_about)
{
	const struct rc_write_counts *rates = &age->rates;
	u32 fraction = reads_about ? READING_FRACTION : QUIET_FRACTION;
	u64 set = rewritten_blocks(rates);
	u64 rewrites = 0, wanted, most;
	unsigned int i;

	for (i = 0; i < RC_LIFETIME_BUCKETS; i++)
		rewrites += rates->rewrites[i];
	if (rates->blocks * fraction <= rate * RATE_SECONDS ||
	    rewrites * REWRITE_FRACTION < rates->blocks || set > dirty_limit)
		return RC_MIN_AUTO_AGE_MS;

	/* The set is written once per age: make that fit the disk's spare time. */
	rate = rc_max(rate, 1);
	wanted = rc_max(2 * lifetime_ms(rates, rewrites), div64_u64(set * fraction * 1000, rate));
	most = rc_min(div64_u64(dirty_limit * 1000, rate), RC_MAX_AUTO_AGE_MS);
	return rc_max(rc_min(wanted, most), RC_MIN_AUTO_AGE_MS);
}
