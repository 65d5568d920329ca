/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A running cache, however it was made: a snapshot of its table and status.
 * Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_CACHE_H
#define RAMCACHECTL_CACHE_H

#include "naming.h"

/* Starts the dm UUID of a device that we create. The udev rules know it too. */
#define CACHE_UUID_PREFIX "RAMCACHE-"

struct pair {
	char *key;
	char *value;
};

struct pairs {
	struct pair *list;
	size_t count;
};

struct cache {
	struct mapper_device device;
	dev_t origin;
	struct pairs settings; /* the table's optional arguments */
	struct pairs status;
};

bool volume_is_cache(const struct mapper_device *device);

/* Takes the same spellings as volume_find_top(). */
int cache_find(const char *typed, struct cache *cache);
/* False if @name is not a cache, or no longer one. */
bool cache_load(const char *name, struct cache *cache);
/* Reads the status again; false as above. */
bool cache_refresh(struct cache *cache);
void cache_release(struct cache *cache);

struct cache_list {
	struct cache *caches;
	size_t count;
};

/* The caches that @typed names, or all of them if @count is 0. */
int cache_list_find(struct cache_list *list, char *const *typed, int count);
/* The list takes over what @cache holds. */
void cache_list_add(struct cache_list *list, const struct cache *cache);
void cache_list_free(struct cache_list *list);

/* A key of the status: "" or 0 if this module does not have it. */
const char *cache_text(const struct cache *cache, const char *key);
uint64_t cache_number(const struct cache *cache, const char *key);
/* A key of the table, or its default. */
const char *cache_setting(const struct cache *cache, const char *key);
/* At the origin's measured rate; NAN until that is known. */
double cache_drain_seconds(const struct cache *cache);
bool cache_origin_works(const struct cache *cache);

int cache_set(const struct cache *cache, const char *key, const char *value);

#endif
