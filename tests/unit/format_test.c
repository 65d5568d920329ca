// SPDX-License-Identifier: GPL-2.0
/* The offsets here are those of docs/format.md. They may never change within a version. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "log_model.h"

static const struct rc_stamp example = {
	.state = RC_STAMP_CLOSING,
	.internal = true,
	.uuid = "0123456789abcdef",
	.sectors = 0x1100000011,
	.ring_blocks = 0x2222,
	.generation = 0x3300000033,
	.nonce = 0x4400000044,
	.tail = { .lsn = 0x5500000055, .seq = 0x6600000066 },
	.head = 0x5500000077,
	.guard = { [0] = 0x88, [15] = 0x99 },
};

static _Alignas(8) u8 block[RC_BLOCK_SIZE];

static u64 field(size_t offset, size_t size)
{
	u64 value = 0;

	memcpy(&value, block + offset, size);
	return le64toh(value);
}

static void set_field(size_t offset, size_t size, u64 value)
{
	value = htole64(value);
	memcpy(block + offset, &value, size);
	model_reseal(block);
}

static void assert_frame(const char *magic, u32 flags, size_t used)
{
	u64 sum = field(8, 8);

	assert_memory_equal(block, magic, 8);
	assert_int_equal(field(16, 4), 1);
	assert_int_equal(field(20, 4), flags);
	while (used < RC_BLOCK_SIZE)
		assert_int_equal(block[used++], 0);
	model_reseal(block);
	assert_int_equal(field(8, 8), sum);
}

static void stamp_has_the_documented_bytes(void **state)
{
	_Alignas(8) u8 again[RC_BLOCK_SIZE];
	struct rc_stamp decoded;

	memset(block, 0xff, sizeof(block));
	rc_stamp_encode(&example, block);
	assert_frame("RCSTAMP\n", 1, 164);
	assert_memory_equal(block + 24, example.uuid, 16);
	assert_int_equal(field(40, 8), example.sectors);
	assert_int_equal(field(48, 8), example.ring_blocks);
	assert_int_equal(field(56, 8), example.generation);
	assert_int_equal(field(64, 8), example.nonce);
	assert_int_equal(field(72, 8), example.tail.lsn);
	assert_int_equal(field(80, 8), example.tail.seq);
	assert_int_equal(field(88, 8), example.head);
	assert_int_equal(field(96, 4), 2);
	assert_int_equal(field(100, 4), 0x88);
	assert_int_equal(field(160, 4), 0x99);

	assert_int_equal(rc_stamp_decode(&decoded, block), RC_FORMAT_OK);
	rc_stamp_encode(&decoded, again);
	assert_memory_equal(again, block, RC_BLOCK_SIZE);
}

static void locator_and_header_have_the_documented_bytes(void **state)
{
	rc_locator_encode(example.sectors, block);
	assert_frame("RCLOCAT\n", 0, 32);
	assert_int_equal(field(24, 8), example.sectors);

	rc_header_encode(&example, 0x7700000077, block);
	assert_frame("RCLOGHD\n", 0, 72);
	assert_memory_equal(block + 24, example.uuid, 16);
	assert_int_equal(field(40, 8), example.ring_blocks);
	assert_int_equal(field(48, 8), example.generation);
	assert_int_equal(field(56, 8), example.nonce);
	assert_int_equal(field(64, 8), 0x7700000077);
}

static void descriptor_has_the_documented_bytes(void **state)
{
	struct rc_record record = { example.nonce, example.tail, 3, true };

	memset(block, 0xff, sizeof(block));
	rc_entry_put(&(struct rc_entry){ RC_ENTRY_DATA, 0x800000008, .sum = 9, .mask = 0x3c }, 0,
		     block);
	rc_entry_put(&(struct rc_entry){ RC_ENTRY_DISCARD, 11, .sectors = 12 }, 1, block);
	rc_entry_put(&(struct rc_entry){ RC_ENTRY_ZERO, 13, .sectors = 14 }, 2, block);
	rc_record_encode(&record, block);

	assert_frame("RCRECRD\n", 1, 112);
	assert_int_equal(field(24, 8), example.nonce);
	assert_int_equal(field(32, 8), example.tail.lsn);
	assert_int_equal(field(40, 8), example.tail.seq);
	assert_memory_equal(block + 48, "\3\0\0\0\0\0\0\0\0\0\0\0\0\0\0", 16);
	assert_memory_equal(block + 64, "\10\0\0\0\10\0\0\0\11\0\0\0\1\x3c\0", 16);
	assert_memory_equal(block + 80, "\13\0\0\0\0\0\0\0\14\0\0\0\2\0\0", 16);
	assert_memory_equal(block + 96, "\15\0\0\0\0\0\0\0\16\0\0\0\3\0\0", 16);
}

static void data_sum_is_the_low_half_of_xxh64(void **state)
{
	assert_int_equal(rc_data_sum("", 0), 0x51d8e999);
}

static void every_byte_of_a_stamp_is_checked(void **state)
{
	struct rc_stamp decoded;
	size_t i;

	rc_stamp_encode(&example, block);
	for (i = 0; i < RC_BLOCK_SIZE; i++) {
		block[i] ^= 1 << i % 8;
		assert_int_equal(rc_stamp_decode(&decoded, block),
				 i < 8 ? RC_FORMAT_NO_STAMP : RC_FORMAT_STAMP_DAMAGED);
		block[i] ^= 1 << i % 8;
	}
}

static void impossible_and_newer_stamps_are_refused(void **state)
{
	static const struct {
		size_t offset, size;
		u64 value;
		enum rc_format_error error;
	} cases[] = {
		{ 16, 4, 0, RC_FORMAT_STAMP_DAMAGED },
		{ 16, 4, 2, RC_FORMAT_STAMP_NEWER },
		{ 20, 4, 2, RC_FORMAT_STAMP_NEWER },
		{ 40, 8, RC_MIN_SECTORS - 1, RC_FORMAT_STAMP_DAMAGED },
		{ 40, 8, UINT64_MAX, RC_FORMAT_STAMP_DAMAGED },
		{ 48, 8, RC_MIN_RING_BLOCKS - 1, RC_FORMAT_STAMP_DAMAGED },
		{ 48, 8, RC_MAX_RING_BLOCKS + 1, RC_FORMAT_STAMP_DAMAGED },
		{ 72, 8, 0x5500000078, RC_FORMAT_STAMP_DAMAGED },
		{ 80, 8, UINT64_MAX, RC_FORMAT_STAMP_DAMAGED },
		{ 88, 8, 0x5500000055 + 0x2222, RC_FORMAT_OK },
		{ 88, 8, 0x5500000055 + 0x2223, RC_FORMAT_STAMP_DAMAGED },
		{ 96, 4, 4, RC_FORMAT_STAMP_DAMAGED },
	};
	struct rc_stamp decoded;
	size_t i;

	for (i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		rc_stamp_encode(&example, block);
		set_field(cases[i].offset, cases[i].size, cases[i].value);
		assert_int_equal(rc_stamp_decode(&decoded, block), cases[i].error);
	}
}

static void one_kind_of_block_is_not_taken_for_another(void **state)
{
	struct rc_header header;
	struct rc_record record;
	struct rc_stamp stamp;
	u64 sectors;

	rc_stamp_encode(&example, block);
	assert_int_equal(rc_locator_decode(&sectors, block), RC_FORMAT_NO_STAMP);
	assert_int_equal(rc_header_decode(&header, block), RC_FORMAT_NO_LOG);
	assert_false(rc_record_decode(&record, block));
	rc_header_encode(&example, 0, block);
	assert_int_equal(rc_stamp_decode(&stamp, block), RC_FORMAT_NO_STAMP);
}

static void a_descriptor_cannot_claim_more_entries_than_fit(void **state)
{
	struct rc_record record = {};

	rc_record_encode(&record, block);
	set_field(48, 4, RC_RECORD_ENTRIES);
	assert_true(rc_record_decode(&record, block));
	set_field(48, 4, RC_RECORD_ENTRIES + 1);
	assert_false(rc_record_decode(&record, block));
}

static void a_retired_stamp_is_clean_and_of_a_new_generation(void **state)
{
	struct rc_stamp stamp = example;

	rc_stamp_retire(&stamp);
	rc_stamp_encode(&stamp, block);
	assert_int_equal(rc_stamp_decode(&stamp, block), RC_FORMAT_OK);
	assert_int_equal(stamp.state, RC_STAMP_CLEAN);
	assert_int_equal(stamp.generation, example.generation + 1);
	assert_memory_equal(stamp.uuid, example.uuid, RC_UUID_SIZE);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(stamp_has_the_documented_bytes),
		cmocka_unit_test(locator_and_header_have_the_documented_bytes),
		cmocka_unit_test(descriptor_has_the_documented_bytes),
		cmocka_unit_test(data_sum_is_the_low_half_of_xxh64),
		cmocka_unit_test(every_byte_of_a_stamp_is_checked),
		cmocka_unit_test(impossible_and_newer_stamps_are_refused),
		cmocka_unit_test(one_kind_of_block_is_not_taken_for_another),
		cmocka_unit_test(a_descriptor_cannot_claim_more_entries_than_fit),
		cmocka_unit_test(a_retired_stamp_is_clean_and_of_a_new_generation),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
