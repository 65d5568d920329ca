// SPDX-License-Identifier: GPL-2.0
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "log_model.h"

#define RING 1000
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

static struct log_model *model;

/* The tail is just before the end of the ring, in its third lap. */
static int set_up(void **state)
{
	model = model_new(RING, 3 * RING - 4);
	return 0;
}

static int tear_down(void **state)
{
	model_free(model);
	return 0;
}

static void start_over(u64 ring_blocks, u64 lsn)
{
	model_free(model);
	model = model_new(ring_blocks, lsn);
}

static void assert_finds(enum rc_format_error error, u64 commits)
{
	assert_int_equal(model_check(model), error);
	assert_int_equal(model_commits(model), commits);
}

static void assert_replays(u64 commits)
{
	assert_finds(RC_FORMAT_OK, commits);
	assert_int_equal(rc_replay_apply(&model->replay), RC_FORMAT_OK);
	assert_true(memcmp(model->origin, model->expected, MODEL_BYTES) == 0);
}

static void commit_entry(struct rc_entry entry)
{
	model_append(model, &entry, 1, true);
}

static void an_empty_log_changes_nothing(void **state)
{
	assert_replays(0);
	assert_int_equal(model->changes, 0);
}

static void later_commits_win_across_the_end_of_the_ring(void **state)
{
	model_commit(model, 0, 20);
	model_commit(model, 1, RC_RECORD_ENTRIES + 2);
	model_commit(model, 10, 3);
	assert_replays(3);
	assert_int_equal(model->replay.blocks, 20 + RC_RECORD_ENTRIES + 2 + 3);
	/* As after a cut between the replay and the clean stamp. */
	assert_replays(3);
}

static void only_the_masked_sectors_are_written(void **state)
{
	unsigned int mask;

	for (mask = 1; mask <= RC_ALL_SECTORS; mask++)
		commit_entry((struct rc_entry){ RC_ENTRY_DATA, mask * 8, .mask = mask });
	commit_entry((struct rc_entry){ RC_ENTRY_DATA, RC_MIN_SECTORS, .mask = 7 });
	assert_replays(256);
}

static void ranges_keep_their_place_among_the_writes(void **state)
{
	static const struct rc_entry entries[] = {
		{ RC_ENTRY_DATA, 8, .mask = RC_ALL_SECTORS },
		{ RC_ENTRY_ZERO, 11, .sectors = 30 },
		{ RC_ENTRY_DATA, 16, .mask = 0x18 },
		{ RC_ENTRY_DISCARD, 20, .sectors = MODEL_SECTORS - 20 },
	};

	model_commit(model, 0, 8);
	model_append(model, entries, 4, true);
	assert_replays(2);
	assert_int_equal(model->replay.ranges, 2);
}

static void a_refused_discard_does_not_stop_the_replay(void **state)
{
	model->refuses_discards = true;
	commit_entry((struct rc_entry){ RC_ENTRY_DISCARD, 8, .sectors = 8 });
	model_commit(model, 1, 1);
	assert_replays(2);
}

static void a_full_ring_is_replayed(void **state)
{
	start_over(RC_MIN_RING_BLOCKS, 100);
	model_commit(model, 0, RC_RECORD_ENTRIES);
	model_commit(model, 3, 1);
	assert_int_equal(model->next.lsn, 100 + RC_MIN_RING_BLOCKS);
	assert_replays(2);
}

static void a_torn_last_commit_is_ignored_whole(void **state)
{
	u64 first, offsets[] = { 0, 1, RC_RECORD_ENTRIES, RC_RECORD_ENTRIES + 1, 256 };
	size_t i;

	model_commit(model, 1, 2);
	first = model_commit(model, 1, 255);
	for (i = 0; i < sizeof(offsets) / sizeof(*offsets); i++) {
		model_block(model, first + offsets[i])[4000] ^= 1;
		assert_finds(RC_FORMAT_OK, 1);
		assert_int_equal(rc_replay_apply(&model->replay), RC_FORMAT_OK);
		assert_int_equal(model->origin[3 * RC_BLOCK_SIZE], model->origin[0]);
		model_block(model, first + offsets[i])[4000] ^= 1;
	}
}

static void damage_before_the_last_commit_is_reported(void **state)
{
	u64 lsn, last;

	model_commit(model, 1, 2);
	lsn = model_commit(model, 4, 5);
	last = model_commit(model, 9, 1);
	for (; lsn < last; lsn++) {
		model_block(model, lsn)[7] ^= 1;
		assert_finds(RC_FORMAT_LOG_DAMAGED, 1);
		model_block(model, lsn)[7] ^= 1;
	}
}

