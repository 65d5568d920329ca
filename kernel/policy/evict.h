/* SPDX-License-Identifier: GPL-2.0 */
/* Which clean blocks go first. All counts are of blocks. */
#ifndef RC_POLICY_EVICT_H
#define RC_POLICY_EVICT_H

#include "portable.h"

/* Hot blocks that no one has read for this long have no more claim to memory than cold ones. */
#define RC_HOT_MS 600000U

/*
 * Clean blocks are cold until read again, then hot. A one-pass scan makes only
 * cold ones, and takes its room from the hot ones only until it has this many.
 */
static inline u64 rc_cold_floor(u64 capacity)
{
	return capacity / 4;
}

/*
 * Each processor looks at the lists in an order of its own, and passes over the one that it
 * has for another only if that is clearly older. So they do not all choose the same.
 */
static inline bool rc_clearly_older(u64 age_ms, u64 than_ms)
{
	return age_ms > than_ms + than_ms / 16;
}

/*
 * The kernel asks a cache for memory in step with all that passes through the page cache,
 * so one pass over a large file would take everything. Hot blocks therefore stay as long as
 * the page cache has a quarter as much to give. Returns how many may go.
 */
static inline u64 rc_hot_to_spare(u64 hot, u64 oldest_ms, u64 page_cache)
{
	return oldest_ms >= RC_HOT_MS ? hot : rc_excess(hot, 4 * page_cache);
}

#endif
