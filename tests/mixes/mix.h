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
	bool show_status, show_requests; /* twice a second */
	bool count_bytes;
	bool no_discards; /* the disk takes none */
	char **messages; /* for the cache; ended by NULL */
};

struct job_result {
	double per_s, mean_ms, p99_ms, worst_ms;
};

/*
 * @settings->cache_bytes is 0 for the bare disk. With count_bytes, it drains the cache, and
 * returns the bytes written to the disk for each that the jobs wrote.
 */
double mix_run(const struct mix *mix, const struct sim_settings *settings,
	       struct job_result results[MAX_JOBS]);

#endif
