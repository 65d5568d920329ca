// SPDX-License-Identifier: GPL-2.0
/* The backlog's bound in time, and the depth that the origin is found to take. */
#include "policy/backlog.h"
#include "policy/depth.h"
#include "policy_test.h"

/* A spinning disk under a mounted filesystem. */
static const struct rc_backlog_conditions flushed = {
	.bandwidth = 40000,
	.log_bandwidth = 40000,
	.run_rate = 1000,
	.round_trip_us = 16000,
	.max_age_ms = 50,
	.flushes_about = true,
};

static void a_flush_waits_for_one_round_trip_more(void **state)
{
	struct rc_backlog bound = rc_backlog_bound(&flushed);

	assert_int_equal(bound.runs, 16);
	assert_int_equal(bound.blocks, 640);
}

static void only_a_suspend_waits_where_no_flush_does(void **state)
{
	struct rc_backlog_conditions conditions = flushed;

	conditions.flushes_about = false;
	assert_int_equal(rc_backlog_bound(&conditions).runs, 15 * flushed.run_rate);
	conditions.max_age_ms = 1000 * SECOND;
	assert_int_equal(rc_backlog_bound(&conditions).runs, 60 * flushed.run_rate);
	conditions = flushed;
	conditions.logged = true;
	assert_int_equal(rc_backlog_bound(&conditions).runs, 60 * flushed.run_rate);
}

static void an_age_that_the_user_set_holds_blocks(void **state)
{
	struct rc_backlog_conditions conditions = flushed;
	struct rc_backlog backlog = { .blocks = 1ULL << 30, .runs = 1ULL << 30 }, bound;

	conditions.hold = true;
	bound = rc_backlog_bound(&conditions);
	assert_true(rc_backlog_admits(&backlog, &bound, &(struct rc_applicant){ .leads = true }));
	assert_int_equal(rc_backlog_excess(&backlog, &bound, backlog.blocks), 0);
}

static void streams_that_cannot_be_written_hold_up_no_others(void **state)
{
	struct rc_backlog_conditions conditions = flushed;
	struct rc_backlog backlog = { .blocks = 10000, .streams = 10000 }, bound;

	conditions.hold = true;
	bound = rc_backlog_bound(&conditions);
	assert_false(rc_backlog_admits(&backlog, &bound, &(struct rc_applicant){}));
	conditions.failing = true;
	bound = rc_backlog_bound(&conditions);
	assert_true(rc_backlog_admits(&backlog, &bound, &(struct rc_applicant){}));
}

static void scattered_blocks_leave_room_where_it_comes_back_slowly(void **state)
{
	struct rc_backlog_conditions conditions = flushed;

	conditions.logged = true;
	conditions.room = 3000;
	assert_int_equal(rc_backlog_bound(&conditions).runs, 60 * flushed.run_rate);
	conditions.seeks = true;
	assert_int_equal(rc_backlog_bound(&conditions).runs, 1000);
	conditions.seeks = false;
	conditions.streams = true;
	assert_int_equal(rc_backlog_bound(&conditions).runs, 1000);
}

static void a_deep_queue_of_writers_at_most_doubles_a_commit(void **state)
{
	struct rc_applicant applicant = { .held = 32, .held_blocks = 2048 };
	struct rc_backlog_conditions conditions = flushed;
	struct rc_backlog backlog = {}, bound;

	conditions.logged = true;
	conditions.log_round_trip_us = 100;
	bound = rc_backlog_bound(&conditions);
	while (rc_backlog_admits(&backlog, &bound, &applicant))
		backlog.unlogged++;
	assert_int_equal(backlog.unlogged, 256);
}

static u64 runs_admitted(enum rc_claimant claimant, u64 held)
{
	struct rc_applicant applicant = { .claimant = claimant, .leads = true, .held = held };
	struct rc_backlog backlog = {}, bound = rc_backlog_bound(&flushed);

	while (rc_backlog_admits(&backlog, &bound, &applicant))
		backlog.blocks = ++backlog.runs;
	return backlog.runs;
}

static void an_fsync_gets_past_writers_that_wait(void **state)
{
	assert_int_equal(runs_admitted(RC_BULK, 0), 16);
	assert_int_equal(runs_admitted(RC_BULK, 4), 20);
	assert_int_equal(runs_admitted(RC_BULK, 10000), 48);
	assert_true(runs_admitted(RC_DIRECT, 4) > runs_admitted(RC_BULK, 4));
	assert_true(runs_admitted(RC_SMALL, 4) > runs_admitted(RC_DIRECT, 4));
	assert_true(runs_admitted(RC_URGENT, 4) > runs_admitted(RC_SMALL, 4));
}

static void a_falling_bound_slows_writers_but_never_stops_them(void **state)
{
	struct rc_backlog wanted = rc_backlog_bound(&flushed), written = { .runs = 20 };
	struct rc_backlog backlog = { .runs = 2000 }, bound = { .runs = 60000 };
	unsigned int rounds = 0;

	rc_backlog_approach(&bound, &wanted, &backlog, &written);
	assert_int_equal(bound.runs, backlog.runs);
	while (bound.runs > wanted.runs) {
		/* The writers have taken up all the room again. */
		backlog.runs = bound.runs;
		rc_backlog_approach(&bound, &wanted, &backlog, &written);
		assert_true(bound.runs > backlog.runs - written.runs);
		assert_true(++rounds <= 200);
	}
}

