// SPDX-License-Identifier: GPL-2.0
/* Open addressing. A record is its key plus one, so that zero is free, and then its value. */
#include <stdlib.h>
#include <string.h>

#include "block_map.h"
#include "cli/errors.h"

#define SMALLEST_SHARD 16

static uint64_t hash(uint64_t tag)
{
	tag *= 0x9e3779b97f4a7c15ULL;
	return (tag ^ tag >> 32) * 0xd6e8feb86659fd93ULL;
}

static size_t record_size(const struct block_map *map)
{
	return sizeof(uint64_t) + map->value_size;
}

static uint64_t *record_at(const struct block_map *map, const struct block_map_shard *shard,
			   size_t index)
{
	return shard->words + index * (record_size(map) / sizeof(uint64_t));
}

/* The record with that tag, or the free one where it belongs. */
static uint64_t *probe(const struct block_map *map, const struct block_map_shard *shard,
		       uint64_t tag)
{
	size_t index = (uint64_t)(uint32_t)(hash(tag) >> 24) * shard->capacity >> 32;

	for (;; index = index + 1 < shard->capacity ? index + 1 : 0) {
		uint64_t *record = record_at(map, shard, index);

		if (!*record || *record == tag)
			return record;
	}
}

static bool is_kept(const struct block_map *map, const uint64_t *record)
{
	return *record && !(map->is_stale && map->is_stale(record + 1, map->context));
}

static bool rebuild(struct block_map *map, struct block_map_shard *shard)
{
	struct block_map_shard fresh = {};

	for (size_t i = 0; i < shard->capacity; i++)
		fresh.count += is_kept(map, record_at(map, shard, i));
	fresh.capacity = 2 * fresh.count + SMALLEST_SHARD;
	if (!budget_take(map->budget, fresh.capacity * record_size(map)))
		return false;
	fresh.words = xcalloc(fresh.capacity, record_size(map));
	for (size_t i = 0; i < shard->capacity; i++) {
		const uint64_t *record = record_at(map, shard, i);

		if (is_kept(map, record))
			memcpy(probe(map, &fresh, *record), record, record_size(map));
	}
	budget_return(map->budget, shard->capacity * record_size(map));
	free(shard->words);
	*shard = fresh;
	return true;
}

void *block_map_get(struct block_map *map, uint64_t key)
{
	struct block_map_shard *shard = &map->shards[hash(key + 1) >> (64 - BLOCK_MAP_SHARD_BITS)];
	uint64_t *record;

	if (5 * shard->count >= 4 * shard->capacity && !rebuild(map, shard))
		return NULL;
	record = probe(map, shard, key + 1);
	if (!*record) {
		*record = key + 1;
		shard->count++;
	}
	return record + 1;
}

void block_map_free(struct block_map *map)
{
	for (size_t i = 0; i < 1U << BLOCK_MAP_SHARD_BITS; i++) {
		budget_return(map->budget, map->shards[i].capacity * record_size(map));
		free(map->shards[i].words);
		map->shards[i] = (struct block_map_shard){};
	}
}
