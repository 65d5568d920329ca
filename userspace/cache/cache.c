// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cache.h"
#include "settings.h"
#include "system/blockdev.h"
#include "system/module.h"

/* The origin, the cache's size and the count of optional arguments. */
#define POSITIONAL_WORDS 3

bool volume_is_cache(const struct mapper_device *device)
{
	return device->table.count == 1 && !strcmp(device->table.segments[0].type, TARGET_NAME);
}

static void pairs_add(struct pairs *pairs, const char *key, const char *value)
{
	pairs->list = xreallocarray(pairs->list, pairs->count + 1, sizeof(*pairs->list));
	pairs->list[pairs->count++] = (struct pair){ xstrdup(key), xstrdup(value) };
}

static void pairs_free(struct pairs *pairs)
{
	for (size_t i = 0; i < pairs->count; i++) {
		free(pairs->list[i].key);
		free(pairs->list[i].value);
	}
	free(pairs->list);
	*pairs = (struct pairs){};
}

static const char *pairs_find(const struct pairs *pairs, const char *key)
{
	for (size_t i = 0; i < pairs->count; i++)
		if (!strcmp(pairs->list[i].key, key))
			return pairs->list[i].value;
	return NULL;
}

static void parse_table(struct cache *cache)
{
	char *params = xstrdup(cache->device.table.segments[0].params);
	char *rest = params;

	blockdev_parse(params, &cache->origin);
	for (int i = 0; i < POSITIONAL_WORDS; i++)
		strsep(&rest, " ");
	while (rest) {
		const char *key = strsep(&rest, " ");

		if (rest)
			pairs_add(&cache->settings, key, strsep(&rest, " "));
	}
	free(params);
}

bool cache_refresh(struct cache *cache)
{
	struct mapper_table status;
	char *rest;
	bool ours;

	if (!mapper_status(cache->device.name, &status))
		return false;
	ours = status.count == 1 && !strcmp(status.segments[0].type, TARGET_NAME);
	if (ours)
		pairs_free(&cache->status);
	for (rest = ours ? status.segments[0].params : NULL; rest;) {
		char *value = strsep(&rest, " ");
		const char *key = strsep(&value, "=");

		if (value)
			pairs_add(&cache->status, key, value);
	}
	mapper_table_free(&status);
	return ours;
}

/* Completes a cache whose device has been filled in, or frees it. */
static bool complete(struct cache *cache)
{
	if (!volume_is_cache(&cache->device) || !cache_refresh(cache)) {
		cache_release(cache);
		return false;
	}
	parse_table(cache);
	return true;
}

bool cache_load(const char *name, struct cache *cache)
{
	*cache = (struct cache){};
	return mapper_get(name, &cache->device) && complete(cache);
}

int cache_find(const char *typed, struct cache *cache)
{
	*cache = (struct cache){};
	if (volume_find_top(typed, &cache->device))
		return CLI_EXIT_FAILURE;
	return complete(cache) ? 0 : cli_error("%s has no cache", cache->device.name);
}

void cache_release(struct cache *cache)
{
	mapper_table_free(&cache->device.table);
	pairs_free(&cache->settings);
	pairs_free(&cache->status);
}

void cache_list_add(struct cache_list *list, const struct cache *cache)
{
	list->caches = xreallocarray(list->caches, list->count + 1, sizeof(*cache));
	list->caches[list->count++] = *cache;
}

int cache_list_find(struct cache_list *list, char *const *typed, int count)
{
	struct cache cache;
	char **names;

	*list = (struct cache_list){};
	for (int i = 0; i < count; i++) {
		if (cache_find(typed[i], &cache)) {
			cache_list_free(list);
			return CLI_EXIT_FAILURE;
		}
		cache_list_add(list, &cache);
	}
	if (count)
		return 0;
	if (mapper_open())
		return CLI_EXIT_FAILURE;
	names = mapper_list();
	for (char **name = names; *name; name++)
		if (cache_load(*name, &cache))
			cache_list_add(list, &cache);
	mapper_list_free(names);
	return 0;
}

void cache_list_free(struct cache_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		cache_release(&list->caches[i]);
	free(list->caches);
	*list = (struct cache_list){};
}

const char *cache_text(const struct cache *cache, const char *key)
{
	return pairs_find(&cache->status, key) ?: "";
}

uint64_t cache_number(const struct cache *cache, const char *key)
{
	return strtoull(cache_text(cache, key), NULL, 10);
}

const char *cache_setting(const struct cache *cache, const char *key)
{
	return pairs_find(&cache->settings, key) ?:
		       (strcmp(key, "log") ? settings_default(key) : "none");
}

bool cache_origin_works(const struct cache *cache)
{
	const char *state = cache_text(cache, "state");

	return strcmp(state, "stalled") != 0 && strcmp(state, "failed") != 0;
}

double cache_drain_seconds(const struct cache *cache)
{
	double dirty = (double)cache_number(cache, "dirty_bytes");
	double rate = (double)cache_number(cache, "origin_rate");

	if (!dirty)
		return 0;
	return rate && cache_origin_works(cache) ? dirty / rate : NAN;
}

int cache_set(const struct cache *cache, const char *key, const char *value)
{
	char *message = xasprintf("%s %s", key, value);
	bool done = mapper_message(cache->device.name, message);

	free(message);
	return done ? 0 :
		      cli_error("cannot set %s to %s on %s: %s", key, value, cache->device.name,
				cache->device.suspended ? "it is suspended" : mapper_reason());
}
