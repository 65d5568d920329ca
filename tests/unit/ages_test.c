// SPDX-License-Identifier: GPL-2.0
#include "policy/ages.h"
#include "policy_test.h"

static const struct rc_age_rules declustering = {
	.policy = RC_UPDATE_DECLUSTER,
	.max_age_ms = 30 * SECOND,
	.range_s = 10,
	.threshold = 128,
};

static const struct rc_age_rules individual = {
	.policy = RC_UPDATE_INDIVIDUAL,
	.max_age_ms = 15 * SECOND,
	.range_s = 10,
	.threshold = 1,
};

#define SHARES 4

struct cache {
	struct rc_ages ages;
	struct rc_age_share shares[SHARES];
	u64 visits; /* to the shared counts */
};

static struct rc_age_share *share_of(struct cache *cache, u64 block)
{
	return &cache->shares[block / RC_CHUNK_BLOCKS % SHARES];
}

/* Returns the birth that the block is given. */
static u64 add(struct cache *cache, const struct rc_age_rules *rules, u64 block, u64 now)
{
	struct rc_arrival arrival = { .block = block, .born = now };

	if (!rc_ages_add_alone(share_of(cache, block), &arrival)) {
		rc_ages_add(&cache->ages, share_of(cache, block), rules, &arrival, now);
		cache->visits++;
	}
	return arrival.born;
}

static u64 add_exactly(struct cache *cache, const struct rc_age_rules *rules, u64 block, u64 now)
{
	u64 born = add(cache, rules, block, now);

	rc_ages_balance(&cache->ages, share_of(cache, block));
	return born;
}

static void take(struct cache *cache, u64 block, u64 born)
{
	if (!rc_ages_remove_alone(share_of(cache, block), born, 0)) {
		rc_ages_remove(&cache->ages, share_of(cache, block), born);
		cache->visits++;
	}
}

/* Dirty @blocks scattered blocks at START, and count how many seconds older each was made. */
static void burst(const struct rc_age_rules *rules, u64 blocks, unsigned int shifts[11])
{
	struct cache cache = {};
	u64 i;

	for (i = 0; i < blocks; i++) {
		u64 born = add_exactly(&cache, rules, (i + 1) * RC_CHUNK_BLOCKS, START);

		assert_in_range(born, START - 10 * SECOND, START);
		shifts[(START - born) / SECOND]++;
	}
}

static void individual_never_moves_a_block(void **state)
{
	unsigned int shifts[11] = {};

	burst(&individual, 1000, shifts);
	assert_int_equal(shifts[0], 1000);
}

static void a_burst_fills_the_nearest_seconds(void **state)
{
	const unsigned int expected[11] = { 128, 128, 44 };
	unsigned int shifts[11] = {};

	burst(&declustering, 300, shifts);
	assert_memory_equal(shifts, expected, sizeof(expected));
}

static void a_burst_beyond_the_threshold_is_spread_evenly(void **state)
{
	unsigned int shifts[11] = {}, i;

	burst(&declustering, 11000, shifts);
	for (i = 0; i < 11; i++)
		assert_int_equal(shifts[i], 1000);
}

static void no_block_is_made_due_at_once(void **state)
{
	const unsigned int expected[11] = { 1000, 1000, 1000 };
	struct rc_age_rules rules = declustering;
	unsigned int shifts[11] = {};

	rules.max_age_ms = 3 * SECOND;
	burst(&rules, 3000, shifts);
	assert_memory_equal(shifts, expected, sizeof(expected));
}

static void neighbours_move_together(void **state)
{
	struct rc_age_rules rules = declustering;
	u64 block, born = 0, moved = 0;
	struct cache cache = {};

	rules.threshold = 10;
	for (block = 0; block < 4096; block++) {
		u64 previous = born;

		born = add_exactly(&cache, &rules, block, START);
		if (block % RC_CHUNK_BLOCKS)
			assert_int_equal(born, previous);
		moved += born != START;
	}
	assert_true(moved > 3000);
}

