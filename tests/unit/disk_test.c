// SPDX-License-Identifier: GPL-2.0
/* The disk models give the figures that the docs state. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include "disk/model.h"

#define KIB 1024ULL
#define MIB (1024 * KIB)
#define SPAN (16384 * MIB)
#define MS 1000000ULL
#define DEEPEST 256
#define REQUESTS 4000

#define assert_near(value, expected, percent)                                         \
	assert_in_range((uint64_t)((value)*1e3), (expected) * (100 - (percent)) * 10, \
			(expected) * (100 + (percent)) * 10)

static struct disk disk;
static uint64_t now_ns;
static unsigned short seed[3];

/* As in a guest, the contents span a quarter of the stroke. */
static void use(const char *name)
{
	disk_init(&disk, disk_model_named(name));
	disk.model.bytes = 4 * SPAN;
	now_ns = 0;
	memset(seed, 1, sizeof(seed));
}

static struct disk_request *wait_for_one(void)
{
	struct disk_request *request;

	while (!(request = disk_complete(&disk, now_ns))) {
		assert_in_range(disk_next_ns(&disk), now_ns + 1, DISK_NEVER - 1);
		now_ns = disk_next_ns(&disk);
	}
	assert_int_equal(request->done_ns, now_ns);
	return request;
}

static uint64_t anywhere(uint64_t bytes)
{
	return nrand48(seed) % (SPAN / bytes) * bytes;
}

static void submit(struct disk_request *request, enum disk_op op, uint64_t offset, uint64_t bytes)
{
	*request = (struct disk_request){ .op = op, .offset = offset, .bytes = bytes };
	disk_submit(&disk, request, now_ns);
}

static double time_us(enum disk_op op, uint64_t offset, uint64_t bytes)
{
	struct disk_request request;

	submit(&request, op, offset, bytes);
	assert_ptr_equal(wait_for_one(), &request);
	return (double)(now_ns - request.arrived_ns) / 1e3;
}

static double per_second(const char *name, enum disk_op op, uint64_t bytes, int depth, bool random)
{
	struct disk_request requests[DEEPEST];

	use(name);
	for (int i = 0; i < REQUESTS + depth; i++) {
		struct disk_request *request = i < depth ? &requests[i] : wait_for_one();

		if (i < REQUESTS)
			submit(request, op, random ? anywhere(bytes) : i * bytes, bytes);
	}
	time_us(DISK_FLUSH, 0, 0);
	return REQUESTS * 1e9 / (double)now_ns;
}

static double random_reads(const char *name, int depth)
{
	return per_second(name, DISK_READ, 4 * KIB, depth, true);
}

static double stream_mb(const char *name, enum disk_op op)
{
	return per_second(name, op, MIB, 8, false) * MIB / 1e6;
}

static void a_spinning_disk_gains_from_depth_and_order(void **state)
{
	/* A mean seek of 0.8 + 14.5 * 8 / 15 / 2 ms, and half a turn. */
	assert_near(random_reads("hdd", 1), 113, 2);
	assert_near(random_reads("hdd", 32), 170, 3);
	assert_near(random_reads("hdd", DEEPEST), 113, 10);
	assert_near(stream_mb("hdd", DISK_READ), 160, 1);
	assert_near(stream_mb("hdd", DISK_WRITE), 160, 1);
	assert_near(time_us(DISK_FLUSH, 0, 0), 0, 0);
}

static void only_fua_loses_a_turn_after_a_pause_in_a_stream(void **state)
{
	use("hdd");
	now_ns += MS;
	assert_near(time_us(DISK_WRITE, 0, 16000), 100, 1);
	now_ns += MS;
	assert_near(time_us(DISK_WRITE_FUA, 16000, 16000), 8333 - 1000 + 100, 1);
}

static void a_stream_starves_a_far_request_for_half_a_second(void **state)
{
	struct disk_request stream[2], far, *done;
	uint64_t next = 0;

	use("hdd");
	submit(&stream[0], DISK_READ, next++ * MIB, MIB);
	submit(&stream[1], DISK_READ, next++ * MIB, MIB);
	submit(&far, DISK_READ, SPAN, 4 * KIB);
	while ((done = wait_for_one()) != &far && next < 1000)
		submit(done, DISK_READ, next++ * MIB, MIB);
	assert_in_range(now_ns, 500 * MS, 530 * MS);
}

