// SPDX-License-Identifier: GPL-2.0
#include "pattern.h"

/*
 * A run is forgotten after this many other requests. With a longer memory,
 * random requests to a small file would keep landing on some run's end.
 */
#define RUN_MEMORY 64

static struct pattern_end *end_slot(struct pattern *pattern, uint64_t key)
{
	return &pattern->ends[key * 0x9e3779b97f4a7c15ULL >> (64 - PATTERN_END_BITS)];
}

static enum pattern_kind classify(struct pattern *pattern, const struct trace_request *request)
{
	const struct pattern_device *last = &pattern->devices[request->device];
	uint64_t key = trace_key(request, request->sector);
	const struct pattern_end *run = end_slot(pattern, key);

	if (!last->started)
		return PATTERN_RANDOM;
	if (request->sector == last->end)
		return PATTERN_SEQUENTIAL;
	if (last->step && request->sector - last->start == last->step)
		return PATTERN_STRIDED;
	if (run->serial && run->key == key && pattern->serial - run->serial < RUN_MEMORY)
		return PATTERN_STRIDED;
	return PATTERN_RANDOM;
}

void pattern_add(struct pattern *pattern, const struct trace_request *request)
{
	struct pattern_device *last = &pattern->devices[request->device];
	uint64_t end = trace_end_sector(request), key = trace_key(request, end);

	pattern->requests[classify(pattern, request)]++;
	*last = (struct pattern_device){
		.started = true,
		.start = request->sector,
		.end = end,
		.step = last->started ? request->sector - last->start : 0,
	};
	*end_slot(pattern, key) = (struct pattern_end){ key, ++pattern->serial };
}
