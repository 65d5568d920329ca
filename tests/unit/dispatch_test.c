// SPDX-License-Identifier: GPL-2.0
/* The probe, the measured rate, and the dispatch that goes by them. */
#include "policy/destage.h"
#include "policy/dispatch.h"
#include "policy/probe.h"
#include "policy/rate.h"
#include "policy_test.h"

static const struct rc_load reading = {
	.oaw = true,
	.read_priority = true,
	.reads_about = true,
	.average = 4 * RC_DEPTH_SCALE,
	.service_us = 8000,
};

static void the_average_covers_ten_seconds(void **state)
{
	struct rc_probe probe = {};
	unsigned int i;

	assert_int_equal(rc_probe_average(&probe), RC_DEPTH_FLOOR);
	for (i = 1; i <= 25; i++) {
		rc_probe_add(&probe, 10 * SECOND * 1000, SECOND);
		assert_int_equal(rc_probe_average(&probe), rc_min(i, 10) * RC_DEPTH_SCALE);
	}
	for (i = 0; i < 10; i++)
		rc_probe_add(&probe, 0, SECOND);
	assert_int_equal(rc_probe_average(&probe), RC_DEPTH_FLOOR);
}

static void reads_are_about_for_longer_when_there_are_many(void **state)
{
	u64 until = rc_probe_note_read(0, START);
	unsigned int i;

	assert_in_range(until, START + 1, START + SECOND / 2);
	for (i = 0; i < 1000; i++)
		until = rc_probe_note_read(until, START);
	assert_int_equal(until, START + 2 * SECOND);
}

/* @count writes of one block, @depth at a time, on a disk that needs @each_us for one. */
static u64 write_some(struct rc_rate *rate, u64 now, u64 count, u64 depth, u64 each_us)
{
	u64 i;

	for (i = 0; i < count; i++)
		rc_rate_add(rate, 1, now + i / depth * depth * each_us, now + (i + 1) * each_us);
	return now + count * each_us;
}

static void the_rate_ignores_idle_time_and_queueing(void **state)
{
	struct rc_rate rate = {};
	u64 now;

	assert_int_equal(rc_rate_measured(&rate), 0);
	assert_int_equal(rc_rate_estimate(&rate), RC_ASSUMED_RATE);
	now = write_some(&rate, START, 100, 1, 1000);
	write_some(&rate, now + 60000000, 128, 32, 1000);
	assert_int_equal(rc_rate_measured(&rate), 1000);
	assert_in_range(rate.service_us, 990, 1000);
}

static void the_first_write_gives_the_service_time(void **state)
{
	struct rc_rate rate = {};

	write_some(&rate, START, 1, 1, 10000);
	assert_int_equal(rate.service_us, 10000);
}

static void the_rate_follows_a_change(void **state)
{
	struct rc_rate rate = {};
	u64 now = write_some(&rate, START, 100000, 1, 20);

	write_some(&rate, now, 600, 1, 5000);
	assert_in_range(rc_rate_measured(&rate), 190, 220);
}

static void oaw_holds_above_the_average(void **state)
{
	struct rc_load load = reading;

	load.foreground = 4;
	assert_int_equal(rc_dispatch(&load), RC_DISPATCH_GO);
	load.foreground = 5;
	assert_int_equal(rc_dispatch(&load), RC_DISPATCH_HOLD);
	load.foreground = 0;
	load.foreign_writes = 5;
	assert_int_equal(rc_dispatch(&load), RC_DISPATCH_HOLD);
	load.oaw = false;
	assert_int_equal(rc_dispatch(&load), RC_DISPATCH_GO);
}

static unsigned int depth_reached(struct rc_load load)
{
	while (rc_dispatch(&load) == RC_DISPATCH_GO)
		load.writes++;
	return load.writes;
}

