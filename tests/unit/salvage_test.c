// SPDX-License-Identifier: GPL-2.0
/* Salvage of the model's log, through files whose system calls fail at chosen sectors. */
#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cmocka.h>

#include "log/salvage.h"
#include "log_model.h"

#define RING 1000
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

static struct log_model *model;
static struct salvage salvage;
static struct pair pair;

static struct {
	const struct volume *volume;
	u64 first, sectors;
	int error;
} fault;

static bool fails(int fd, off_t offset, size_t size)
{
	if (!fault.volume || fd != fault.volume->fd ||
	    (u64)offset >= (fault.first + fault.sectors) * RC_SECTOR_SIZE ||
	    offset + size <= fault.first * RC_SECTOR_SIZE)
		return false;
	errno = fault.error;
	return true;
}

ssize_t pread(int fd, void *buf, size_t nbytes, off_t offset)
{
	return fails(fd, offset, nbytes) ? -1 : syscall(SYS_pread64, fd, buf, nbytes, offset);
}

ssize_t pwrite(int fd, const void *buf, size_t nbytes, off_t offset)
{
	return fails(fd, offset, nbytes) ? -1 : syscall(SYS_pwrite64, fd, buf, nbytes, offset);
}

int fallocate(int fd, int mode, off_t offset, off_t len)
{
	return fails(fd, offset, len) ? -1 : (int)syscall(SYS_fallocate, fd, mode, offset, len);
}

static void spoil(const struct volume *volume, u64 first, u64 sectors)
{
	fault = (typeof(fault)){ volume, first, sectors, EIO };
}

static void spoil_log(u64 lsn, unsigned int sector)
{
	spoil(&pair.external, rc_ring_block(lsn, RING) * RC_BLOCK_SECTORS + sector, 1);
}

static int set_up(void **state)
{
	model = model_new(RING, 3 * RING - 4);
	fault.volume = NULL;
	return 0;
}

static void close_all(void)
{
	salvage_free(&salvage);
	pair_close(&pair);
	salvage = (struct salvage){ .pair = &pair };
	pair = (struct pair){};
}

static int tear_down(void **state)
{
	close_all();
	model_free(model);
	return 0;
}

static struct volume make_volume(const u8 *contents, u64 bytes)
{
	struct volume volume = { .path = "image",
				 .fd = memfd_create("image", 0),
				 .bytes = bytes,
				 .sector_size = RC_SECTOR_SIZE };

	assert_int_equal(write(volume.fd, contents, bytes), bytes);
	return volume;
}

static enum rc_format_error run(void)
{
	close_all();
	pair.origin = make_volume(model->origin, MODEL_BYTES);
	pair.external = make_volume(model->log, model->log_blocks * RC_BLOCK_SIZE);
	pair.log = &pair.external;
	pair.stamp = model->stamp;
	return salvage_check(&salvage) ?: salvage_apply(&salvage);
}

/* The origin is as expected, except for these sectors, which all differ. */
static void assert_right_but(u64 first, u64 sectors)
{
	u8 found[RC_SECTOR_SIZE];

	fault.volume = NULL;
	for (u64 i = 0; i < MODEL_SECTORS; i++) {
		assert_int_equal(volume_read(&pair.origin, i * sizeof(found), sizeof(found), found),
				 0);
		assert_int_equal(memcmp(found, model->expected + i * sizeof(found),
					sizeof(found)) != 0,
				 i >= first && i < first + sectors);
	}
}

static void assert_lost_nothing(void)
{
	assert_int_equal(run(), RC_FORMAT_OK);
	assert_true(losses_empty(&salvage.losses));
	assert_right_but(0, 0);
}

static void assert_lost_range(u64 first, u64 sectors, enum loss_cause cause)
{
	assert_int_equal(run(), RC_FORMAT_OK);
	assert_int_equal(salvage.losses.nr_records, 0);
	assert_int_equal(salvage.losses.nr_ranges, 1);
	assert_int_equal(salvage.losses.ranges->first, first);
	assert_int_equal(salvage.losses.ranges->end, first + sectors);
	assert_int_equal(salvage.losses.ranges->cause, cause);
}

static void assert_lost_records(u64 nth_commit, u64 blocks)
{
	assert_int_equal(run(), RC_FORMAT_OK);
	assert_int_equal(salvage.losses.nr_ranges, 0);
	assert_int_equal(salvage.losses.nr_records, 1);
	assert_int_equal(salvage.losses.records->commit, model->stamp.tail.seq + nth_commit);
	assert_int_equal(salvage.losses.records->blocks, blocks);
}

static void a_bad_data_block_costs_that_block_alone(void **state)
{
	u64 first = model_commit(model, 20, 5), last = model_commit(model, 30, 5);

	spoil_log(first + 2, 3);
	assert_lost_range(21 * 8, 8, LOSS_IN_LOG);
	assert_right_but(21 * 8, 8);
	spoil_log(last + 5, 0);
	assert_lost_range(34 * 8, 8, LOSS_IN_LOG);
	assert_right_but(34 * 8, 8);
	model_block(model, first + 1)[99] ^= 1;
	assert_lost_range(20 * 8, 8, LOSS_IN_LOG);
	assert_right_but(20 * 8, 8);
}

static void what_is_overwritten_later_is_not_lost(void **state)
{
	spoil_log(model_commit(model, 20, 1) + 1, 0);
	model_append(model, &(struct rc_entry){ RC_ENTRY_DATA, 160, .mask = 0x07 }, 1, true);
	assert_lost_range(163, 5, LOSS_IN_LOG);
	model_append(model, &(struct rc_entry){ RC_ENTRY_ZERO, 163, .sectors = 50 }, 1, true);
	assert_lost_nothing();
}

