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
	for (struct cache *cache = list.caches; !status && cache < list.caches + list.count;
	     cache++)
		if (!strcmp(cache_text(cache, "durability"), "ordered") &&
		    (!is_known || stack_stands_on(dev, cache->device.dev)))
			status = commit(cache);
	cache_list_free(&list);
	return status;
}
