/* SPDX-License-Identifier: GPL-2.0 */
/* A hash table of small records, whose memory is charged to a budget. */
#ifndef RAMCACHECTL_BLOCK_MAP_H
#define RAMCACHECTL_BLOCK_MAP_H

#include <stddef.h>

#include "trace/budget.h"

/* Shards grow one at a time, so that growing needs little more memory than it keeps. */
#define BLOCK_MAP_SHARD_BITS 6

struct block_map_shard {
	uint64_t *words;
	size_t capacity, count;
};

/* Starts zeroed, but for the first four fields. */
struct block_map {
	struct budget *budget;
	size_t value_size; /* a multiple of 8 */
	/* If set, says which records may be dropped to make room. */
	bool (*is_stale)(const void *value, const void *context);
	const void *context;
	struct block_map_shard shards[1U << BLOCK_MAP_SHARD_BITS];
};

/*
 * Returns the value of @key, zeroed if new, which stays put until the next
 * call; or NULL if the budget refuses. @key must not be UINT64_MAX.
 */
void *block_map_get(struct block_map *map, uint64_t key);
void block_map_free(struct block_map *map);

#endif
