// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "cli/errors.h"
#include "workload.h"

struct loading {
	struct workload *workload;
	uint64_t flush_interval_ns;
	uint64_t requests[TRACE_MAX_DEVICES];
	uint64_t flush_due_ns[TRACE_MAX_DEVICES]; /* 0 while nothing is unflushed */
};

/* No recorded request carries this. */
#define ADDED_FLAG 0x80

static int append(struct workload *workload, const struct trace_request *request)
{
	if (workload->count == workload->capacity) {
		size_t more = workload->capacity / 4 + 256;

		if (!budget_take(workload->budget, more * sizeof(*workload->requests)))
			return CLI_EXIT_FAILURE;
		workload->capacity += more;
		workload->requests = xreallocarray(workload->requests, workload->capacity,
						   sizeof(*workload->requests));
	}
	workload->requests[workload->count++] = (struct sim_request){
		.time_ns = request->time_ns,
		.latency_ns = request->latency_ns,
		.sector = request->sector,
		.bytes = request->bytes,
		.op = request->op,
		.flags = request->flags,
		.device = request->device,
	};
	return 0;
}

/* A filesystem commits a while after the first write that needs it. */
static int add_flush_if_due(struct loading *loading, const struct trace_request *request)
{
	uint64_t *due_ns = &loading->flush_due_ns[request->device];
	struct trace_request flush = {
		.time_ns = *due_ns,
		.latency_ns = TRACE_UNKNOWN,
		.op = TRACE_FLUSH,
		.flags = TRACE_PREFLUSH | ADDED_FLAG,
		.device = request->device,
	};
	bool due = *due_ns && *due_ns <= request->time_ns;

	if (due || (request->flags & TRACE_PREFLUSH))
		*due_ns = 0;
	if (!*due_ns && request->op == TRACE_WRITE)
		*due_ns = request->time_ns + loading->flush_interval_ns;
	return due ? append(loading->workload, &flush) : 0;
}

static int add_request(void *context, const struct trace_request *request)
{
	struct loading *loading = context;

	loading->requests[request->device]++;
	if (loading->flush_interval_ns && add_flush_if_due(loading, request))
		return CLI_EXIT_FAILURE;
	return append(loading->workload, request);
}

static unsigned int choose_device(const struct loading *loading, struct trace_summary *summary)
{
	unsigned int busiest = 0;

	for (unsigned int i = 1; i < summary->nr_devices; i++)
		if (loading->requests[i] > loading->requests[busiest])
			busiest = i;
	for (unsigned int i = 0; i < summary->nr_devices; i++)
		if (i != busiest)
			summary->devices[i].left_out += loading->requests[i];
	return busiest;
}

static void account(struct workload *workload, const struct sim_request *request,
		    uint64_t *busy_until_ns)
{
	struct trace_request traced = {
		.time_ns = request->time_ns,
		.latency_ns = request->latency_ns,
		.service_ns = TRACE_UNKNOWN,
		.sector = request->sector,
		.bytes = request->bytes,
		.op = request->op,
		.flags = request->flags,
	};
	uint64_t from_ns = request->time_ns > *busy_until_ns ? request->time_ns : *busy_until_ns;

	if (request->flags & ADDED_FLAG) {
		workload->added_flushes++;
		return;
	}
	trace_totals_add(&workload->totals, &traced);
	if (trace_end_sector(&traced) > workload->end_sector)
		workload->end_sector = trace_end_sector(&traced);
	if (request->latency_ns == TRACE_UNKNOWN || request->op == TRACE_DISCARD ||
	    request->time_ns + request->latency_ns <= from_ns)
		return;
	*busy_until_ns = request->time_ns + request->latency_ns;
	workload->busy_ns += *busy_until_ns - from_ns;
}

static void keep_device(struct workload *workload, unsigned int device)
{
	uint64_t start_ns = 0, busy_until_ns = 0;
	size_t kept = 0;

	for (size_t i = 0; i < workload->count; i++) {
		struct sim_request request = workload->requests[i];

		if (request.device != device)
			continue;
		if (!kept)
			start_ns = request.time_ns;
		request.time_ns -= start_ns;
		account(workload, &request, &busy_until_ns);
		workload->requests[kept++] = request;
	}
	workload->count = kept;
	workload->device = &workload->summary.devices[device];
}

struct workload *workload_load(const struct trace_files *files, const struct trace_options *options,
			       uint64_t flush_interval_ns, struct budget *budget)
{
	struct workload *workload = xcalloc(1, sizeof(*workload));
	struct loading loading = { .workload = workload, .flush_interval_ns = flush_interval_ns };
	int status;

	workload->budget = budget;
	status = trace_read(files, options, add_request, &loading, &workload->summary);
	if (!status && (workload->summary.rounded_times || workload->summary.rounded_offsets))
		status = cli_error("a spreadsheet has rounded the %s in %s, as in 1.28E+17; %s",
				   workload->summary.rounded_times ? "timestamps" : "offsets",
				   files->name, "use the original file");
	if (status) {
		workload_free(workload);
		return NULL;
	}
	keep_device(workload, choose_device(&loading, &workload->summary));
	return workload;
}

void workload_free(struct workload *workload)
{
	budget_return(workload->budget, workload->capacity * sizeof(*workload->requests));
	free(workload->requests);
	free(workload);
}