static void a_block_that_had_reached_the_origin_is_not_rolled_back(void **state)
{
	model_commit(model, 20, 2);
	spoil_log(model_commit(model, 20, 2) + 1, 0);
	memcpy(model->origin + 20 * RC_BLOCK_SIZE, model->expected + 20 * RC_BLOCK_SIZE,
	       RC_BLOCK_SIZE);
	assert_lost_nothing();
}

static void a_bad_descriptor_costs_its_record_alone(void **state)
{
	u64 second;

	model_commit(model, 20, 5);
	second = model_commit(model, 30, 3);
	model_commit(model, 40, 5);
	spoil_log(second, 0);
	assert_lost_records(1, 4);
	assert_int_equal(salvage.commits, 2);
	assert_right_but(30 * 8, 3 * 8);

	/* This sector of it holds only zeroes. */
	spoil_log(second, 5);
	assert_lost_nothing();
}

static void an_end_that_cannot_be_read_or_comes_early_is_listed(void **state)
{
	model_commit(model, 20, 5);
	spoil_log(model->next.lsn + 1, 0);
	assert_lost_nothing();
	spoil_log(model->next.lsn, 0);
	assert_lost_records(1, 0);
	assert_right_but(0, 0);
	model_set_mark(model, model->next.lsn + 9);
	assert_lost_records(1, 0);
}

static void a_torn_last_commit_is_left_out_whole(void **state)
{
	u64 offsets[] = { 0, 1, RC_RECORD_ENTRIES + 1, 256 }, last;

	model_commit(model, 1, 2);
	last = model_commit(model, 1, 255);
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		model_block(model, last + offsets[i])[4000] ^= 1;
		assert_int_equal(run(), RC_FORMAT_OK);
		assert_true(losses_empty(&salvage.losses));
		assert_int_equal(salvage.blocks, 2);
		model_block(model, last + offsets[i])[4000] ^= 1;
	}
}

static void records_stand_in_for_the_header(void **state)
{
	spoil(&pair.external, 0, 8);
	assert_int_equal(run(), RC_FORMAT_LOG_IO);
	model_commit(model, 20, 5);
	assert_lost_nothing();
}

static void bad_sectors_of_the_origin_cost_only_themselves(void **state)
{
	model_commit(model, 20, 50);
	model_append(model, &(struct rc_entry){ RC_ENTRY_ZERO, 1000, .sectors = 900 }, 1, true);
	spoil(&pair.origin, 203, 7);
	assert_lost_range(203, 7, LOSS_UNWRITABLE);
	assert_right_but(203, 7);
	spoil(&pair.origin, 1333, 1);
	assert_lost_range(1333, 1, LOSS_UNWRITABLE);
	assert_right_but(1333, 1);
	spoil(&pair.origin, 130, 1);
	assert_lost_range(130, 1, LOSS_UNREADABLE);
	assert_right_but(0, 0);
}

static void a_full_or_dead_origin_is_no_bad_sector(void **state)
{
	for (int i = 0; i < 10; i++)
		model_append(model, &(struct rc_entry){ RC_ENTRY_ZERO, 0, .sectors = 2000 }, 1,
			     true);
	spoil(&pair.origin, 0, MODEL_SECTORS);
	assert_int_equal(run(), RC_FORMAT_ORIGIN_IO);
	spoil(&pair.origin, 500, 1);
	fault.error = ENOSPC;
	assert_int_equal(run(), RC_FORMAT_ORIGIN_IO);
}

static void the_guard_holds_unless_what_is_lost_may_explain_it(void **state)
{
	u64 first = model_commit(model, 0, 2);

	model_commit(model, 20, 1);
	model->origin[100] ^= 1;
	spoil_log(first + 2, 0);
	assert_int_equal(run(), RC_FORMAT_ORIGIN_CHANGED);
	spoil_log(first + 1, 0);
	assert_lost_range(0, 8, LOSS_IN_LOG);
}

static void the_list_of_losses_agrees_with_a_plain_array(void **state)
{
	unsigned short seed[3] = { 1, 2, 3 };
	u8 plain[64] = {}, listed[64];

	for (int round = 0; round < 2000; round++) {
		const struct losses *losses = &salvage.losses;
		int first = nrand48(seed) % 56, count = 1 + nrand48(seed) % 8;
		int cause = nrand48(seed) % 3;

		losses_set(&salvage.losses, first, count, cause);
		memset(plain + first, cause, count);
		memset(listed, LOSS_NONE, sizeof(listed));
		for (size_t i = 0; i < losses->nr_ranges; i++) {
			const struct lost_range *range = &losses->ranges[i];

			assert_true(!range->first || listed[range->first - 1] != range->cause);
			memset(listed + range->first, range->cause, range->end - range->first);
		}
		assert_memory_equal(plain, listed, sizeof(plain));
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(a_bad_data_block_costs_that_block_alone),
		TEST(what_is_overwritten_later_is_not_lost),
		TEST(a_block_that_had_reached_the_origin_is_not_rolled_back),
		TEST(a_bad_descriptor_costs_its_record_alone),
		TEST(an_end_that_cannot_be_read_or_comes_early_is_listed),
		TEST(a_torn_last_commit_is_left_out_whole),
		TEST(records_stand_in_for_the_header),
		TEST(bad_sectors_of_the_origin_cost_only_themselves),
		TEST(a_full_or_dead_origin_is_no_bad_sector),
		TEST(the_guard_holds_unless_what_is_lost_may_explain_it),
		TEST(the_list_of_losses_agrees_with_a_plain_array),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
