// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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

int commit_path(const char *path)
{
	struct cache_list list;
	bool is_known;
	dev_t dev;
	int status;

	if (access(MODULE_FOLDER, F_OK))
		return 0;
	/* Another cache may be stalled, so it is left alone unless it might hold the file. */
	is_known = filesystem_devices(path, &dev) == 1;
	status = cache_list_find(&list, NULL, 0);
	/* From the top down, since what one cache commits is a new write to those below it. */
	for (size_t height = list.count; height--;)
		for (struct cache *cache = list.caches; !status && cache < list.caches + list.count;
		     cache++)
			if (!strcmp(cache_text(cache, "durability"), "ordered") &&
			    (!is_known || stack_stands_on(dev, cache->device.dev)) &&
			    caches_below(&list, cache) == height)
				status = commit(cache);
	cache_list_free(&list);
	return status;
}