static void a_later_commit_is_seen_at_the_edge_of_the_window(void **state)
{
	start_over(2 * RC_MARK_WINDOW, 0);
	model->next = (struct rc_log_pos){ RC_MARK_WINDOW, model->next.seq + 9 };
	model_commit(model, 1, 1);
	assert_finds(RC_FORMAT_LOG_DAMAGED, 0);
}

static void mark_and_head_reveal_commits_that_vanished(void **state)
{
	model_commit(model, 1, 2);
	model_set_mark(model, model->next.lsn);
	assert_finds(RC_FORMAT_OK, 1);
	model_set_mark(model, model->next.lsn + 1);
	assert_finds(RC_FORMAT_LOG_DAMAGED, 1);

	model_set_mark(model, model->stamp.tail.lsn);
	model->stamp.head = model->next.lsn + 1;
	assert_finds(RC_FORMAT_LOG_DAMAGED, 1);
}

static void records_of_an_earlier_lap_or_generation_are_not_replayed(void **state)
{
	model->next.lsn -= RING;
	model_commit(model, 1, 2);
	assert_finds(RC_FORMAT_OK, 0);

	model->next = model->stamp.tail;
	model_commit(model, 1, 2);
	model_commit(model, 1, 2);
	model->stamp.nonce++;
	model_set_mark(model, model->stamp.tail.lsn);
	assert_finds(RC_FORMAT_OK, 0);
}

static void entries_outside_the_users_sectors_are_damage(void **state)
{
	static const struct rc_entry bad[] = {
		{ RC_ENTRY_DATA, RC_MIN_SECTORS, .mask = 0xf },
		{ RC_ENTRY_DATA, RC_MIN_SECTORS + 8, .mask = 1 },
		{ RC_ENTRY_DATA, 4, .mask = 1 },
		{ RC_ENTRY_DATA, 8, .mask = 0 },
		{ RC_ENTRY_ZERO, 1, .sectors = MODEL_SECTORS },
		{ RC_ENTRY_ZERO, 1, .sectors = 0 },
		{ RC_ENTRY_DISCARD, UINT64_MAX, .sectors = 2 },
		{ RC_ENTRY_ZERO + 1, 8, .sectors = 8 },
	};
	size_t i;

	for (i = 0; i < sizeof(bad) / sizeof(*bad); i++) {
		model->next = model->stamp.tail;
		commit_entry(bad[i]);
		model_commit(model, 1, 1);
		assert_finds(RC_FORMAT_LOG_DAMAGED, 0);
	}
}

static void the_wrong_log_is_refused(void **state)
{
	static const struct {
		size_t offset;
		bool reseal;
		enum rc_format_error error;
	} cases[] = {
		{ 0, false, RC_FORMAT_NO_LOG },	     { 64, false, RC_FORMAT_HEADER_DAMAGED },
		{ 16, true, RC_FORMAT_LOG_NEWER },   { 39, true, RC_FORMAT_LOG_FOREIGN },
		{ 40, true, RC_FORMAT_LOG_FOREIGN }, { 48, true, RC_FORMAT_LOG_STALE },
		{ 56, true, RC_FORMAT_LOG_STALE },   { 71, true, RC_FORMAT_HEADER_DAMAGED },
	};
	size_t i;

	model_commit(model, 1, 2);
	for (i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		model->log[cases[i].offset] ^= 2;
		if (cases[i].reseal)
			model_reseal(model->log);
		assert_finds(cases[i].error, 0);
		model_set_mark(model, model->stamp.tail.lsn);
	}
	model->log_blocks--;
	assert_finds(RC_FORMAT_LOG_TRUNCATED, 0);
	model->log_blocks = 0;
	assert_finds(RC_FORMAT_LOG_TRUNCATED, 0);
}

static void a_clean_stamp_replays_nothing_and_a_torn_one_is_refused(void **state)
{
	model_commit(model, 1, 2);
	model->stamp.state = RC_STAMP_TORN;
	assert_finds(RC_FORMAT_ORIGIN_TORN, 1);
	rc_stamp_retire(&model->stamp);
	assert_finds(RC_FORMAT_OK, 0);
}

/* Check the log against the stamp of a clean copy of the origin, so many generations old. */
static enum rc_format_error check_as_copy(u64 age)
{
	struct rc_stamp real = model->stamp;
	enum rc_format_error error;

	rc_stamp_retire(&model->stamp);
	model->stamp.generation = real.generation - age;
	error = model_check(model);
	model->stamp = real;
	return error;
}

