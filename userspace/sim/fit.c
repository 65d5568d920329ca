// SPDX-License-Identifier: GPL-2.0
/*
 * The kind of disk is the one whose median latency comes nearest, which a few
 * slow requests do not sway. Its speed is then corrected until it is as busy as
 * the real one was: unlike latency, that hardly depends on the scheduler.
 */
#include <math.h>

#include "cli.h"
#include "fit.h"
#include "replay.h"

#define ENOUGH_READS 20
#define MOST_CORRECTIONS 4
#define NEAR_ENOUGH 0.02
#define MOST_SLOWNESS 100.0

bool fit_is_possible(const struct workload *workload)
{
	return workload->busy_ns && workload->totals.untimed <= workload->count / 10;
}

/* The bare disk takes nothing from the budget, so this cannot fail. */
static struct sim_result run_bare(const struct workload *workload, const struct disk_model *model)
{
	struct sim_result result;

	sim_replay(workload, &(struct sim_machine){ .origin = *model }, &(struct sim_settings){},
		   &result);
	return result;
}

/* Reads tell more than writes, which a disk's own cache may take. */
static double mismatch(const struct workload *workload, const struct disk_model *model)
{
	const struct histogram *recorded = workload->totals.latency_ns;
	enum trace_op op = recorded[TRACE_READ].count >= ENOUGH_READS ||
					   !recorded[TRACE_WRITE].count ?
				   TRACE_READ :
				   TRACE_WRITE;

	return fabs(log(run_bare(workload, model).median_ns[op] /
			fmax(histogram_percentile(&recorded[op], 50), 1)));
}

static struct disk_model nearest_kind(const struct workload *workload, uint64_t bytes)
{
	/* A median latency cannot tell the other models from a slower or faster one of these. */
	static const char *const kinds[] = { "hdd", "ssd", "nvme" };
	struct disk_model best = {};
	double least = INFINITY;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct disk_model model = *disk_model_named(kinds[i]);
		double distance;

		model.bytes = bytes;
		distance = mismatch(workload, &model);
		if (!best.name || distance < least) {
			best = model;
			least = distance;
		}
	}
	return best;
}

struct disk_model fit_disk(const struct workload *workload, uint64_t bytes)
{
	struct disk_model model = nearest_kind(workload, bytes);

	for (int i = 0; i < MOST_CORRECTIONS; i++) {
		double factor = (double)workload->busy_ns / TRACE_NS_PER_S /
				run_bare(workload, &model).busy_s;

		if (!isfinite(factor) || fabs(factor - 1) <= NEAR_ENOUGH)
			break;
		model.slowness = fmin(fmax(model.slowness * factor, 1 / MOST_SLOWNESS),
				      MOST_SLOWNESS);
	}
	return model;
}