static void ages_only_grow_and_counts_return_to_zero(void **state)
{
	static const u32 zeroes[RC_AGE_SLOTS];
	static u64 block[20000], born[20000];
	struct cache cache = {};
	u64 now = START, i;

	for (i = 0; i < 20000; i++) {
		struct rc_age_rules rules = {
			.max_age_ms = draw(100 * SECOND),
			.range_s = 1 + draw(RC_MAX_DECLUSTER_RANGE),
			.threshold = 1 + draw(20),
		};

		now += draw(10) ? 0 : draw(500);
		block[i] = draw(4096);
		born[i] = add_exactly(&cache, &rules, block[i], now);
		assert_in_range(born[i], now - rc_min(rules.range_s * SECOND, rules.max_age_ms),
				now);
	}
	for (i = 0; i < 20000; i++)
		take(&cache, block[i], born[i]);
	assert_memory_equal(cache.ages.count, zeroes, sizeof(zeroes));
}

static void a_heavy_burst_is_counted_in_batches(void **state)
{
	static const u32 zeroes[RC_AGE_SLOTS];
	static u64 born[20000];
	struct cache cache = {};
	u64 counted = 0, i;

	for (i = 0; i < 20000; i++)
		born[i] = add(&cache, &individual, i * RC_CHUNK_BLOCKS, START + i / 10);
	for (i = 0; i < RC_AGE_SLOTS; i++)
		counted += cache.ages.count[i];
	assert_in_range(counted, 20000, 20200);
	for (i = 0; i < 20000; i++)
		take(&cache, i * RC_CHUNK_BLOCKS, born[i]);
	assert_memory_equal(cache.ages.count, zeroes, sizeof(zeroes));
	assert_in_range(cache.visits, 1, 4000);
}

static void add_burst(struct cache *cache, u64 blocks, u64 born)
{
	while (blocks--)
		add_exactly(cache, &individual, blocks, born);
}

static void writeback_starts_early_enough_to_land(void **state)
{
	u64 slack = rc_ages_slack_ms(&individual), lead;
	struct cache cache = {};

	/* 10 MiB, due in 15 s, on a disk of 5 MiB/s: it must start at 13 s. */
	add_burst(&cache, 10 * MIB_BLOCKS, START);
	lead = rc_ages_lead_ms(&cache.ages, START, START + 10 * SECOND, 0, 5 * MIB_BLOCKS);
	assert_int_equal(lead, 2 * SECOND);
	assert_in_range(slack, 0, SECOND);
	assert_int_equal(rc_ages_horizon(&individual, START + 13 * SECOND - slack, lead), START);
}

static void the_lead_counts_the_queue_and_later_bursts(void **state)
{
	struct cache cache = {};

	add_burst(&cache, 100, START);
	assert_int_equal(rc_ages_lead_ms(&cache.ages, START, START, 400, 100), 5 * SECOND);
	add_burst(&cache, 900, START + 4 * SECOND);
	assert_int_equal(rc_ages_lead_ms(&cache.ages, START, START + 5 * SECOND, 0, 100),
			 6 * SECOND);
}

static void periodic_makes_everything_due_once_a_period(void **state)
{
	struct rc_age_rules rules = { .policy = RC_UPDATE_PERIODIC, .max_age_ms = 10 * SECOND };

	assert_int_equal(rc_ages_horizon(&rules, START + 9999, 5000), START);
	assert_int_equal(rc_ages_horizon(&rules, START + 10000, 5000), START + 10000);
	rules.max_age_ms = 0;
	assert_int_equal(rc_ages_horizon(&rules, START + 7, 0), START + 7);
}

static void the_threshold_follows_the_disk(void **state)
{
	assert_int_equal(rc_ages_auto_threshold(40000), 10000);
	assert_int_equal(rc_ages_auto_threshold(1), RC_CHUNK_BLOCKS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(individual_never_moves_a_block),
		cmocka_unit_test(a_burst_fills_the_nearest_seconds),
		cmocka_unit_test(a_burst_beyond_the_threshold_is_spread_evenly),
		cmocka_unit_test(no_block_is_made_due_at_once),
		cmocka_unit_test(neighbours_move_together),
		cmocka_unit_test(ages_only_grow_and_counts_return_to_zero),
		cmocka_unit_test(a_heavy_burst_is_counted_in_batches),
		cmocka_unit_test(writeback_starts_early_enough_to_land),
		cmocka_unit_test(the_lead_counts_the_queue_and_later_bursts),
		cmocka_unit_test(periodic_makes_everything_due_once_a_period),
		cmocka_unit_test(the_threshold_follows_the_disk),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
