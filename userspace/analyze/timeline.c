// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <string.h>

#include "timeline.h"

/* Doubled nine times, this is one second. */
#define FIRST_BIN_NS (TRACE_NS_PER_S / 512)
#define AVERAGE_NS (10 * TRACE_NS_PER_S)
/* The heap doubles as it grows. */
#define BYTES_IN_FLIGHT (2 * sizeof(struct heap_entry))

void timeline_init(struct timeline *timeline, struct budget *budget)
{
	timeline->budget = budget;
	timeline->bin_ns = FIRST_BIN_NS;
}

void timeline_free(struct timeline *timeline)
{
	budget_return(timeline->budget, timeline->peak_depth * BYTES_IN_FLIGHT);
	heap_free(&timeline->in_flight);
}

static void merge_bin(struct timeline_bin *into, const struct timeline_bin *bin)
{
	into->depth_ns += bin->depth_ns;
	if (bin->peak_depth > into->peak_depth)
		into->peak_depth = bin->peak_depth;
	into->bytes[TRACE_READ] += bin->bytes[TRACE_READ];
	into->bytes[TRACE_WRITE] += bin->bytes[TRACE_WRITE];
}

static void widen_bins(struct timeline *timeline)
{
	struct timeline_bin *bins = timeline->bins;

	for (size_t i = 0; i < TIMELINE_BINS / 2; i++) {
		bins[i] = bins[2 * i];
		merge_bin(&bins[i], &bins[2 * i + 1]);
	}
	memset(bins + TIMELINE_BINS / 2, 0, sizeof(timeline->bins) / 2);
	timeline->bin_ns *= 2;
}

/* Lets time pass at a steady depth. */
static void hold_until(struct timeline *timeline, uint64_t until_ns)
{
	uint64_t depth = timeline->in_flight.count;

	while (until_ns / TIMELINE_BINS >= timeline->bin_ns)
		widen_bins(timeline);
	if (depth)
		timeline->busy_ns += until_ns - timeline->now_ns;
	while (depth && timeline->now_ns < until_ns) {
		uint64_t index = timeline->now_ns / timeline->bin_ns;
		uint64_t end_ns = (index + 1) * timeline->bin_ns;
		struct timeline_bin stretch = { .peak_depth = depth };

		if (end_ns > until_ns)
			end_ns = until_ns;
		stretch.depth_ns = (double)depth * (double)(end_ns - timeline->now_ns);
		merge_bin(&timeline->bins[index], &stretch);
		timeline->now_ns = end_ns;
	}
	timeline->now_ns = until_ns;
}

static void complete_until(struct timeline *timeline, uint64_t until_ns)
{
	while (timeline->in_flight.count && timeline->in_flight.entries[0].key <= until_ns) {
		hold_until(timeline, timeline->in_flight.entries[0].key);
		heap_pop(&timeline->in_flight);
	}
}

bool timeline_add(struct timeline *timeline, const struct trace_request *request)
{
	complete_until(timeline, request->time_ns);
	hold_until(timeline, request->time_ns);
	if (request->op <= TRACE_WRITE)
		timeline->bins[request->time_ns / timeline->bin_ns].bytes[request->op] +=
			request->bytes;
	if (request->latency_ns == TRACE_UNKNOWN)
		return true;
	if (timeline->in_flight.count == timeline->peak_depth) {
		if (!budget_take(timeline->budget, BYTES_IN_FLIGHT))
			return false;
		timeline->peak_depth++;
	}
	heap_push(&timeline->in_flight, request->time_ns + request->latency_ns, NULL);
	return true;
}

void timeline_finish(struct timeline *timeline)
{
	complete_until(timeline, UINT64_MAX);
}

static uint64_t bin_end(const struct timeline *timeline, size_t index)
{
	uint64_t end_ns = (index + 1) * timeline->bin_ns;

	return end_ns < timeline->now_ns ? end_ns : timeline->now_ns;
}

/* Over the 10 s up to the end of bin @last, or as much of them as the trace has. */
static double trailing_average(const struct timeline *timeline, size_t last)
{
	double wanted_ns = fmin(AVERAGE_NS, (double)bin_end(timeline, last));
	double left_ns = wanted_ns, depth_ns = 0;

	for (size_t i = last + 1; i-- && left_ns > 0;) {
		double width_ns = (double)(bin_end(timeline, i) - i * timeline->bin_ns);

		if (width_ns > 0)
			depth_ns += timeline->bins[i].depth_ns * fmin(left_ns / width_ns, 1);
		left_ns -= width_ns;
	}
	return depth_ns / wanted_ns;
}

static struct timeline_point make_point(const struct timeline *timeline, size_t first, size_t last)
{
	double width_ns = (double)(bin_end(timeline, last) - first * timeline->bin_ns);
	struct timeline_bin sum = {};

	for (size_t i = first; i <= last; i++)
		merge_bin(&sum, &timeline->bins[i]);
	return (struct timeline_point){
		.end_s = (double)bin_end(timeline, last) / TRACE_NS_PER_S,
		.mean_depth = sum.depth_ns / width_ns,
		.peak_depth = (double)sum.peak_depth,
		.average_10s = trailing_average(timeline, last),
		.bytes_per_s = { (double)sum.bytes[TRACE_READ] * TRACE_NS_PER_S / width_ns,
				 (double)sum.bytes[TRACE_WRITE] * TRACE_NS_PER_S / width_ns },
	};
}

size_t timeline_points(const struct timeline *timeline, struct timeline_point *points, size_t most)
{
	size_t nr_bins = timeline->now_ns / timeline->bin_ns + 1, each = 1, count;

	if (!timeline->now_ns)
		return 0;
	while ((nr_bins - 1) / each > most)
		each *= 2;
	/* The last point takes in the stub at the end, whose rates would be wild. */
	count = (nr_bins - 1) / each ?: 1;
	for (size_t i = 0; i < count; i++)
		points[i] = make_point(timeline, i * each,
				       (i + 1 < count ? (i + 1) * each : nr_bins) - 1);
	return count;
}
