// SPDX-License-Identifier: GPL-2.0
/* A large server's cache, on the host and without data: what is done in one go, and what is shared. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "cli/errors.h"
#include "meter.h"
#include "sim/cache.h"

#include <cmocka.h>

#define MIB (1ULL << 20)
#define GIB (1ULL << 30)
#define MS (HOST_NS_PER_S / 1000)

#define CACHE_BYTES (512 * GIB)
#define VOLUME_BLOCKS (1ULL << 28)
#define DIRTY_BYTES GIB
#define WRITE_BLOCKS 16U

/* A step that went through DIRTY_BYTES, or a shard's part of them, would exceed these. */
#define MAX_UNDER_SPINLOCK 50000
#define MAX_IN_ONE_GO 200000
#define MAX_FOR_STATUS 50000

/* No lock or cache line is to be written by more than this part of the requests. */
#define REQUESTS 20000ULL
#define SHARED_FRACTION 4
#define PROCESSORS 8

static struct rig {
	struct queue origin;
	struct sim_cache cache;
	void (*submit_to_queue)(struct host_disk *disk, struct host_io *io);
	bool writes_fail, flushes_fail, log_fails;
	uint64_t next; /* the number of the next place */
	unsigned int in_flight, errors;
} rig;

static void end_later(void *io)
{
	bool discard = ((struct host_io *)io)->op == HOST_DISCARD;

	host_sleep(discard ? 2 * HOST_NS_PER_S : MS / 100);
	host_io_end(io, discard ? 0 : -EIO);
}

static void submit_to_disk(struct host_disk *disk, struct host_io *io)
{
	bool fails = io->flags & HOST_PREFLUSH ? rig.flushes_fail :
						 rig.writes_fail && io->op == HOST_WRITE;

	if (disk == &rig.origin.host ? fails || io->op == HOST_DISCARD : rig.log_fails)
		host_spawn("disk", end_later, io);
	else
		rig.submit_to_queue(disk, io);
}

static void start(uint64_t cache_bytes, enum sim_log log, uint64_t log_bytes)
{
	struct sim_machine machine = {
		.origin = *disk_model_named("nvme"),
		.log_device = *disk_model_named("nvme"),
		.log_bytes = log_bytes,
		.dirty_percent = SIM_DEFAULT_DIRTY_PERCENT,
	};
	struct sim_settings settings = {
		.cache_bytes = cache_bytes,
		.max_age_s = 3600,
		.log = log,
	};
	static struct budget budget;

	rig = (struct rig){};
	host_boot(&(struct host_options){ .no_data = true, .nodes = PROCESSORS });
	meter_start();
	queue_init(&rig.origin, "origin", &machine.origin, VOLUME_BLOCKS * RC_BLOCK_SECTORS);
	rig.origin.host.discards = true;
	rig.submit_to_queue = rig.origin.host.submit;
	rig.origin.host.submit = submit_to_disk;
	assert_true(sim_cache_create(&rig.cache, &rig.origin, &machine, &settings, &budget));
	rig.cache.log_device.host.submit = submit_to_disk;
}

static int stop(void **state)
{
	host_cut_power();
	sim_cache_free(&rig.cache);
	queue_free(&rig.origin);
	return 0;
}

static uint64_t status(const char *key)
{
	return host_status_number(host_status(rig.cache.device), key);
}

static void end_request(struct host_io *io, int error)
{
	rig.in_flight--;
	rig.errors += error != 0;
	free(io);
}

static void submit(struct host_io io)
{
	struct host_io *copy = xcalloc(1, sizeof(io));

	*copy = io;
	copy->done = end_request;
	rig.in_flight++;
	host_submit(rig.cache.device, copy);
	meter_yield();
}

/* A request at a place of its own, in a scattered order. */
static struct host_io scattered(enum host_op op, unsigned int blocks)
{
	uint64_t chunk = ++rig.next * 2654435761ULL % (VOLUME_BLOCKS / RC_CHUNK_BLOCKS);

	return (struct host_io){ .op = op,
				 .sector = chunk * RC_CHUNK_BLOCKS * RC_BLOCK_SECTORS,
				 .sectors = blocks * RC_BLOCK_SECTORS };
}

