// SPDX-License-Identifier: GPL-2.0
#include "policy/readahead.h"
#include "policy_test.h"

#define READ 16ULL
#define FAR (1ULL << 24)
#define AMPLE (1ULL << 40)

static struct rc_stream_pool pools[RC_STREAM_POOLS];
static struct rc_stream_census census;
static struct rc_read_event event;

static int start_over(void **state)
{
	memset(pools, 0, sizeof(pools));
	census = (struct rc_stream_census){};
	event = (struct rc_read_event){
		.sectors = READ, .now = START, .room = AMPLE, .allowed = AMPLE
	};
	return 0;
}

static struct rc_read_advice read_at(enum rc_readahead_mode mode, u64 sector)
{
	struct rc_read_advice advice;

	event.sector = sector;
	rc_readahead_note(&pools[rc_stream_pool_of(mode, sector)], mode, &event, &advice);
	if (advice.leaver.score)
		rc_readahead_adopt(&pools[rc_stream_pool_of(mode, advice.leaver.next)],
				   &advice.leaver);
	if (advice.uncounted)
		event.active = rc_census_add(&census, event.now);
	return advice;
}

/* The last score of @count reads in each of @runs interleaved runs. */
static u32 read_runs(enum rc_readahead_mode mode, u64 runs, u64 count)
{
	u32 score = 0;
	u64 i;

	for (i = 0; i < runs * count; i++)
		score = read_at(mode, i % runs * FAR + i / runs * READ).score;
	return score;
}

static void sequential_resets_on_any_mismatch(void **state)
{
	assert_int_equal(read_runs(RC_READAHEAD_SEQUENTIAL, 1, 20), 20);
	assert_int_equal(read_at(RC_READAHEAD_SEQUENTIAL, 21 * READ).score, 1);
}

static void slowdown_tolerates_near_reads_and_halves_on_far_ones(void **state)
{
	assert_int_equal(read_runs(RC_READAHEAD_SLOWDOWN, 1, 20), 20);
	assert_int_equal(read_at(RC_READAHEAD_SLOWDOWN, 20 * READ + RC_NEAR_SECTORS).score, 20);
	assert_int_equal(read_at(RC_READAHEAD_SLOWDOWN, 21 * READ).score, 20);
	assert_int_equal(read_at(RC_READAHEAD_SLOWDOWN, FAR).score, 10);
}

static void only_cursors_see_interleaved_runs(void **state)
{
	assert_int_equal(read_runs(RC_READAHEAD_OFF, 1, 200), 0);
	assert_int_equal(read_runs(RC_READAHEAD_SEQUENTIAL, 2, 200), 1);
	assert_int_equal(read_runs(RC_READAHEAD_SLOWDOWN, 2, 200), 1);
	assert_int_equal(read_runs(RC_READAHEAD_CURSORS, 512, 200), RC_MAX_SCORE);
}

/* Another place that has the pool of sector 0. */
static u64 elsewhere(void)
{
	static u64 sector;

	do
		sector += FAR;
	while (rc_stream_pool_of(RC_READAHEAD_CURSORS, sector));
	return sector;
}

static void a_pool_is_recycled_least_recently_used_first(void **state)
{
	u64 i, j;

	for (i = 0; i < 50; i++) {
		assert_int_equal(read_at(RC_READAHEAD_CURSORS, i * READ).score, i + 1);
		for (j = 1; j < RC_POOL_STREAMS; j++)
			read_at(RC_READAHEAD_CURSORS, elsewhere());
	}
	read_at(RC_READAHEAD_CURSORS, elsewhere());
	assert_int_equal(read_at(RC_READAHEAD_CURSORS, i * READ).score, 1);
}

static void a_stream_keeps_its_score_from_pool_to_pool(void **state)
{
	u64 border = 0, sector;

	while (!rc_stream_pool_of(RC_READAHEAD_CURSORS, border))
		border += READ;
	for (sector = 0; sector < border - READ; sector += READ)
		read_at(RC_READAHEAD_CURSORS, sector);
	/* The two reads at the border change places. */
	read_at(RC_READAHEAD_CURSORS, border);
	read_at(RC_READAHEAD_CURSORS, border - READ);
	assert_int_equal(read_at(RC_READAHEAD_CURSORS, border + READ).score, RC_MAX_SCORE);
}

static void a_stream_is_covered_once_and_in_time(void **state)
{
	u64 sector, covered = 3 * READ, pieces = 0;

	for (sector = 0; sector < FAR / 16; sector += READ) {
		struct rc_read_advice advice = read_at(RC_READAHEAD_CURSORS, sector);

		assert_true(sector + READ <= covered);
		if (advice.start == advice.end)
			continue;
		assert_int_equal(advice.start, covered);
		assert_true(advice.end <= sector + READ + RC_MAX_WINDOW_SECTORS);
		covered = advice.end;
		pieces++;
	}
	assert_true(covered / pieces > RC_MAX_WINDOW_SECTORS / 2);
}

static void windows_share_the_room_and_obey_the_allowance(void **state)
{
	u64 i, advised = 0;

	event.room = 32 * 256ULL;
	read_runs(RC_READAHEAD_CURSORS, 32, 4);
	for (i = 32 * 4ULL; i < 32 * 500ULL; i++) {
		struct rc_read_advice advice;

		event.allowed = draw(512);
		advice = read_at(RC_READAHEAD_CURSORS, i % 32 * FAR + i / 32 * READ);
		assert_true(advice.end - advice.start <= event.allowed);
		assert_true(advice.end <= event.sector + READ + 256);
		advised += advice.end - advice.start;
	}
	assert_true(advised > 32 * READ * 400);
}

static void random_reads_start_almost_none(void **state)
{
	u64 i, advised = 0;

	/* 256 MiB is small enough that some reads follow others by chance. */
	for (i = 0; i < 200000; i++) {
		struct rc_read_advice advice = read_at(RC_READAHEAD_CURSORS, draw(32768) * READ);

		advised += advice.end - advice.start;
	}
	assert_true(advised * 50 < i * READ);
}

static void the_pieces_of_one_request_are_no_stream(void **state)
{
	read_at(RC_READAHEAD_CURSORS, 0);
	event.remainder = true;
	assert_int_equal(read_at(RC_READAHEAD_CURSORS, READ).score, 1);
	assert_int_equal(read_at(RC_READAHEAD_CURSORS, 2 * READ).score, 1);
	event.remainder = false;
	assert_int_equal(read_at(RC_READAHEAD_CURSORS, 3 * READ).score, 2);
}

#define TEST(name) cmocka_unit_test_setup(name, start_over)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(sequential_resets_on_any_mismatch),
		TEST(slowdown_tolerates_near_reads_and_halves_on_far_ones),
		TEST(only_cursors_see_interleaved_runs),
		TEST(a_pool_is_recycled_least_recently_used_first),
		TEST(a_stream_keeps_its_score_from_pool_to_pool),
		TEST(a_stream_is_covered_once_and_in_time),
		TEST(windows_share_the_room_and_obey_the_allowance),
		TEST(random_reads_start_almost_none),
		TEST(the_pieces_of_one_request_are_no_stream),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
