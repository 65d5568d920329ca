// SPDX-License-Identifier: GPL-2.0
/* The search for the stamp, on an origin in memory. tests/host/contents.bats has real contents. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "format/search.h"

#define MIB 2048ULL
#define MOST_BLOCKS (128 * MIB / RC_BLOCK_SECTORS)
#define BUFFER_BLOCKS 64

static struct origin {
	u8 *blocks[MOST_BLOCKS]; /* NULL for zeroes */
	u64 bad_first, bad_end;
	u64 lowest_read;
	unsigned int reads;
	u8 buffer[BUFFER_BLOCKS * RC_BLOCK_SIZE] __attribute__((aligned(8)));
	struct rc_search asked, search;
	struct rc_stamp found;
} origin;

static int read_blocks(void *context, u64 first, u32 count)
{
	assert_in_range(count, 1, BUFFER_BLOCKS);
	assert_true((first + count) * RC_BLOCK_SECTORS <= origin.asked.origin_sectors);
	origin.reads++;
	origin.lowest_read = rc_min(origin.lowest_read, first);
	memset(origin.buffer, 0, count * RC_BLOCK_SIZE);
	if (first < origin.bad_end && first + count > origin.bad_first)
		return -1;
	for (u32 i = 0; i < count; i++)
		if (origin.blocks[first + i])
			memcpy(origin.buffer + i * RC_BLOCK_SIZE, origin.blocks[first + i],
			       RC_BLOCK_SIZE);
	return 0;
}

static int blank_origin(void **state)
{
	for (size_t i = 0; i < MOST_BLOCKS; i++)
		free(origin.blocks[i]);
	memset(&origin, 0, sizeof(origin));
	origin.asked = (struct rc_search){ .read = read_blocks,
					   .buffer = origin.buffer,
					   .buffer_blocks = BUFFER_BLOCKS,
					   .origin_sectors = 128 * MIB };
	return 0;
}

static u8 *block_at(u64 nr)
{
	if (!origin.blocks[nr])
		origin.blocks[nr] = calloc(1, RC_BLOCK_SIZE);
	assert_non_null(origin.blocks[nr]);
	return origin.blocks[nr];
}

static void put_ext4(u64 sectors)
{
	u32 blocks = cpu_to_le32(sectors / 2);
	u8 *super = block_at(0) + 1024;

	memcpy(super + 4, &blocks, sizeof(blocks));
	super[0x38] = 0x53;
	super[0x39] = 0xef;
}

/* Unclean, with an internal log of 4 MiB. */
static struct rc_stamp put_stamp(u64 sectors)
{
	struct rc_stamp stamp = {
		.state = RC_STAMP_OPEN, .internal = true, .sectors = sectors, .ring_blocks = 1023
	};

	rc_stamp_encode(&stamp, block_at(rc_stamp_block(sectors)));
	return stamp;
}

static void put_locator(u64 sectors)
{
	rc_locator_encode(sectors, block_at(rc_locator_block(origin.asked.origin_sectors)));
}

static void remember(const struct rc_known_size *known, unsigned int count)
{
	origin.asked.known = known;
	origin.asked.nr_known = count;
}

static enum rc_format_error search(void)
{
	origin.search = origin.asked;
	origin.reads = 0;
	origin.lowest_read = UINT64_MAX;
	return rc_search_stamp(&origin.search, &origin.found);
}

static void assert_found(u64 sectors)
{
	assert_int_equal(search(), RC_FORMAT_OK);
	assert_int_equal(origin.found.sectors, sectors);
}

static void assert_plain(void)
{
	assert_int_equal(search(), RC_FORMAT_NO_STAMP);
}

static void each_clue_alone_finds_the_stamp(void **state)
{
	static const struct rc_known_size known[] = { { 8 * MIB, 0 }, { 50 * MIB + 1, 0 } };

	put_stamp(50 * MIB + 1);
	assert_plain();

	origin.asked.table_sectors = 50 * MIB + 1;
	assert_found(50 * MIB + 1);
	origin.asked.table_sectors = 0;

	remember(known, 2);
	assert_found(50 * MIB + 1);
	remember(known, 1);
	assert_plain();

	origin.asked.tail_blocks = MOST_BLOCKS;
	assert_found(50 * MIB + 1);
	origin.asked.tail_blocks = 0;

	put_locator(50 * MIB + 1);
	assert_found(50 * MIB + 1);
}

static void the_stamp_is_found_up_to_32_mib_behind_a_filesystem(void **state)
{
	put_stamp(50 * MIB);
	put_ext4(50 * MIB);
	assert_found(50 * MIB);
	put_ext4(18 * MIB);
	assert_found(50 * MIB);
	put_ext4(18 * MIB - RC_BLOCK_SECTORS);
	assert_plain();
}

static void nothing_inside_a_filesystem_counts(void **state)
{
	static const struct rc_known_size known[] = { { 120 * MIB, 0 }, { 120 * MIB, 127 * MIB } };

	put_stamp(120 * MIB);
	put_locator(120 * MIB);
	remember(known, 2);
	origin.asked.table_sectors = 120 * MIB;
	origin.asked.tail_blocks = MOST_BLOCKS;
	assert_found(120 * MIB);

	put_ext4(128 * MIB);
	assert_plain();
	/* The locator is outside it now, and the stamp still inside. */
	put_ext4(120 * MIB + 2);
	assert_plain();
}

