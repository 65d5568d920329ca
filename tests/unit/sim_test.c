// SPDX-License-Identifier: GPL-2.0
/* The simulator under seeded random workloads: it must finish, and lose nothing. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "sim/replay.h"

#define REQUESTS 1500
#define SECTORS 65536U
#define CACHE_BYTES (4U << 20)
/* One for each model of disk. */
#define SEEDS 6

static const struct sim_settings modes[] = {
	{ CACHE_BYTES, SIM_AUTO_AGE, SIM_STRICT, SIM_NO_LOG },
	{ CACHE_BYTES, SIM_AUTO_AGE, SIM_STRICT, SIM_INTERNAL_LOG },
	{ CACHE_BYTES, 2, SIM_STRICT, SIM_DEVICE_LOG },
	{ CACHE_BYTES, 0, SIM_ORDERED, SIM_INTERNAL_LOG },
	{ CACHE_BYTES, SIM_AUTO_AGE, SIM_ORDERED, SIM_DEVICE_LOG },
	{ CACHE_BYTES, 30, SIM_UNSAFE, SIM_NO_LOG },
};

static struct sim_request random_request(unsigned short seed[3], uint64_t time_ns, bool discards)
{
	static const uint8_t ops[] = { TRACE_READ,  TRACE_READ,	 TRACE_WRITE,  TRACE_WRITE,
				       TRACE_WRITE, TRACE_FLUSH, TRACE_DISCARD };
	static const uint8_t flags[] = { 0, 0, TRACE_SYNC, TRACE_FUA, TRACE_PREFLUSH | TRACE_FUA };
	uint32_t sectors = 1 + nrand48(seed) % (nrand48(seed) % 8 ? 24 : 2048);
	struct sim_request request = {
		.time_ns = time_ns,
		.latency_ns = nrand48(seed) % 2 ? TRACE_UNKNOWN : nrand48(seed) % TRACE_NS_PER_S,
		.sector = nrand48(seed) % (nrand48(seed) % 2 ? SECTORS - sectors : 512),
		.bytes = sectors << TRACE_SECTOR_SHIFT,
		.op = ops[nrand48(seed) % (ARRAY_SIZE(ops) - !discards)],
	};

	if (request.op == TRACE_WRITE)
		request.flags = flags[nrand48(seed) % ARRAY_SIZE(flags)];
	if (request.op == TRACE_FLUSH) {
		request.flags = TRACE_PREFLUSH;
		request.bytes = 0;
	}
	return request;
}

/* Returns the bytes that are written at least once. */
static uint64_t fill(struct workload *workload, unsigned short seed[3], bool discards)
{
	static bool written[SECTORS];
	uint64_t time_ns = 0, sectors = 0;

	memset(written, 0, sizeof(written));
	for (size_t i = 0; i < workload->count; i++) {
		struct sim_request *request = &workload->requests[i];

		time_ns += nrand48(seed) % (i % 100 ? TRACE_NS_PER_MS : TRACE_NS_PER_S);
		*request = random_request(seed, time_ns, discards);
		for (uint64_t sector = request->sector;
		     request->op == TRACE_WRITE && sector < request->sector + request->bytes / 512;
		     sector++) {
			sectors += !written[sector];
			written[sector] = true;
		}
	}
	return sectors << TRACE_SECTOR_SHIFT;
}

static void replay_in_every_mode(unsigned short number, bool discards)
{
	static struct sim_request requests[REQUESTS];
	static struct workload workload = { .requests = requests,
					    .count = REQUESTS,
					    .end_sector = SECTORS };
	struct budget budget = { .limit = BUDGET_DEFAULT };
	struct sim_machine machine = {
		.origin = disk_models[number],
		.log_device = *disk_model_named("ssd"),
		.log_bytes = number % 2 ? 0 : 1U << 20,
		.dirty_percent = number < SEEDS / 2 ? 25 : 100,
	};
	uint64_t distinct = fill(&workload, (unsigned short[]){ number, 7, 7 }, discards);

	workload.budget = &budget;
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		struct sim_result result;

		assert_int_equal(sim_replay(&workload, &machine, &modes[i], &result), 0);
		assert_true(discards || result.origin_write_bytes >= distinct);
		assert_in_range(result.dirty_peak_bytes, 1,
				CACHE_BYTES * machine.dirty_percent / 100);
		/* The last long pause is kept, and the chain after it may be quicker. */
		assert_true(result.elapsed_s * TRACE_NS_PER_S >= requests[REQUESTS - 100].time_ns);
		assert_int_equal(!result.logged_bytes, modes[i].log == SIM_NO_LOG);
		assert_int_equal(budget.used, 0);
	}
}

static void every_written_sector_reaches_the_origin(void **state)
{
	for (unsigned short number = 0; number < SEEDS; number++)
		replay_in_every_mode(number, false);
}

static void discards_leave_nothing_waiting(void **state)
{
	for (unsigned short number = 0; number < SEEDS; number++)
		replay_in_every_mode(number, true);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_written_sector_reaches_the_origin),
		cmocka_unit_test(discards_leave_nothing_waiting),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
