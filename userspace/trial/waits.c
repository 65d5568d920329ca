// SPDX-License-Identifier: GPL-2.0
#include "waits.h"

static void add_busy(struct busy_time *busy, const struct trace_request *request)
{
	uint64_t start = request->time_ns > busy->until_ns ? request->time_ns : busy->until_ns;
	uint64_t end = request->time_ns + request->latency_ns;

	if (end <= start)
		return;
	busy->total_ns += end - start;
	busy->until_ns = end;
}

void waits_add(struct waits *waits, const struct trace_request *request)
{
	bool flush = request->flags & (TRACE_PREFLUSH | TRACE_FUA);
	bool awaited = request->op == TRACE_READ ||
		       (request->op == TRACE_WRITE && (flush || request->flags & TRACE_SYNC));

	waits->flushes += flush;
	if (request->latency_ns == TRACE_UNKNOWN)
		return;
	add_busy(&waits->busy, request);
	if (flush)
		add_busy(&waits->flushing, request);
	waits->awaited += awaited;
	if (awaited || flush)
		waits->awaited_ns += request->latency_ns;
}
