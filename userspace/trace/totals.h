/* SPDX-License-Identifier: GPL-2.0 */
/* The counts and latencies of a stream of requests, in fixed memory. */
#ifndef RAMCACHECTL_TRACE_TOTALS_H
#define RAMCACHECTL_TRACE_TOTALS_H

#include "histogram.h"
#include "trace.h"

/* Starts zeroed. At a third of a megabyte, it is not for the stack. */
struct trace_totals {
	uint64_t requests[TRACE_NR_OPS];
	uint64_t bytes[TRACE_NR_OPS];
	uint64_t flushes; /* those that come with a write included */
	uint64_t fua_writes;
	uint64_t failed;
	uint64_t untimed; /* requests whose latency is unknown */
	uint64_t duration_ns; /* to the last completion */
	struct histogram latency_ns[TRACE_NR_OPS];
	struct histogram service_ns[TRACE_WRITE + 1];
};

/* A trace_request_fn, whose @context is a struct trace_totals. */
int trace_totals_add(void *context, const struct trace_request *request);

#endif
