// SPDX-License-Identifier: GPL-2.0
#include "totals.h"

int trace_totals_add(void *context, const struct trace_request *request)
{
	struct trace_totals *totals = context;
	uint64_t end = request->time_ns;

	totals->requests[request->op]++;
	totals->bytes[request->op] += request->bytes;
	totals->flushes += !!(request->flags & TRACE_PREFLUSH);
	totals->fua_writes += request->op == TRACE_WRITE && (request->flags & TRACE_FUA);
	totals->failed += !!(request->flags & TRACE_FAILED);

	if (request->latency_ns == TRACE_UNKNOWN) {
		totals->untimed++;
	} else {
		histogram_add(&totals->latency_ns[request->op], request->latency_ns);
		end += request->latency_ns;
	}
	if (request->service_ns != TRACE_UNKNOWN && request->op <= TRACE_WRITE)
		histogram_add(&totals->service_ns[request->op], request->service_ns);
	if (end > totals->duration_ns)
		totals->duration_ns = end;
	return 0;
}
