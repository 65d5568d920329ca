// SPDX-License-Identifier: GPL-2.0
/*
 * Without a log, delay is risk, and buys speed only by letting overwrites cancel
 * writes. So hold blocks only if the disk is short of time, enough of the writes
 * are overwrites, and the set that is being rewritten fits the dirty limit.
 *
 * A lifetime shows only when it ends. So when heavy writes begin to slow reads,
 * give them the benefit of the doubt: hold them for as long as is ever allowed,
 * until that time has passed once or more new data has come than could be held.
 */

#include "policy/max_age.h"

#define FIRST_BUCKET_MS 16U

/* Rates are kept per this many seconds, so that slow ones survive rounding. */
#define RATE_SECONDS 1024U

/* The time constant of the running averages. */
#define WINDOW_MS 4000U

/* Writes that need more than this part of the disk cost speed; sooner, if reads want it too. */
#define QUIET_FRACTION 2U
#define READING_FRACTION 20U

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

static u64 all_rewrites(const struct rc_write_counts *counts)
{
	u64 rewrites = 0;
	unsigned int i;

	for (i = 0; i < RC_LIFETIME_BUCKETS; i++)
		rewrites += counts->rewrites[i];
	return rewrites;
}

static void smooth(u64 *rate, u64 count, u64 elapsed_ms)
{
	*rate = div64_u64(*rate * rc_excess(WINDOW_MS, elapsed_ms), WINDOW_MS) +
		count * (RATE_SECONDS * 1000 / WINDOW_MS);
}

static void add_sample(struct rc_auto_age *age, const struct rc_write_counts *counts,
		       u64 elapsed_ms)
{
	unsigned int i;

	smooth(&age->rates.blocks, counts->blocks, elapsed_ms);
	smooth(&age->rates.lifetimes_ms, counts->lifetimes_ms, elapsed_ms);
	for (i = 0; i < RC_LIFETIME_BUCKETS; i++)
		smooth(&age->rates.rewrites[i], counts->rewrites[i], elapsed_ms);
	age->watched_ms += rc_min(elapsed_ms, WINDOW_MS);
	age->new_blocks += counts->blocks - all_rewrites(counts);
}

/* Do the writes need more than one part in @fraction of a disk of that @rate? */
static bool is_heavy(const struct rc_write_counts *rates, u64 rate, u32 fraction)
{
	return rates->blocks * fraction > rate * RATE_SECONDS;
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

u32 rc_auto_age_update(struct rc_auto_age *age, const struct rc_write_counts *counts,
		       u64 elapsed_ms, const struct rc_age_conditions *conditions)
{
	u32 fraction = conditions->reads_about ? READING_FRACTION : QUIET_FRACTION;
	u64 rate = conditions->rate, limit = conditions->dirty_limit;
	u64 most = rc_clamp(div64_u64(limit * 1000, rate), RC_MIN_AUTO_AGE_MS, RC_MAX_AUTO_AGE_MS);
	const struct rc_write_counts *rates = &age->rates;
	u64 set, rewrites, wanted;

	add_sample(age, counts, elapsed_ms);
	/* Well below heavy, so that a load near the line is not doubted again and again. */
	if (!is_heavy(rates, rate, 2 * READING_FRACTION)) {
		age->watched_ms = 0;
		age->new_blocks = 0;
	}

	set = rewritten_blocks(rates);
	if (!is_heavy(rates, rate, fraction) || set > limit)
		return RC_MIN_AUTO_AGE_MS;
	if (conditions->reads_about && !conditions->flushes_about && age->watched_ms < most &&
	    age->new_blocks <= limit)
		return most;
	rewrites = all_rewrites(rates);
	if (rewrites * REWRITE_FRACTION < rates->blocks)
		return RC_MIN_AUTO_AGE_MS;

	/* The set is written once per age: make that fit the disk's spare time. */
	wanted = rc_max(2 * lifetime_ms(rates, rewrites), div64_u64(set * fraction * 1000, rate));
	return rc_clamp(wanted, RC_MIN_AUTO_AGE_MS, most);
}
