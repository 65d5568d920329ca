// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/errors.h"
#include "commit.h"
#include "drain.h"
#include "system/mounts.h"
#include "system/stack.h"

#define MODULE_FOLDER "/sys/module/dm_ramcache"

/* A suspend has drained it. An older module has no commit. */
static int commit(struct cache *cache)
{
	return cache->device.suspended || mapper_message(cache->device.name, "commit") ?
		       0 :
		       drain_cache(cache);
}

static size_t caches_below(const struct cache_list *list, const struct cache *cache)
{
	size_t count = 0;

	for (const struct cache *other = list->caches; other < list->caches + list->count; other++)
		count += other != cache && stack_stands_on(cache->device.dev, other->device.dev);
	return count;
}

struct layer {
	struct cache *cache;
	size_t height;
};

static int highest_first(const void *left, const void *right)
{
	const struct layer *a = left, *b = right;

	return (a->height < b->height) - (a->height > b->height);
}

int commit_path(const char *path)
{
	struct cache_list list;
	struct layer *layers;
	size_t count = 0;
	bool is_known;
	int status = 0;
	dev_t dev;

	if (access(MODULE_FOLDER, F_OK))
		return 0;
	if (cache_list_find(&list, NULL, 0))
		return CLI_EXIT_FAILURE;
	/* Another cache may be stalled, so it is left alone unless it might hold the file. */
	is_known = filesystem_devices(path, &dev) == 1;
	layers = xcalloc(list.count, sizeof(*layers));
	for (struct cache *cache = list.caches; cache < list.caches + list.count; cache++)
		if (!strcmp(cache_text(cache, "durability"), "ordered") &&
		    (!is_known || stack_stands_on(dev, cache->device.dev)))
			layers[count++] = (struct layer){ cache, caches_below(&list, cache) };
	/* What one cache commits is a new write to those below it. */
	qsort(layers, count, sizeof(*layers), highest_first);
	for (size_t i = 0; i < count && !status; i++)
		status = commit(layers[i].cache);
	free(layers);
	cache_list_free(&list);
	return status;
}
