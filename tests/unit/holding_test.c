// SPDX-License-Identifier: GPL-2.0
/* How much is held, and for how long: pressure, max_age auto and write-behind. */
#include "policy/behind.h"
#include "policy/max_age.h"
#include "policy/pressure.h"
#include "policy_test.h"

static void pressure_comes_in_steps(void **state)
{
	struct rc_limits limits;
	u64 limit;

	for (limit = 10; limit < 1ULL << 32; limit += 1 + draw(limit)) {
		rc_limits_set(&limits, limit);
		assert_true(limits.early < limits.bulk && limits.delay <= limits.bulk);
		assert_true(limits.bulk <= limit);
		assert_int_equal(rc_pressure_excess(&limits, limits.early), 0);
		assert_in_range(rc_pressure_excess(&limits, limits.bulk), 1, limits.bulk);
	}
}

static void the_delay_rises_smoothly(void **state)
{
	struct rc_limits limits;
	u64 dirty, last = 0;

	rc_limits_set(&limits, 10000);
	for (dirty = 0; dirty <= limits.dirty; dirty++) {
		u64 delay = rc_pressure_delay_us(&limits, dirty, 1000);

		assert_in_range(delay, last, dirty <= limits.delay ? 0 : last + 250);
		last = delay;
	}
	/* Halfway to the cap, a writer is as fast as the disk. */
	assert_int_equal(rc_pressure_delay_us(&limits, 8700, 1000), 1000);
	assert_true(last > 1000);
}

#define LIMIT 100000

/* The age after @seconds more of @per_second writes, each replacing data of that lifetime. */
static u32 age_after(struct rc_auto_age *age, unsigned int seconds, u64 per_second, u32 lifetime_ms,
		     const struct rc_age_conditions *conditions)
{
	struct rc_write_counts counts = {};
	u32 result = 0;
	u64 i;

	for (i = 0; i < per_second; i++)
		rc_count_write(&counts, lifetime_ms);
	for (i = 0; i < seconds; i++)
		result = rc_auto_age_update(age, &counts, SECOND, conditions);
	return result;
}

/* The age once it has settled. */
static u32 auto_age(u64 per_second, u32 lifetime_ms, u64 rate, bool reads_about)
{
	struct rc_age_conditions conditions = { rate, LIMIT, reads_about, false };
	struct rc_auto_age age = {};

	return age_after(&age, 40, per_second, lifetime_ms, &conditions);
}

static void auto_is_near_zero_when_holding_buys_nothing(void **state)
{
	assert_int_equal(auto_age(0, 0, 1000, true), RC_MIN_AUTO_AGE_MS);
	/* The disk keeps up; nothing is rewritten; the rewritten set does not fit. */
	assert_int_equal(auto_age(300, 900, 1000, false), RC_MIN_AUTO_AGE_MS);
	assert_int_equal(auto_age(5000, ~0U, 1000, false), RC_MIN_AUTO_AGE_MS);
	assert_int_equal(auto_age(50000, 7000, 1000, false), RC_MIN_AUTO_AGE_MS);
}

static void auto_outlasts_the_data_when_the_disk_is_short_of_time(void **state)
{
	assert_in_range(auto_age(1000, 900, 1000, false), 900, 4000);
	assert_in_range(auto_age(300, 900, 1000, true), 900, 6000);
}

static void auto_waits_once_to_see_a_lifetime_while_reads_are_slowed(void **state)
{
	struct rc_age_conditions conditions = { 1000, LIMIT, true, false };
	struct rc_auto_age age = {};

	assert_int_equal(age_after(&age, 1, 500, ~0U, &conditions), RC_MAX_AUTO_AGE_MS);
	assert_int_equal(age_after(&age, 27, 500, ~0U, &conditions), RC_MAX_AUTO_AGE_MS);
	assert_int_equal(age_after(&age, 3, 500, ~0U, &conditions), RC_MIN_AUTO_AGE_MS);
	/* A dip is no new start, but a lull is. */
	age_after(&age, 30, 40, ~0U, &conditions);
	assert_int_equal(age_after(&age, 1, 500, ~0U, &conditions), RC_MIN_AUTO_AGE_MS);
	age_after(&age, 30, 0, ~0U, &conditions);
	assert_int_equal(age_after(&age, 1, 500, ~0U, &conditions), RC_MAX_AUTO_AGE_MS);
	/* More than the dirty limit cannot be a set that fits it. */
	assert_int_equal(age_after(&age, 1, LIMIT, ~0U, &conditions), RC_MIN_AUTO_AGE_MS);
}

