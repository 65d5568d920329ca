/* SPDX-License-Identifier: GPL-2.0 */
/* Queue depth and throughput over time, in fixed memory: bins widen as the trace goes on. */
#ifndef RAMCACHECTL_TIMELINE_H
#define RAMCACHECTL_TIMELINE_H

#include "trace/budget.h"
#include "trace/heap.h"
#include "trace/trace.h"

#define TIMELINE_BINS 4096

struct timeline_bin {
	double depth_ns; /* depth, integrated over time */
	uint64_t peak_depth;
	uint64_t bytes[TRACE_WRITE + 1];
};

struct timeline {
	struct budget *budget;
	struct heap in_flight; /* by the time of completion */
	uint64_t peak_depth;
	uint64_t now_ns, busy_ns, bin_ns;
	struct timeline_bin bins[TIMELINE_BINS];
};

/* A stretch of time, as a report shows it. */
struct timeline_point {
	double end_s;
	double mean_depth, peak_depth;
	double average_10s; /* of the depth, over the 10 s up to its end */
	double bytes_per_s[TRACE_WRITE + 1];
};

/* @timeline must be zeroed. */
void timeline_init(struct timeline *timeline, struct budget *budget);
void timeline_free(struct timeline *timeline);
/* Returns false if the budget refuses. */
bool timeline_add(struct timeline *timeline, const struct trace_request *request);
/* Lets the requests in flight complete. */
void timeline_finish(struct timeline *timeline);

/* Cuts the whole into at most @most points, and returns how many. */
size_t timeline_points(const struct timeline *timeline, struct timeline_point *points, size_t most);

#endif
