// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "stats.h"

#define BLOCKS_PER_WORD 64

static bool count_blocks(struct stats *stats, const struct trace_request *request)
{
	uint64_t last = trace_last_block(request);

	for (uint64_t block = trace_first_block(request); block <= last;) {
		uint64_t word = block / BLOCKS_PER_WORD, bits = ~0ULL << block % BLOCKS_PER_WORD;
		uint64_t *touched = block_map_get(&stats->touched, trace_key(request, word));

		if (!touched)
			return false;
		if (last / BLOCKS_PER_WORD == word)
			bits &= ~0ULL >> (BLOCKS_PER_WORD - 1 - last % BLOCKS_PER_WORD);
		stats->blocks_touched[request->op] += __builtin_popcountll(bits &
									   ~touched[request->op]);
		touched[request->op] |= bits;
		block = (word + 1) * BLOCKS_PER_WORD;
	}
	return true;
}

static void end_burst(struct stats *stats)
{
	if (stats->open_burst_bytes)
		histogram_add(&stats->burst_bytes, stats->open_burst_bytes);
	stats->open_burst_bytes = 0;
}

static void follow_bursts(struct stats *stats, const struct trace_request *request)
{
	if (request->time_ns - stats->last_write_ns >= STATS_BURST_GAP_MS * TRACE_NS_PER_MS)
		end_burst(stats);
	stats->open_burst_bytes += request->bytes;
	stats->last_write_ns = request->time_ns;
}

static void follow_flushes(struct stats *stats, const struct trace_request *request)
{
	if (stats->totals.flushes > 1)
		histogram_add(&stats->flush_interval_ns, request->time_ns - stats->last_flush_ns);
	stats->last_flush_ns = request->time_ns;
}

static void follow_stalls(struct stats *stats, const struct trace_request *request)
{
	uint64_t *writing_until_ns = &stats->writing_until_ns[request->device];

	if (request->op == TRACE_READ)
		histogram_add(request->time_ns < *writing_until_ns ? &stats->stalled_ns :
								     &stats->unhindered_ns,
			      request->latency_ns);
	else if (request->time_ns + request->latency_ns > *writing_until_ns)
		*writing_until_ns = request->time_ns + request->latency_ns;
}

static int add_request(void *context, const struct trace_request *request)
{
	struct stats *stats = context;

	trace_totals_add(&stats->totals, request);
	if (request->flags & TRACE_PREFLUSH)
		follow_flushes(stats, request);
	if (request->latency_ns != TRACE_UNKNOWN)
		follow_stalls(stats, request);
	if (request->op == TRACE_WRITE)
		follow_bursts(stats, request);
	if (request->op <= TRACE_WRITE) {
		pattern_add(&stats->patterns[request->op], request);
		if (!count_blocks(stats, request))
			return CLI_EXIT_FAILURE;
	}
	if (!timeline_add(&stats->timeline, request) || !overwrite_add(&stats->overwrite, request))
		return CLI_EXIT_FAILURE;
	return 0;
}

struct stats *stats_gather(const struct trace_files *files, const struct trace_options *options,
			   struct budget *budget)
{
	struct stats *stats = xcalloc(1, sizeof(*stats));
	int status;

	stats->touched.budget = budget;
	stats->touched.value_size = sizeof(stats->blocks_touched);
	timeline_init(&stats->timeline, budget);
	overwrite_init(&stats->overwrite, budget);

	status = trace_read(files, options, add_request, stats, &stats->summary);
	end_burst(stats);
	timeline_finish(&stats->timeline);

	timeline_free(&stats->timeline);
	overwrite_free(&stats->overwrite);
	block_map_free(&stats->touched);
	if (!status)
		return stats;
	free(stats);
	return NULL;
}
