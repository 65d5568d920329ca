/* SPDX-License-Identifier: GPL-2.0 */
/* One device's requests, held in memory to be replayed many times. */
#ifndef RAMCACHECTL_SIM_WORKLOAD_H
#define RAMCACHECTL_SIM_WORKLOAD_H

#include "trace/budget.h"
#include "trace/totals.h"

/* What a replay needs of a struct trace_request. */
struct sim_request {
	uint64_t time_ns, latency_ns, sector;
	uint32_t bytes;
	uint8_t op, flags, device;
};

struct workload {
	struct sim_request *requests;
	size_t count, capacity;
	struct budget *budget;

	struct trace_summary summary;
	struct trace_totals totals; /* as recorded */
	const struct trace_device *device;
	uint64_t end_sector;
	uint64_t busy_ns; /* with a request in flight, as recorded */
	uint64_t added_flushes;
	bool fsync_every_write; /* replay each that is waited for with PREFLUSH and FUA */
};

/*
 * Takes the busiest device if there are several. Unless @flush_interval_ns is 0,
 * adds a flush wherever writes went that long without one. Returns NULL after
 * printing why.
 */
struct workload *workload_load(const struct trace_files *files, const struct trace_options *options,
			       uint64_t flush_interval_ns, struct budget *budget);
void workload_free(struct workload *workload);

#endif