static void writeback_is_shallow_only_while_reads_are_about(void **state)
{
	struct rc_load load = reading;

	assert_int_equal(depth_reached(load), 1);
	assert_int_equal(rc_dispatch_blocks(&load), RC_SHALLOW_WRITE_BLOCKS);
	load.pressing = true;
	assert_int_equal(depth_reached(load), 1);
	load.service_us = 20;
	assert_int_equal(depth_reached(load), RC_MAX_WRITES);

	load = reading;
	load.reads_about = false;
	assert_int_equal(depth_reached(load), RC_MAX_WRITES);
	assert_int_equal(rc_dispatch_blocks(&load), RC_MAX_WRITE_BLOCKS);
}

static void busy_readers_keep_two_thirds_of_a_fast_queue(void **state)
{
	struct rc_load load = reading;

	load.pressing = true;
	load.service_us = 20;
	load.foreground = 3;
	assert_int_equal(depth_reached(load), RC_MAX_WRITES);
	load.foreground = 8;
	assert_int_equal(depth_reached(load), 4);
}

static void waiting_writers_get_their_queue_where_reads_can_bear_it(void **state)
{
	struct rc_load load = reading;

	load.pressing = true;
	load.rivals = 16;
	assert_int_equal(depth_reached(load), 1);
	load.service_us = 1000;
	assert_int_equal(depth_reached(load), 8);
	load.service_us = reading.service_us;
	load.shared_out = true;
	assert_int_equal(depth_reached(load), 16);

	load.foreground = 1;
	load.foreground_us = 300000;
	assert_int_equal(depth_reached(load), 1);
}

/* Is the share used up after a minute of so many reads a second? */
static bool share_is_used(u32 per_second)
{
	struct rc_share share = {};
	bool used = false;
	u64 ms;

	for (ms = 0; ms < 60 * SECOND; ms += SECOND / per_second)
		used = rc_share_charge(&share, 1, 200, ms * 1000);
	return used;
}

static void only_a_heavy_reader_uses_up_its_share(void **state)
{
	assert_false(share_is_used(20));
	assert_true(share_is_used(40));
}

/* How many of 1,000 writes are the sweep's, if one ends each @ms. */
static unsigned int swept(struct rc_turn_conditions conditions, u64 ms)
{
	struct rc_turns turns = {};
	unsigned int i, count = 0;

	rc_turns_size(&turns, &conditions);
	for (i = 0; i < 1000; i++) {
		bool stream = rc_streams_turn(&turns);

		if (stream)
			rc_turns_note_stream(&turns, RC_MAX_WRITE_BLOCKS, START + i * ms);
		else
			rc_turns_note_sweep(&turns, 1, false);
		count += !stream;
	}
	return count;
}

static void streams_and_the_sweep_take_turns(void **state)
{
	struct rc_turn_conditions spinning = { .run_rate = 200, .bandwidth = 40000, .seeks = true };

	assert_int_equal(swept(spinning, 6), 200);
	/* A stream that others slow down does not keep its turn for longer. */
	assert_in_range(swept(spinning, 100), 660, 670);
	spinning.awaited = true;
	assert_in_range(swept(spinning, 6), 280, 300);
	spinning.pinning = true;
	assert_in_range(swept(spinning, 6), 540, 570);
	/* An array's streams get as long a turn, and so more writes. */
	assert_in_range(swept((struct rc_turn_conditions){ .run_rate = 200,
							   .bandwidth = 320000,
							   .seeks = true },
			      1),
			24, 32);
}

static void a_faster_stream_does_not_cut_the_sweeps_turn_short(void **state)
{
	struct rc_turn_conditions spinning = { .run_rate = 200, .bandwidth = 40000, .seeks = true };
	struct rc_turns turns = {};

	rc_turns_size(&turns, &spinning);
	rc_turns_note_stream(&turns, turns.stream_turn, START);
	spinning.bandwidth *= 2;
	rc_turns_size(&turns, &spinning);
	assert_false(rc_streams_turn(&turns));
}

