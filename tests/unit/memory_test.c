// SPDX-License-Identifier: GPL-2.0
/* The cache's memory, on the machine of userspace/host, with each size of page. */
#include <setjmp.h>
#include <stdlib.h>

#include "host/kernel.h"

#include <cmocka.h>

#define BLOCK SZ_4K
#define BLOCK_SECTORS 8
#define CHUNK_BLOCKS 64
#define MIB_BLOCKS 256
#define DISK_BLOCKS (256 * MIB_BLOCKS)
#define DISK_NS 100000
#define MANY_READS 4096U
/* Odd, so its multiples visit all of a power of two of blocks, and far from in order. */
#define STRIDE 2654435761U

struct pending {
	struct host_timer timer;
	struct host_io *io;
};

/* A block holds one number, at its start and at its end. */
static u32 on_disk[DISK_BLOCKS], expected[DISK_BLOCKS];
static u64 blocks_read, blocks_written, segments_written;
static struct host_device *device;
static unsigned int page_size;
static u32 reads_left;
static bool in_flight;

static void serve(struct host_timer *timer)
{
	struct host_io *io = container_of(timer, struct pending, timer)->io;
	u32 i, *stored = &on_disk[io->sector / BLOCK_SECTORS];

	for (i = 0; i < io->sectors; i += BLOCK_SECTORS, stored++) {
		u32 *first = host_io_sector(io, i),
		    *last = host_io_sector(io, i + BLOCK_SECTORS - 1);

		if (io->op == HOST_READ) {
			*first = *stored;
			*last = *stored;
			blocks_read++;
		} else {
			assert_int_equal(*first, *last);
			*stored = *first;
			blocks_written++;
		}
	}
	if (io->op == HOST_WRITE)
		segments_written += host_io_segments(io);
	host_io_end(io, 0);
}

static void submit(struct host_disk *disk, struct host_io *io)
{
	struct pending *pending = io->data;

	pending->io = io;
	pending->timer.fire = serve;
	host_timer_set(&pending->timer, host_now() + DISK_NS);
}

static void start(unsigned int nodes, unsigned int mib)
{
	static struct host_disk disk = {
		.name = "disk",
		.sectors = DISK_BLOCKS * BLOCK_SECTORS,
		.write_cache = true,
		.io_size = sizeof(struct pending),
		.submit = submit,
	};
	char table[80];
	u32 i;

	for (i = 0; i < DISK_BLOCKS; i++) {
		on_disk[i] = i;
		expected[i] = i;
	}
	host_boot(&(struct host_options){ .page_size = page_size, .nodes = nodes });
	host_add_disk(&disk);
	snprintf(table, sizeof(table), "disk %uM 4 max_age 3600 readahead off", mib);
	device = host_create("cache", disk.sectors, table);
	assert_non_null(device);
}

static void finish(void)
{
	host_remove(device);
	assert_memory_equal(on_disk, expected, sizeof(on_disk));
	host_shut_down();
}

static void note_done(struct host_io *io, int error)
{
	assert_int_equal(error, 0);
	in_flight = false;
}

static void transfer(enum host_op op, u32 first, u32 count)
{
	static u32 data[CHUNK_BLOCKS][BLOCK_SECTORS][SECTOR_SIZE / sizeof(u32)];
	struct host_io io = {
		.op = op,
		.sector = first * BLOCK_SECTORS,
		.sectors = count * BLOCK_SECTORS,
		.data = data,
		.done = note_done,
	};
	u32 i;

	for (i = 0; op == HOST_WRITE && i < count; i++) {
		expected[first + i] += DISK_BLOCKS;
		data[i][0][0] = expected[first + i];
		data[i][BLOCK_SECTORS - 1][0] = expected[first + i];
	}
	in_flight = true;
	host_submit(device, &io);
	while (in_flight)
		host_sleep(DISK_NS);
	for (i = 0; i < count; i++) {
		assert_int_equal(data[i][0][0], expected[first + i]);
		assert_int_equal(data[i][BLOCK_SECTORS - 1][0], expected[first + i]);
	}
}

/* These two return how many blocks came from the disk. */
static u64 stream(enum host_op op, u32 first_mib, u32 mib)
{
	u64 before = blocks_read;
	u32 i;

	for (i = 0; i < mib * MIB_BLOCKS; i += CHUNK_BLOCKS)
		transfer(op, first_mib * MIB_BLOCKS + i, CHUNK_BLOCKS);
	host_sleep(2 * HOST_NS_PER_S);
	return blocks_read - before;
}

/* The first @count of a fixed shuffle of the first @mib. */
static u64 scatter(enum host_op op, u32 mib, u32 count)
{
	u64 before = blocks_read;
	u32 i;

	for (i = 0; i < count; i++)
		transfer(op, i * STRIDE % (mib * MIB_BLOCKS), 1);
	host_sleep(2 * HOST_NS_PER_S);
	return blocks_read - before;
}

static u64 status(const char *key)
{
	return host_status_number(host_status(device), key);
}

