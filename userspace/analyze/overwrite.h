/* SPDX-License-Identifier: GPL-2.0 */
/* What delaying writes would save, and the RAM it would take, for each of several delays. */
#ifndef RAMCACHECTL_OVERWRITE_H
#define RAMCACHECTL_OVERWRITE_H

#include "block_map.h"
#include "trace/trace.h"

#define OVERWRITE_DELAYS 9
/* Blocks leave the count of dirty ones in this many steps a delay. */
#define OVERWRITE_STEPS 250

struct overwrite_delay {
	uint32_t delay_ms;
	uint64_t saved_sectors;
	uint64_t dirty_blocks, peak_blocks;
	uint64_t step; /* the one that is filling, counted from the start of the trace */
	uint64_t dirtied[OVERWRITE_STEPS];
};

struct overwrite {
	struct block_map blocks;
	uint64_t now_ms;
	uint64_t sectors;
	uint64_t saved_before_flush; /* sectors */
	uint32_t flushes[TRACE_MAX_DEVICES];
	struct overwrite_delay delays[OVERWRITE_DELAYS];
};

/* @overwrite must be zeroed, and must not move. */
void overwrite_init(struct overwrite *overwrite, struct budget *budget);
void overwrite_free(struct overwrite *overwrite);
/* Returns false if the budget refuses. */
bool overwrite_add(struct overwrite *overwrite, const struct trace_request *request);

#endif