static void a_cut_between_header_and_stamp_is_no_old_copy(void **state)
{
	model_commit(model, 1, 2);
	model->stamp.nonce++;
	model_set_mark(model, model->stamp.tail.lsn);
	assert_int_equal(check_as_copy(0), RC_FORMAT_OK);
	assert_int_equal(check_as_copy(1), RC_FORMAT_OK);
	assert_int_equal(check_as_copy(2), RC_FORMAT_LOG_AHEAD);
}

static void an_old_copy_is_refused_wherever_mark_and_records_stand(void **state)
{
	static const u64 starts[] = { 0, 1, RING - 1, 5 * RING + 300 };
	size_t i;

	for (i = 0; i < sizeof(starts) / sizeof(*starts); i++) {
		start_over(RING, starts[i]);
		while (model->next.lsn < starts[i] + RC_MARK_WINDOW) {
			model_commit(model, 0, RC_RECORD_ENTRIES);
			model_set_mark(model, starts[i]);
			assert_int_equal(check_as_copy(1), RC_FORMAT_LOG_AHEAD);
			model_set_mark(model, model->next.lsn);
			assert_int_equal(check_as_copy(1), RC_FORMAT_LOG_AHEAD);
		}
	}
}

static void a_superblock_may_change_only_as_the_log_says(void **state)
{
	u8 *sector = model->origin + rc_guard_block(1) * RC_BLOCK_SIZE + RC_SECTOR_SIZE;

	model_commit(model, rc_guard_block(1), 1);
	memcpy(sector, model->expected + (sector - model->origin), RC_SECTOR_SIZE);
	model_commit(model, rc_guard_block(1), 1);
	assert_finds(RC_FORMAT_OK, 2);

	sector[100] ^= 1;
	assert_finds(RC_FORMAT_ORIGIN_CHANGED, 2);
	model->stamp.state = RC_STAMP_CLOSING;
	assert_finds(RC_FORMAT_OK, 2);
}

static void a_wiped_superblock_needs_a_logged_range(void **state)
{
	memset(model->origin + 2 * RC_SECTOR_SIZE, 0, RC_SECTOR_SIZE);
	commit_entry((struct rc_entry){ RC_ENTRY_ZERO, 0, .sectors = 2 });
	assert_finds(RC_FORMAT_ORIGIN_CHANGED, 1);
	commit_entry((struct rc_entry){ RC_ENTRY_DISCARD, 2, .sectors = 1 });
	assert_finds(RC_FORMAT_OK, 2);
}

/* What dm-crypt makes of zeroes in CBC mode: 16 bytes over and over, here with a zero in them. */
static void a_discarded_superblock_may_read_as_noise(void **state)
{
	u8 *sector = model->origin + 2 * RC_SECTOR_SIZE;
	size_t i;

	for (i = 0; i < RC_SECTOR_SIZE; i++)
		sector[i] = i % 16 * 37;
	commit_entry((struct rc_entry){ RC_ENTRY_ZERO, 0, .sectors = 8 });
	commit_entry((struct rc_entry){ RC_ENTRY_DISCARD, 3, .sectors = 8 });
	assert_finds(RC_FORMAT_ORIGIN_CHANGED, 2);
	commit_entry((struct rc_entry){ RC_ENTRY_DISCARD, 2, .sectors = 1 });
	assert_finds(RC_FORMAT_OK, 3);

	/* Somebody has made a filesystem there since. */
	memset(sector + 300, 0, RC_SECTOR_SIZE - 300);
	assert_finds(RC_FORMAT_ORIGIN_CHANGED, 3);
}

static void make_unreadable(u64 lsn)
{
	model->bad_log_block = rc_ring_block(lsn, model->stamp.ring_blocks);
}

static void a_bad_block_matters_only_where_a_commit_may_be(void **state)
{
	u64 tail = model->stamp.tail.lsn, second, lsn;

	model_commit(model, 1, 5);
	second = model_commit(model, 4, 3);
	for (lsn = tail; lsn <= model->next.lsn; lsn++) {
		make_unreadable(lsn);
		assert_finds(RC_FORMAT_LOG_UNREADABLE, (lsn >= second) + (lsn == model->next.lsn));
	}
	for (; lsn < tail + RING; lsn += lsn < tail + 20 ? 1 : 49) {
		make_unreadable(lsn);
		assert_replays(2);
	}
}

static void a_bad_block_in_a_commit_that_was_torn_anyway_costs_nothing(void **state)
{
	u64 last;

	model_commit(model, 1, 2);
	last = model_commit(model, 1, 255);
	make_unreadable(last + 1);
	assert_finds(RC_FORMAT_LOG_UNREADABLE, 1);
	model_block(model, model->next.lsn - 1)[9] ^= 1;
	assert_finds(RC_FORMAT_OK, 1);
}