static void a_commit_that_waits_empties_the_queue(void **state)
{
	struct rc_load load = reading;

	load.pressing = true;
	load.rivals = RC_MAX_WRITES;
	load.shared_out = true;
	load.free_depth = 16;
	load.alone_us = 8000;
	load.committing = true;
	load.foreground = 1;
	assert_int_equal(depth_reached(load), 8);
	load.foreground_us = 50000;
	assert_int_equal(depth_reached(load), 1);
}

/* The batch after a while on a disk whose flush takes @fixed_us, and @each_us for each write. */
static u32 batch_learnt(struct rc_destage *destage, u64 fixed_us, u64 each_us, u64 now)
{
	unsigned int i;

	for (i = 0; i < 20; i++)
		rc_destage_note(destage, &(struct rc_unflushed){ .seeks = destage->batch },
				fixed_us + destage->batch * each_us, now);
	return destage->batch;
}

#define NEW_DISK (&(struct rc_destage){ .batch = RC_MIN_BATCH })

static void only_a_disk_that_seeks_in_a_flush_is_flushed_often(void **state)
{
	assert_in_range(batch_learnt(NEW_DISK, 100, 5000, START), 3, 4);
	assert_int_equal(batch_learnt(NEW_DISK, 1000, 0, START), RC_MAX_BATCH);
	assert_int_equal(batch_learnt(NEW_DISK, 25000, 0, START), RC_MAX_BATCH);
}

static void flushing_often_stops_while_others_fill_the_write_cache(void **state)
{
	struct rc_destage *destage = NEW_DISK;

	batch_learnt(destage, 100, 5000, START);
	rc_destage_note(destage, &(struct rc_unflushed){ .seeks = 1, .blocks = 8192 }, 200000,
			START);
	assert_in_range(destage->batch, 3, 4);
	assert_int_equal(batch_learnt(destage, 600000, 0, START), RC_MAX_BATCH);
	assert_in_range(batch_learnt(destage, 100, 5000, START + 60 * SECOND), 3, 4);
}

static void nothing_starves(void **state)
{
	unsigned int i;

	for (i = 0; i < 100000; i++) {
		struct rc_load load = {
			.oaw = draw(2),
			.read_priority = draw(2),
			.reads_about = draw(2),
			.pressing = true,
			.foreground = draw(1000),
			.average = RC_DEPTH_FLOOR + draw(10000),
			.service_us = draw(2) ? draw(1000000) : draw(100),
		};

		assert_in_range(depth_reached(load), 1, RC_MAX_WRITES);
		load.pressing = false;
		load.foreground = 0;
		assert_int_equal(rc_dispatch(&load), RC_DISPATCH_GO);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_average_covers_ten_seconds),
		cmocka_unit_test(reads_are_about_for_longer_when_there_are_many),
		cmocka_unit_test(the_rate_ignores_idle_time_and_queueing),
		cmocka_unit_test(the_first_write_gives_the_service_time),
		cmocka_unit_test(the_rate_follows_a_change),
		cmocka_unit_test(oaw_holds_above_the_average),
		cmocka_unit_test(writeback_is_shallow_only_while_reads_are_about),
		cmocka_unit_test(busy_readers_keep_two_thirds_of_a_fast_queue),
		cmocka_unit_test(waiting_writers_get_their_queue_where_reads_can_bear_it),
		cmocka_unit_test(only_a_heavy_reader_uses_up_its_share),
		cmocka_unit_test(streams_and_the_sweep_take_turns),
		cmocka_unit_test(a_faster_stream_does_not_cut_the_sweeps_turn_short),
		cmocka_unit_test(a_commit_that_waits_empties_the_queue),
		cmocka_unit_test(only_a_disk_that_seeks_in_a_flush_is_flushed_often),
		cmocka_unit_test(flushing_often_stops_while_others_fill_the_write_cache),
		cmocka_unit_test(nothing_starves),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
