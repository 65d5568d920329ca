// SPDX-License-Identifier: GPL-2.0
/*
 * The kind of disk is the one whose median latencies come nearest, which a few
 * slow requests do not sway. Its speed is then corrected until it is as busy as
 * the real one was: unlike latency, that hardly depends on the scheduler.
 */
#include <math.h>

#include "cli.h"
#include "fit.h"
#include "replay.h"

#define ENOUGH_REQUESTS 20
/* A flush that costs the disk nothing still takes about this long to get there and back. */
#define FREE_FLUSH_NS 200e3
#define LONGEST_ROUND_TRIP_NS 1e6
#define MOST_CORRECTIONS 4
#define NEAR_ENOUGH 0.02
#define MOST_SLOWNESS 100.0

/*
 * Many traces cannot tell the last three from a slower or faster one of the
 * first, so those must be clearly nearer. In order of handicap.
 */
static const struct {
	const char *name;
	double handicap;
} kinds[] = {
	{ "hdd", 0 },	       { "ssd", 0 },   { "nvme", 0 },
	{ "hdd-cache", 0.25 }, { "array", 1 }, { "cloud", 1 },
};

bool fit_is_possible(const struct workload *workload)
{
	return workload->busy_ns && workload->totals.untimed <= workload->count / 10;
}

static struct sim_result run_bare(const struct workload *workload, const struct disk_model *model)
{
	struct sim_result result;

	sim_replay(workload, &(struct sim_machine){ .origin = *model }, &(struct sim_settings){},
		   &result);
	return result;
}

/* By how many factors of two the medians are off. Reads tell most, as no write cache hides them. */
static double mismatch(const struct workload *workload, const struct disk_model *model)
{
	static const double weights[TRACE_NR_OPS] = {
		[TRACE_READ] = 2,
		[TRACE_WRITE] = 1,
		[TRACE_FLUSH] = 1,
	};
	struct sim_result result = run_bare(workload, model);
	double sum = 0, total = 0;

	for (int op = 0; op < TRACE_NR_OPS; op++) {
		const struct histogram *recorded = &workload->totals.latency_ns[op];
		double weight = weights[op] * fmin((double)recorded->count / ENOUGH_REQUESTS, 1);
		double least_ns = op == TRACE_FLUSH ? FREE_FLUSH_NS : 1;

		if (!recorded->count)
			continue;
		sum += weight * fabs(log2(fmax(result.median_ns[op], least_ns) /
					  fmax(histogram_percentile(recorded, 50), least_ns)));
		total += weight;
	}
	return total > 0 ? sum / total : 0;
}

static struct disk_model nearest_kind(const struct workload *workload, uint64_t bytes)
{
	struct disk_model best = {};
	double least = INFINITY;

	for (size_t i = 0; i < ARRAY_SIZE(kinds) && kinds[i].handicap < least; i++) {
		struct disk_model model = *disk_model_named(kinds[i].name);
		double distance;

		model.bytes = bytes;
		distance = mismatch(workload, &model) + kinds[i].handicap;
		if (distance < least) {
			best = model;
			least = distance;
		}
	}
	return best;
}

/*
 * A request that needs no seek shows what the way to a spinning disk costs. That is worth
 * knowing apart from its speed, since it makes a chain of requests miss the platter's turn.
 */
static uint64_t round_trip_ns(const struct workload *workload, const struct disk_model *model)
{
	struct sim_result result = run_bare(workload, model);
	double most_ns = 0;

	for (int op = 0; op < TRACE_NR_OPS; op++) {
		const struct histogram *recorded = &workload->totals.latency_ns[op];
		double quick_ns = histogram_percentile(recorded, SIM_QUICK_PERCENT);

		if (op != TRACE_DISCARD && recorded->count >= ENOUGH_REQUESTS &&
		    quick_ns <= LONGEST_ROUND_TRIP_NS)
			most_ns = fmax(most_ns, quick_ns - result.quick_ns[op]);
	}
	return (uint64_t)most_ns;
}

struct disk_model fit_disk(const struct workload *workload, uint64_t bytes)
{
	struct disk_model model = nearest_kind(workload, bytes);

	if (model.arms)
		model.round_trip_ns = round_trip_ns(workload, &model);
	for (int i = 0; i < MOST_CORRECTIONS; i++) {
		double factor = (double)workload->busy_ns / TRACE_NS_PER_S /
				run_bare(workload, &model).occupied_s;

		if (!isfinite(factor) || fabs(factor - 1) <= NEAR_ENOUGH)
			break;
		model.slowness = fmin(fmax(model.slowness * factor, 1 / MOST_SLOWNESS),
				      MOST_SLOWNESS);
	}
	return model;
}
