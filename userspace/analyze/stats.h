/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that "analyze" learns from one pass over a trace. */
#ifndef RAMCACHECTL_STATS_H
#define RAMCACHECTL_STATS_H

#include "overwrite.h"
#include "pattern.h"
#include "report/report.h"
#include "timeline.h"
#include "trace/totals.h"

/* A pause in the writes of this length ends a burst. */
#define STATS_BURST_GAP_MS 100

struct stats {
	struct trace_summary summary;
	struct trace_totals totals;
	struct timeline timeline;
	struct overwrite overwrite;
	struct pattern patterns[TRACE_WRITE + 1];

	struct block_map touched; /* a bit for each block */
	uint64_t blocks_touched[TRACE_WRITE + 1];

	struct histogram burst_bytes;
	uint64_t open_burst_bytes, last_write_ns;

	struct histogram flush_interval_ns;
	uint64_t last_flush_ns;

	/* Reads that arrived while their device had a write or flush in flight, and the others. */
	struct histogram stalled_ns, unhindered_ns;
	uint64_t writing_until_ns[TRACE_MAX_DEVICES];
};

static inline bool stats_has_times(const struct stats *stats)
{
	return !stats->summary.rounded_times;
}

static inline bool stats_has_offsets(const struct stats *stats)
{
	return !stats->summary.rounded_offsets;
}

static inline bool stats_has_depth(const struct stats *stats)
{
	return stats_has_times(stats) && stats->timeline.peak_depth;
}

/* Returns NULL after printing why. The result holds none of @budget. */
struct stats *stats_gather(const struct trace_files *files, const struct trace_options *options,
			   struct budget *budget);
/* describe.c */
void stats_describe(const struct stats *stats, const char *name, struct report *report);
/* findings.c */
void stats_add_findings(const struct stats *stats, struct report *report);

#endif