static void wait_for_requests(void)
{
	while (rig.in_flight)
		host_sleep(MS);
}

static void dirty(uint64_t bytes)
{
	for (uint64_t i = 0; i < bytes / RC_BLOCK_SIZE / WRITE_BLOCKS; i++) {
		submit(scattered(HOST_WRITE, WRITE_BLOCKS));
		host_sleep(MS / 25);
	}
	wait_for_requests();
}

/* Asks for the status meanwhile. Returns true if all went well. */
static bool finish(void)
{
	unsigned int errors = rig.errors;

	for (; rig.in_flight; host_sleep(20 * MS)) {
		uint64_t began = host_now();

		status("dirty_bytes");
		meter_yield();
		assert_int_equal(host_now(), began);
	}
	return rig.errors == errors;
}

static bool flush(void)
{
	submit((struct host_io){ .op = HOST_WRITE, .flags = HOST_PREFLUSH });
	return finish();
}

static void run_drain(void *unused)
{
	rig.errors += host_message(rig.cache.device, "drain") != 0;
	rig.in_flight--;
}

static void begin_drain(void)
{
	rig.in_flight++;
	host_spawn("drain", run_drain, NULL);
}

static bool drain(void)
{
	begin_drain();
	return finish();
}

static void assert_clean_in_short_steps(void)
{
	assert_int_equal(status("dirty_bytes"), 0);
	meter_yield();
	print_message("accesses under a spinlock: %lu, a mutex: %lu; between yields: %lu\n",
		      longest.spinlock, longest.mutex, longest.processor);
	assert_in_range(longest.spinlock, 1, MAX_UNDER_SPINLOCK);
	assert_in_range(longest.mutex, 1, MAX_IN_ONE_GO);
	assert_in_range(longest.processor, 1, MAX_IN_ONE_GO);
}

static void a_flush_that_fails_and_one_that_passes(void **state)
{
	start(CACHE_BYTES, SIM_NO_LOG, 0);
	dirty(DIRTY_BYTES);
	assert_int_equal(status("dirty_bytes"), DIRTY_BYTES);
	rig.flushes_fail = true;
	assert_false(flush());
	assert_int_equal(status("dirty_bytes"), DIRTY_BYTES);
	rig.flushes_fail = false;
	assert_true(drain() || drain());
	assert_clean_in_short_steps();
}

static void a_commit_and_a_drain_behind_a_discard(void **state)
{
	uint64_t began;

	start(CACHE_BYTES, SIM_DEVICE_LOG, 16 * GIB);
	dirty(DIRTY_BYTES);
	assert_int_equal(status("at_risk_bytes"), DIRTY_BYTES);
	assert_true(flush());
	assert_int_equal(status("at_risk_bytes"), 0);

	begin_drain();
	host_sleep(MS);
	submit((struct host_io){ .op = HOST_DISCARD, .sectors = 1U << 22 });
	began = accesses;
	assert_true(status("dirty_bytes") > DIRTY_BYTES / 2);
	assert_in_range(accesses - began, 1, MAX_FOR_STATUS);
	assert_true(finish());
	assert_clean_in_short_steps();
}

static void a_log_that_fills(void **state)
{
	start(CACHE_BYTES, SIM_DEVICE_LOG, DIRTY_BYTES * 3 / 2);
	dirty(DIRTY_BYTES);
	assert_true(flush());
	assert_true(status("written_bytes") > 0);
	assert_true(drain());
	assert_clean_in_short_steps();
}

static void a_log_that_is_lost(void **state)
{
	start(CACHE_BYTES, SIM_DEVICE_LOG, 16 * GIB);
	dirty(DIRTY_BYTES);
	assert_int_equal(status("commits"), 0);
	rig.log_fails = true;
	host_sleep(2 * HOST_NS_PER_S);
	assert_true(drain());
	assert_clean_in_short_steps();
}

static void an_origin_that_refuses_everything(void **state)
{
	start(CACHE_BYTES, SIM_NO_LOG, 0);
	dirty(DIRTY_BYTES / 4);
	rig.writes_fail = true;
	assert_false(drain());
	rig.writes_fail = false;
	assert_true(flush());
	assert_clean_in_short_steps();
}