static void a_write_cache_moves_the_cost_to_the_flush(void **state)
{
	use("hdd-cache");
	for (int i = 0; i < 100; i++)
		assert_near(time_us(DISK_WRITE, anywhere(4 * KIB), 4 * KIB), 108, 1);
	assert_in_range(time_us(DISK_READ, SPAN, 4 * KIB), 1000, 35000);
	assert_near(time_us(DISK_FLUSH, 0, 0), 100 * 5500, 15);
	assert_near(time_us(DISK_FLUSH, 0, 0), 100, 1);
	assert_in_range(time_us(DISK_WRITE_FUA, SPAN, 4 * KIB), 1000, 17000);

	time_us(DISK_WRITE, 0, 4 * KIB);
	now_ns += 20 * MS;
	assert_near(time_us(DISK_FLUSH, 0, 0), 100, 1);
}

static void a_full_write_cache_goes_at_the_pace_of_the_arm(void **state)
{
	assert_near(stream_mb("hdd-cache", DISK_WRITE), 160, 2);
	assert_near(per_second("hdd-cache", DISK_WRITE, 4 * KIB, 1, true), 170, 10);
}

static void an_array_is_faster_only_in_parallel(void **state)
{
	assert_near(random_reads("array", 1), 113, 2);
	assert_near(random_reads("array", 128), 1150, 10);
	assert_near(stream_mb("array", DISK_READ), 8 * 160, 1);
}

static void a_cloud_volume_keeps_to_its_three_limits(void **state)
{
	assert_near(random_reads("cloud", 1), 970, 1);
	assert_near(random_reads("cloud", 32), 3000, 1);
	assert_near(stream_mb("cloud", DISK_WRITE) * 1e6 / MIB, 125, 1);
	assert_near(time_us(DISK_FLUSH, 0, 0), 0, 0);
}

static void flash_has_channels_and_pays_for_a_flush(void **state)
{
	assert_near(random_reads("ssd", 1), 9240, 1);
	assert_near(random_reads("ssd", 32), 8 * 9240, 3);
	assert_near(stream_mb("ssd", DISK_READ), 500, 1);
	assert_near(time_us(DISK_FLUSH, 0, 0), 1000, 1);
	assert_near(time_us(DISK_WRITE_FUA, 0, 4 * KIB), 1108, 1);
	assert_near(random_reads("nvme", 1), 24000, 1);
	assert_near(stream_mb("nvme", DISK_READ), 2500, 1);
	assert_near(time_us(DISK_FLUSH, 0, 0), 100, 1);
}

/* Returns the sum of the latencies of a burst of every kind of request. */
static uint64_t burst_ns(const char *name, bool late)
{
	struct disk_request requests[DEEPEST];
	uint64_t sum_ns = 0;

	use(name);
	for (int i = 0; i < DEEPEST; i++)
		submit(&requests[i], nrand48(seed) % 16 ? nrand48(seed) % DISK_FLUSH : DISK_FLUSH,
		       anywhere(512), 512ULL << nrand48(seed) % 18);
	for (int i = 0; i < DEEPEST; i++)
		sum_ns += (late ? disk_complete(&disk, 3600000 * MS) : wait_for_one())->done_ns;
	assert_null(disk_next_request(&disk));
	return sum_ns;
}

static void every_request_completes_and_a_late_caller_changes_nothing(void **state)
{
	for (const struct disk_model *model = disk_models; model->name; model++) {
		assert_non_null(strstr(DISK_MODEL_NAMES, model->name));
		assert_int_equal(burst_ns(model->name, false), burst_ns(model->name, true));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_spinning_disk_gains_from_depth_and_order),
		cmocka_unit_test(only_fua_loses_a_turn_after_a_pause_in_a_stream),
		cmocka_unit_test(a_stream_starves_a_far_request_for_half_a_second),
		cmocka_unit_test(a_write_cache_moves_the_cost_to_the_flush),
		cmocka_unit_test(a_full_write_cache_goes_at_the_pace_of_the_arm),
		cmocka_unit_test(an_array_is_faster_only_in_parallel),
		cmocka_unit_test(a_cloud_volume_keeps_to_its_three_limits),
		cmocka_unit_test(flash_has_channels_and_pays_for_a_flush),
		cmocka_unit_test(every_request_completes_and_a_late_caller_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