static void a_file_cannot_pass_for_a_superblock_and_hide_the_stamp(void **state)
{
	static const char magic[8] = "_BHRfS_M";

	put_stamp(50 * MIB);
	memcpy(block_at(16) + 0x40, magic, sizeof(magic));
	block_at(16)[0xd1 + 4] = 1;
	put_locator(50 * MIB);
	assert_plain();
	put_ext4(50 * MIB);
	assert_found(50 * MIB);
}

static void a_file_in_the_log_and_a_nested_volume_do_not_outrank_the_stamp(void **state)
{
	struct rc_known_size known[3] = {};

	put_stamp(20 * MIB);
	put_stamp(50 * MIB);
	put_stamp(52 * MIB);
	remember(known, 3);
	for (unsigned int first = 0; first < 3; first++) {
		known[first].sectors = 20 * MIB;
		known[(first + 1) % 3].sectors = 52 * MIB;
		known[(first + 2) % 3].sectors = 50 * MIB;
		assert_found(50 * MIB);
	}

	put_ext4(40 * MIB);
	known[0].sectors = 52 * MIB;
	remember(known, 1);
	assert_found(50 * MIB);
}

static void sectors_that_were_served_are_not_read(void **state)
{
	static const struct rc_known_size known[] = { { 20 * MIB, 0 } };

	put_stamp(20 * MIB);
	put_locator(20 * MIB);
	remember(known, 1);
	origin.asked.user_sectors = 128 * MIB;
	assert_plain();
	assert_int_equal(origin.reads, 0);

	origin.asked.user_sectors = 64 * MIB;
	assert_plain();
	assert_true(origin.lowest_read >= rc_stamp_block(64 * MIB));
}

static void a_forced_format_is_known_by_its_record_or_its_guards(void **state)
{
	static const struct rc_known_size known[] = { { 50 * MIB, 128 * MIB } };
	struct rc_stamp stamp = put_stamp(50 * MIB);

	put_ext4(128 * MIB);
	put_locator(50 * MIB);
	assert_plain();

	for (unsigned int i = 0; i < RC_GUARD_BLOCKS; i++)
		rc_stamp_guard(&stamp, i, block_at(rc_guard_block(i)));
	rc_stamp_encode(&stamp, block_at(rc_stamp_block(50 * MIB)));
	assert_int_equal(search(), RC_FORMAT_STAMP_COVERED);

	remember(known, 1);
	assert_found(50 * MIB);
}

static void a_damaged_stamp_is_not_taken_for_none(void **state)
{
	static const struct rc_known_size known[] = { { 50 * MIB, 0 } };

	put_stamp(50 * MIB);
	block_at(rc_stamp_block(50 * MIB))[1000] = 1;
	remember(known, 1);
	assert_int_equal(search(), RC_FORMAT_STAMP_DAMAGED);
	remember(NULL, 0);
	put_ext4(50 * MIB);
	assert_int_equal(search(), RC_FORMAT_STAMP_DAMAGED);
}

static void a_locator_that_leads_nowhere_matters_only_beyond_the_table(void **state)
{
	put_locator(50 * MIB);
	origin.asked.table_sectors = 50 * MIB;
	assert_int_equal(search(), RC_FORMAT_STAMP_DAMAGED);
	origin.asked.table_sectors = 128 * MIB;
	assert_plain();
}

static void a_bad_block_hides_no_neighbour_and_a_dead_disk_is_soon_given_up(void **state)
{
	put_ext4(49 * MIB);
	put_stamp(50 * MIB + 5ULL * RC_BLOCK_SECTORS);
	origin.bad_first = rc_stamp_block(50 * MIB) + 4;
	origin.bad_end = origin.bad_first + 1;
	assert_found(50 * MIB + 5ULL * RC_BLOCK_SECTORS);

	origin.bad_end = MOST_BLOCKS;
	origin.bad_first = 1;
	assert_plain();
	assert_true(origin.search.failures);
	assert_in_range(origin.reads, 1, 7);
}

#define SEARCH_TEST(name) cmocka_unit_test_setup(name, blank_origin)

int main(void)
{
	static const struct CMUnitTest tests[] = {
		SEARCH_TEST(each_clue_alone_finds_the_stamp),
		SEARCH_TEST(the_stamp_is_found_up_to_32_mib_behind_a_filesystem),
		SEARCH_TEST(nothing_inside_a_filesystem_counts),
		SEARCH_TEST(a_file_cannot_pass_for_a_superblock_and_hide_the_stamp),
		SEARCH_TEST(a_file_in_the_log_and_a_nested_volume_do_not_outrank_the_stamp),
		SEARCH_TEST(sectors_that_were_served_are_not_read),
		SEARCH_TEST(a_forced_format_is_known_by_its_record_or_its_guards),
		SEARCH_TEST(a_damaged_stamp_is_not_taken_for_none),
		SEARCH_TEST(a_locator_that_leads_nowhere_matters_only_beyond_the_table),
		SEARCH_TEST(a_bad_block_hides_no_neighbour_and_a_dead_disk_is_soon_given_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