/* The depth at which dispatch settles on a disk that serves @arms writes at once. */
static u32 depth_found(struct rc_depth *depth, u32 arms, u64 now)
{
	unsigned int i;

	for (i = 0; i < 200; i++) {
		u32 writes = rc_max(rc_depth_free(depth), rc_depth_to_try(depth, now));

		rc_depth_add(depth, writes, 10000ULL * rc_max(writes, arms) / arms, now);
	}
	return rc_depth_free(depth);
}

static void the_depth_is_that_which_costs_no_latency(void **state)
{
	assert_int_equal(depth_found(&(struct rc_depth){}, 1, START), 1);
	assert_int_equal(depth_found(&(struct rc_depth){}, 8, START), 8);
	assert_int_equal(depth_found(&(struct rc_depth){}, 128, START), 32);
}

/* How many writes it takes before a second level is tried, if every other is @apart_us slower. */
static unsigned int writes_alone(u64 apart_us)
{
	struct rc_depth depth = {};
	unsigned int i;

	for (i = 0; !rc_depth_to_try(&depth, START); i++)
		rc_depth_add(&depth, 1, 10000 + i % 2 * apart_us, START);
	return i;
}

static void a_steady_disk_is_known_sooner(void **state)
{
	assert_int_equal(writes_alone(200), 4);
	assert_int_equal(writes_alone(4000), 8);
}

static void one_slow_round_does_not_end_a_trial(void **state)
{
	struct rc_depth depth = {};
	unsigned int i;

	for (i = 0; i < 8; i++)
		rc_depth_add(&depth, 1, 10000, START);
	for (i = 0; i < 4; i++)
		rc_depth_add(&depth, 4, 25000, START);
	assert_int_equal(depth_found(&depth, 128, START), 32);
}

static void a_stall_does_not_cost_the_depth_for_long(void **state)
{
	struct rc_depth depth = {};
	unsigned int i;

	assert_int_equal(depth_found(&depth, 4, START), 4);
	for (i = 0; i < 4; i++)
		rc_depth_add(&depth, 4, 200000, START);
	assert_int_equal(depth_found(&depth, 4, START), 1);
	assert_int_equal(depth_found(&depth, 4, START + SECOND), 4);
}

static void a_depth_that_stays_slow_is_tried_ever_less_often(void **state)
{
	struct rc_depth depth = {};
	unsigned int trials = 0;
	u64 now;

	assert_int_equal(depth_found(&depth, 4, START), 4);
	assert_int_equal(depth_found(&depth, 1, START), 1);
	for (now = START; now < START + 100 * SECOND; now += SECOND / 2) {
		trials += rc_depth_to_try(&depth, now) != 0;
		assert_int_equal(depth_found(&depth, 1, now), 1);
	}
	assert_int_equal(trials, 6);
}

static void a_greater_depth_is_tried_again_now_and_then(void **state)
{
	struct rc_depth depth = {};

	assert_int_equal(depth_found(&depth, 1, START), 1);
	assert_int_equal(depth_found(&depth, 128, START + 10 * SECOND), 1);
	assert_int_equal(depth_found(&depth, 128, START + 100 * SECOND), 32);
}

static void one_arm_does_not_pass_for_four_when_the_seeks_change(void **state)
{
	struct rc_depth depth = {};
	unsigned int i;

	for (i = 0; i < 100; i++)
		rc_depth_add(&depth, 1, 25000, START);
	assert_int_equal(depth_found(&depth, 1, START + 5 * SECOND), 1);
	for (i = 0; i < 100; i++)
		rc_depth_add(&depth, 1, 25000, START + 10 * SECOND);
	assert_int_equal(rc_depth_free(&depth), 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_flush_waits_for_one_round_trip_more),
		cmocka_unit_test(only_a_suspend_waits_where_no_flush_does),
		cmocka_unit_test(an_age_that_the_user_set_holds_blocks),
		cmocka_unit_test(streams_that_cannot_be_written_hold_up_no_others),
		cmocka_unit_test(scattered_blocks_leave_room_where_it_comes_back_slowly),
		cmocka_unit_test(a_deep_queue_of_writers_at_most_doubles_a_commit),
		cmocka_unit_test(an_fsync_gets_past_writers_that_wait),
		cmocka_unit_test(a_falling_bound_slows_writers_but_never_stops_them),
		cmocka_unit_test(the_depth_is_that_which_costs_no_latency),
		cmocka_unit_test(one_arm_does_not_pass_for_four_when_the_seeks_change),
		cmocka_unit_test(a_steady_disk_is_known_sooner),
		cmocka_unit_test(one_slow_round_does_not_end_a_trial),
		cmocka_unit_test(a_stall_does_not_cost_the_depth_for_long),
		cmocka_unit_test(a_depth_that_stays_slow_is_tried_ever_less_often),
		cmocka_unit_test(a_greater_depth_is_tried_again_now_and_then),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