static void a_bad_block_hides_no_damage_and_no_later_origin(void **state)
{
	u64 first = model_commit(model, 1, 2);

	model_commit(model, 1, 2);
	model_commit(model, 1, 2);
	make_unreadable(first);
	assert_int_equal(check_as_copy(1), RC_FORMAT_LOG_AHEAD);
	make_unreadable(first + 3);
	model_block(model, first)[9] ^= 1;
	assert_finds(RC_FORMAT_LOG_DAMAGED, 0);

	start_over(RING, 0);
	make_unreadable(1);
	assert_int_equal(check_as_copy(1), RC_FORMAT_OK);
	make_unreadable(0);
	assert_int_equal(check_as_copy(1), RC_FORMAT_LOG_IO);
}

static void a_bad_guard_block_is_reported_and_the_other_still_checked(void **state)
{
	model_commit(model, 1, 2);
	model->bad_origin_block = rc_guard_block(0);
	assert_finds(RC_FORMAT_GUARD_UNREADABLE, 1);
	model->origin[rc_guard_block(1) * RC_BLOCK_SIZE] ^= 1;
	assert_finds(RC_FORMAT_ORIGIN_CHANGED, 1);
}

static void an_io_error_is_reported_or_overcome(void **state)
{
	enum rc_format_error error;
	int requests = 0, reported = 0;

	do {
		start_over(RING, 3 * RING - 4);
		model_commit(model, 0, 20);
		commit_entry((struct rc_entry){ RC_ENTRY_ZERO, 50, .sectors = 9 });
		commit_entry((struct rc_entry){ RC_ENTRY_DISCARD, 70, .sectors = 9 });
		model->fail_after = requests++;
		error = model_check(model) ?: rc_replay_apply(&model->replay);
		assert_int_equal(model->nr_pending, 0);
		if (error)
			assert_true(rc_format_io_error(error) && model->fail_after < 0);
		else
			assert_true(memcmp(model->origin, model->expected, MODEL_BYTES) == 0);
		reported += error != RC_FORMAT_OK;
	} while (model->fail_after < 0);
	/* The header, two guard blocks, a write, a zeroing and five waits. */
	assert_int_equal(reported, 10);
}

static void reading_is_in_proportion_to_the_live_log(void **state)
{
	static const u64 rings[] = { 8192, 32768 };
	u64 blocks_read[2];
	int i, commit;

	for (i = 0; i < 2; i++) {
		start_over(rings[i], 0);
		for (commit = 0; commit < 100; commit++)
			model_commit(model, commit, 9);
		assert_replays(100);
		blocks_read[i] = model->blocks_read;
	}
	assert_int_equal(blocks_read[0], blocks_read[1]);
	assert_true(blocks_read[0] < 4 * model->next.lsn + RC_MARK_WINDOW + RC_REPLAY_WINDOW);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(an_empty_log_changes_nothing),
		TEST(later_commits_win_across_the_end_of_the_ring),
		TEST(only_the_masked_sectors_are_written),
		TEST(ranges_keep_their_place_among_the_writes),
		TEST(a_refused_discard_does_not_stop_the_replay),
		TEST(a_full_ring_is_replayed),
		TEST(a_torn_last_commit_is_ignored_whole),
		TEST(damage_before_the_last_commit_is_reported),
		TEST(a_later_commit_is_seen_at_the_edge_of_the_window),
		TEST(mark_and_head_reveal_commits_that_vanished),
		TEST(records_of_an_earlier_lap_or_generation_are_not_replayed),
		TEST(entries_outside_the_users_sectors_are_damage),
		TEST(the_wrong_log_is_refused),
		TEST(a_clean_stamp_replays_nothing_and_a_torn_one_is_refused),
		TEST(a_cut_between_header_and_stamp_is_no_old_copy),
		TEST(an_old_copy_is_refused_wherever_mark_and_records_stand),
		TEST(a_superblock_may_change_only_as_the_log_says),
		TEST(a_wiped_superblock_needs_a_logged_range),
		TEST(a_discarded_superblock_may_read_as_noise),
		TEST(a_bad_block_matters_only_where_a_commit_may_be),
		TEST(a_bad_block_in_a_commit_that_was_torn_anyway_costs_nothing),
		TEST(a_bad_block_hides_no_damage_and_no_later_origin),
		TEST(a_bad_guard_block_is_reported_and_the_other_still_checked),
		TEST(an_io_error_is_reported_or_overcome),
		TEST(reading_is_in_proportion_to_the_live_log),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