static void submit_metered(enum host_op op)
{
	for (uint64_t i = 0; i < REQUESTS; i++) {
		host_run_on(i % PROCESSORS);
		meter_begin_request();
		submit(scattered(op, 1));
		meter_end_request();
		host_sleep(MS / 100);
	}
	wait_for_requests();
}

static void misses_that_evict_share_no_lock(void **state)
{
	start(512 * MIB, SIM_NO_LOG, 0);
	while (rig.next < 512 * MIB / RC_BLOCK_SIZE / RC_CHUNK_BLOCKS) {
		submit(scattered(HOST_READ, RC_CHUNK_BLOCKS));
		host_sleep(MS);
	}
	assert_int_equal(host_message(rig.cache.device, "reset_stats"), 0);
	submit_metered(HOST_READ);
	assert_int_equal(status("read_misses"), REQUESTS);
	assert_in_range(meter_busiest_lock(), 1, REQUESTS / SHARED_FRACTION);
}

static void assert_writes_share_no_line(void)
{
	dirty(128 * MIB);
	submit_metered(HOST_WRITE);
	assert_int_equal(status("dirty_bytes"), 128 * MIB + REQUESTS * RC_BLOCK_SIZE);
	print_message("the busiest line: %lu of %llu writes\n", meter_busiest_line(), REQUESTS);
	assert_in_range(meter_busiest_line(), 1, REQUESTS / SHARED_FRACTION);
}

static void newly_dirty_blocks_share_no_line(void **state)
{
	start(CACHE_BYTES, SIM_NO_LOG, 0);
	assert_writes_share_no_line();
}

static void nor_do_they_with_a_log(void **state)
{
	start(CACHE_BYTES, SIM_DEVICE_LOG, 16 * GIB);
	assert_writes_share_no_line();
}

static void nor_in_ordered_mode(void **state)
{
	start(CACHE_BYTES, SIM_INTERNAL_LOG, 16 * GIB);
	assert_int_equal(host_message(rig.cache.device, "durability ordered"), 0);
	assert_writes_share_no_line();
}

/* No time passes, so nothing is written back and no worker runs. */
static void fill_until_held(unsigned int held)
{
	while (rig.in_flight < held)
		submit(scattered(HOST_WRITE, 1));
}

static void a_write_passes_held_ones_only_if_there_is_room_for_all(void **state)
{
	start(256 * MIB, SIM_NO_LOG, 0);
	fill_until_held(2000);

	/* The writes are delayed from 80% of the limit, so wait until that is paid. */
	host_pause(HOST_NS_PER_S);
	meter_begin_request();
	assert_int_equal(host_message(rig.cache.device, "dirty_limit 26"), 0);
	submit(scattered(HOST_WRITE, 1));
	assert_int_equal(rig.in_flight, 2001);

	assert_int_equal(host_message(rig.cache.device, "dirty_limit 90"), 0);
	submit(scattered(HOST_WRITE, 1));
	assert_int_equal(rig.in_flight, 2001);
	meter_end_request();
	assert_true(finish());
}

static void the_dirty_limit_holds_to_the_block(void **state)
{
	start(GIB, SIM_NO_LOG, 0);
	while (!rig.in_flight) {
		struct host_io io = scattered(HOST_WRITE, WRITE_BLOCKS - 1);

		/* These may go all the way. The pause pays their delay, and runs no writeback. */
		io.flags = HOST_META;
		submit(io);
		host_pause(100 * MS);
	}
	assert_int_equal(status("dirty_peak_bytes"), GIB / 4);
	assert_in_range(status("dirty_bytes"), GIB / 4 - MIB, GIB / 4);
}

#define TEST(name) cmocka_unit_test_teardown(name, stop)

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		TEST(a_flush_that_fails_and_one_that_passes),
		TEST(a_commit_and_a_drain_behind_a_discard),
		TEST(a_log_that_fills),
		TEST(a_log_that_is_lost),
		TEST(an_origin_that_refuses_everything),
		TEST(misses_that_evict_share_no_lock),
		TEST(newly_dirty_blocks_share_no_line),
		TEST(nor_do_they_with_a_log),
		TEST(nor_in_ordered_mode),
		TEST(a_write_passes_held_ones_only_if_there_is_room_for_all),
		TEST(the_dirty_limit_holds_to_the_block),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