static void auto_does_not_wait_without_reads_or_between_flushes(void **state)
{
	struct rc_age_conditions unread = { 1000, LIMIT, false, false };
	struct rc_age_conditions flushed = { 1000, LIMIT, true, true };

	assert_int_equal(age_after(&(struct rc_auto_age){}, 2, 5000, ~0U, &unread),
			 RC_MIN_AUTO_AGE_MS);
	assert_int_equal(age_after(&(struct rc_auto_age){}, 2, 5000, ~0U, &flushed),
			 RC_MIN_AUTO_AGE_MS);
}

static void auto_knows_the_size_of_the_rewritten_set(void **state)
{
	u32 lifetime;

	for (lifetime = 2000; lifetime < 9000; lifetime += 700) {
		assert_true(auto_age(LIMIT * 900ULL / lifetime, lifetime, 1000, false) > lifetime);
		assert_int_equal(auto_age(LIMIT * 1100ULL / lifetime, lifetime, 1000, false),
				 RC_MIN_AUTO_AGE_MS);
	}
}

static void auto_keeps_its_bounds(void **state)
{
	unsigned int i;

	for (i = 0; i < 500; i++) {
		u64 rate = 1 + draw(1ULL << draw(22));
		u64 most = rc_clamp(LIMIT * SECOND / rate, RC_MIN_AUTO_AGE_MS, RC_MAX_AUTO_AGE_MS);

		assert_in_range(auto_age(draw(10000), draw(40000), rate, draw(2)),
				RC_MIN_AUTO_AGE_MS, most);
	}
}

static void interleaved_write_streams_are_told_apart(void **state)
{
	struct rc_behind behind = {};
	u64 chunk, stream;

	for (chunk = 0; chunk < 100; chunk++) {
		for (stream = 0; stream < RC_WRITE_STREAMS - 1; stream++)
			assert_int_equal(rc_behind_note(&behind, stream * 1000 + (chunk ^ 1)),
					 chunk + 1);
		assert_int_equal(rc_behind_note(&behind, 1000000 + chunk * 1000), 1);
	}
}

static void a_deep_queue_does_not_break_a_long_stream(void **state)
{
	struct rc_behind behind = {};
	u64 chunk;

	for (chunk = 0; chunk < 1024; chunk++)
		assert_int_equal(rc_behind_note(&behind, chunk < 128 ? chunk : chunk ^ 63),
				 chunk + 1);
}

static void a_log_raises_the_length_that_is_written_behind(void **state)
{
	assert_int_equal(rc_behind_threshold(false, true, 65536), 1);
	assert_int_equal(rc_behind_threshold(true, true, 65536), 4);
	assert_int_equal(rc_behind_threshold(true, false, 65536), 128);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(pressure_comes_in_steps),
		cmocka_unit_test(the_delay_rises_smoothly),
		cmocka_unit_test(auto_is_near_zero_when_holding_buys_nothing),
		cmocka_unit_test(auto_outlasts_the_data_when_the_disk_is_short_of_time),
		cmocka_unit_test(auto_waits_once_to_see_a_lifetime_while_reads_are_slowed),
		cmocka_unit_test(auto_does_not_wait_without_reads_or_between_flushes),
		cmocka_unit_test(auto_knows_the_size_of_the_rewritten_set),
		cmocka_unit_test(auto_keeps_its_bounds),
		cmocka_unit_test(interleaved_write_streams_are_told_apart),
		cmocka_unit_test(a_deep_queue_does_not_break_a_long_stream),
		cmocka_unit_test(a_log_raises_the_length_that_is_written_behind),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