static u64 bytes_per_segment_of_a_stream(u32 first_mib)
{
	blocks_written = 0;
	segments_written = 0;
	stream(HOST_WRITE, first_mib, 8);
	assert_int_equal(host_message(device, "drain"), 0);
	return blocks_written * BLOCK / segments_written;
}

static void a_stream_has_contiguous_memory_even_in_a_full_and_shuffled_cache(void **state)
{
	start(1, 16);
	assert_in_range(bytes_per_segment_of_a_stream(100), 28 * SZ_1K, SZ_64K);
	assert_int_equal(host_message(device, "drop_clean"), 0);
	stream(HOST_READ, 0, 16);
	scatter(HOST_READ, 16, 16 * MIB_BLOCKS);
	assert_in_range(bytes_per_segment_of_a_stream(110), 24 * SZ_1K, SZ_64K);

	/* The runs that it has are kept when the system has no more. */
	assert_int_equal(host_message(device, "drop_clean"), 0);
	stream(HOST_READ, 0, 20);
	host_fragment_memory(true);
	assert_in_range(bytes_per_segment_of_a_stream(120), 24 * SZ_1K, SZ_64K);
	assert_int_equal(host_message(device, "drop_clean"), 0);
	assert_in_range(bytes_per_segment_of_a_stream(130), PAGE_SIZE / 2, PAGE_SIZE);
	finish();
}

static void clean_blocks_count_as_available_and_dirty_ones_do_not(void **state)
{
	start(1, 128);
	scatter(HOST_WRITE, 32, 16 * MIB_BLOCKS);
	assert_int_equal(host_reclaimable_bytes(0), 0);
	stream(HOST_READ, 100, 32);
	assert_in_range(host_reclaimable_bytes(0), 26 * SZ_1M, 32 * SZ_1M);
	assert_int_equal(host_message(device, "drain"), 0);
	assert_in_range(host_reclaimable_bytes(0), 42 * SZ_1M, 48 * SZ_1M);
	assert_int_equal(host_message(device, "drop_clean"), 0);
	assert_int_equal(host_reclaimable_bytes(0), 0);
	finish();
}

static void pressure_on_one_node_leaves_the_other_alone(void **state)
{
	start(2, 32);
	stream(HOST_READ, 0, 8);
	host_run_on(1);
	stream(HOST_READ, 8, 8);
	assert_true(host_reclaimable_bytes(1));
	host_reclaim(ULONG_MAX, false);
	assert_int_equal(host_reclaimable_bytes(1), 0);
	assert_in_range(host_memory_bytes(), 8 * SZ_1M, 9 * SZ_1M);
	assert_int_equal(stream(HOST_READ, 0, 8), 0);
	assert_int_equal(stream(HOST_READ, 8, 8), 8 * MIB_BLOCKS);
	finish();
}

/* One block in four is hot, so with large pages the cold ones share theirs. */
static void start_with_a_hot_set(void)
{
	start(1, 32);
	stream(HOST_READ, 0, 16);
	scatter(HOST_READ, 16, 4 * MIB_BLOCKS);
	host_set_page_cache(0, 64 * SZ_1M);
	host_reclaim(ULONG_MAX, true);
	assert_in_range(host_memory_bytes(), 4 * SZ_1M, 5 * SZ_1M + SZ_512K);
	assert_int_equal(scatter(HOST_READ, 16, 4 * MIB_BLOCKS), 0);
}

static void hot_blocks_go_only_after_the_page_cache(void **state)
{
	start_with_a_hot_set();
	host_set_page_cache(0, SZ_512K);
	host_reclaim(ULONG_MAX, true);
	assert_in_range(scatter(HOST_READ, 16, 4 * MIB_BLOCKS), 2 * MIB_BLOCKS, 3 * MIB_BLOCKS);
	finish();
}

static void hot_blocks_go_to_a_task_in_need(void **state)
{
	start_with_a_hot_set();
	host_reclaim(ULONG_MAX, false);
	assert_in_range(host_memory_bytes(), 0, SZ_1M);
	finish();
}

static void hot_blocks_go_when_no_one_reads_them_any_more(void **state)
{
	start_with_a_hot_set();
	host_sleep(601 * HOST_NS_PER_S);
	host_reclaim(ULONG_MAX, true);
	assert_in_range(host_memory_bytes(), 0, SZ_1M);
	finish();
}

static void processors_evict_from_different_shards(void **state)
{
	u32 cpu, nr, chunks = 0;
	u64 before;

	start(8, 16);
	stream(HOST_READ, 0, 12);
	host_sleep(100 * HOST_NS_PER_S);
	for (cpu = 0; cpu < 8; cpu++) {
		host_run_on(cpu);
		host_fail_allocations(100);
		transfer(HOST_WRITE, DISK_BLOCKS - 1 - cpu, 1);
	}
	host_fail_allocations(0);
	for (nr = 0; nr < 12 * MIB_BLOCKS; nr += CHUNK_BLOCKS) {
		before = blocks_read;
		transfer(HOST_READ, nr, CHUNK_BLOCKS);
		chunks += blocks_read > before;
	}
	assert_int_equal(chunks, 8);
	finish();
}

