/* SPDX-License-Identifier: GPL-2.0 */
/* One run of a mix of jobs, on a modelled disk, bare or through the module. */
#ifndef MIXES_MIX_H
#define MIXES_MIX_H

#include "job.h"
#include "sim/replay.h"

struct mix {
	const struct job_kind *jobs[MAX_JOBS]; /* NULL for a place that is empty */
	const struct disk_model *disk;
	uint32_t seed;
	bool show_status; /* twice a second */
};

struct job_result {
	double per_s, mean_ms, p99_ms;
};

/* @settings->cache_bytes is 0 for the bare disk. */
void mix_run(const struct mix *mix, const struct sim_settings *settings,
	     struct job_result results[MAX_JOBS]);

#endif