static void a_suspend_leaves_the_freeing_for_later(void **state)
{
	start(1, 32);
	stream(HOST_READ, 0, 24);
	host_suspend(device);
	assert_in_range(host_memory_bytes(), 24 * SZ_1M, 32 * SZ_1M);

	on_disk[5] = 77;
	expected[5] = 77;
	assert_int_equal(host_resume(device), 0);
	transfer(HOST_READ, 0, CHUNK_BLOCKS);
	host_sleep(HOST_NS_PER_S);
	assert_in_range(host_memory_bytes(), 0, SZ_1M);
	finish();
}

static void assert_within(u64 bytes)
{
	assert_in_range(host_memory_bytes(), 0, status("used_bytes"));
	assert_in_range(status("used_bytes"), 0, bytes);
}

static void a_shrink_frees_the_bookkeeping_too_and_keeps_the_latest_blocks(void **state)
{
	start(1, 140);
	stream(HOST_READ, 0, 128);
	scatter(HOST_READ, 128, 5 * MIB_BLOCKS);
	assert_int_equal(host_message(device, "cache_size 8M"), 0);
	assert_within(8 * SZ_1M);
	assert_int_equal(scatter(HOST_READ, 128, 5 * MIB_BLOCKS), 0);
	finish();
}

static void a_shrink_holds_although_dirty_blocks_are_scattered(void **state)
{
	start(1, 70);
	stream(HOST_READ, 0, 64);
	scatter(HOST_WRITE, 64, 200);
	assert_int_equal(status("dirty_bytes"), 200 * BLOCK);
	assert_int_equal(host_message(device, "cache_size 4M"), 0);
	assert_within(4 * SZ_1M);
	scatter(HOST_WRITE, 64, 2000);
	assert_within(4 * SZ_1M);
	finish();
}

static void a_reload_to_a_smaller_size_holds_from_the_start(void **state)
{
	start(1, 32);
	stream(HOST_READ, 0, 24);
	assert_int_equal(host_load(device, DISK_BLOCKS * BLOCK_SECTORS, "disk 4M"), 0);
	assert_int_equal(host_resume(device), 0);
	assert_within(4 * SZ_1M);
	finish();
}

static void count_down(struct host_io *io, int error)
{
	assert_int_equal(error, 0);
	assert_int_equal(*(u32 *)io->data, expected[io->sector / BLOCK_SECTORS]);
	reads_left--;
}

static void reads_in_flight_stay_within_the_size_however_many_they_are(void **state)
{
	static u32 data[MANY_READS][BLOCK / sizeof(u32)];
	static struct host_io ios[MANY_READS];

	start(1, 32);
	stream(HOST_READ, 128, 40);
	for (reads_left = 0; reads_left < MANY_READS; reads_left++) {
		ios[reads_left] = (struct host_io){
			.op = HOST_READ,
			.sector = reads_left * STRIDE % (128 * MIB_BLOCKS) * BLOCK_SECTORS,
			.sectors = BLOCK_SECTORS,
			.data = data[reads_left],
			.done = count_down,
		};
		host_submit(device, &ios[reads_left]);
	}
	assert_within(32 * SZ_1M);
	while (reads_left)
		host_sleep(DISK_NS);

	/* Their room is free again afterwards. */
	host_sleep(2 * HOST_NS_PER_S);
	stream(HOST_READ, 200, 8);
	assert_int_equal(stream(HOST_READ, 200, 8), 0);
	finish();
}

static int run_with_pages(const char *name, unsigned int bytes)
{
	struct CMUnitTest tests[] = {
		cmocka_unit_test(a_stream_has_contiguous_memory_even_in_a_full_and_shuffled_cache),
		cmocka_unit_test(clean_blocks_count_as_available_and_dirty_ones_do_not),
		cmocka_unit_test(pressure_on_one_node_leaves_the_other_alone),
		cmocka_unit_test(hot_blocks_go_only_after_the_page_cache),
		cmocka_unit_test(hot_blocks_go_to_a_task_in_need),
		cmocka_unit_test(hot_blocks_go_when_no_one_reads_them_any_more),
		cmocka_unit_test(processors_evict_from_different_shards),
		cmocka_unit_test(a_suspend_leaves_the_freeing_for_later),
		cmocka_unit_test(a_shrink_frees_the_bookkeeping_too_and_keeps_the_latest_blocks),
		cmocka_unit_test(a_shrink_holds_although_dirty_blocks_are_scattered),
		cmocka_unit_test(reads_in_flight_stay_within_the_size_however_many_they_are),
		cmocka_unit_test(a_reload_to_a_smaller_size_holds_from_the_start),
	};

	page_size = bytes;
	return cmocka_run_group_tests_name(name, tests, NULL, NULL);
}

int main(void)
{
	return run_with_pages("4 KiB pages", SZ_4K) + run_with_pages("16 KiB pages", SZ_16K) +
	       run_with_pages("64 KiB pages", SZ_64K);
}
