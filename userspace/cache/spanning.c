// SPDX-License-Identifier: GPL-2.0
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "spanning.h"
#include "system/blockdev.h"

struct devices {
	dev_t *list;
	size_t count;
};

static bool contains(const struct devices *devices, dev_t dev)
{
	for (size_t i = 0; i < devices->count; i++)
		if (devices->list[i] == dev)
			return true;
	return false;
}

static void add(struct devices *devices, dev_t dev)
{
	if (contains(devices, dev))
		return;
	devices->list = xreallocarray(devices->list, devices->count + 1, sizeof(dev));
	devices->list[devices->count++] = dev;
}

/* Adds the devices whose folders in sysfs match @pattern, which is freed. */
static void add_matching(struct devices *devices, char *pattern)
{
	char *files = xasprintf("%s/dev", pattern);
	glob_t found = {};
	char text[32];
	dev_t dev;

	glob(files, GLOB_BRACE, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		FILE *file = fopen(found.gl_pathv[i], "re");

		if (!file)
			continue;
		if (fgets(text, sizeof(text), file) && blockdev_parse(text, &dev))
			add(devices, dev);
		fclose(file);
	}
	globfree(&found);
	free(files);
	free(pattern);
}

/*
 * Warns if some members of @whole are @above the cache, and others are not.
 * @pattern matches their folders in sysfs, and is freed.
 */
static void check(const struct cache *cache, const struct devices *above, const char *whole,
		  char *pattern)
{
	struct devices members = {};
	const dev_t *outside = NULL;
	bool inside = false;

	add_matching(&members, pattern);
	for (size_t i = 0; i < members.count; i++) {
		if (contains(above, members.list[i]))
			inside = true;
		else
			outside = &members.list[i];
	}
	if (inside && outside)
		cli_warn(
			"%s spans %s and %s, but 'ordered' is consistent within one cache only: a power cut can corrupt it. Use 'strict', or one cache above both",
			whole, cache->device.name, blockdev_path(*outside).text);
	free(members.list);
}

static void check_btrfs(const struct cache *cache, const struct devices *above)
{
	glob_t found = {};

	glob("/sys/fs/btrfs/*-*", 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		char *whole = xasprintf("the btrfs %s", basename(found.gl_pathv[i]));

		check(cache, above, whole, xasprintf("%s/devices/*", found.gl_pathv[i]));
		free(whole);
	}
	globfree(&found);
}

void warn_if_spanned(const struct cache *cache)
{
	struct devices above = {};

	/* The cache, then the holders and partitions of each device so far. */
	add(&above, cache->device.dev);
	for (size_t i = 0; i < above.count; i++)
		add_matching(&above, xasprintf("/sys/dev/block/%s/{holders/*,%s*}",
					       blockdev_id(above.list[i]).text,
					       blockdev_kernel_name(above.list[i]).text));

	for (size_t i = 1; i < above.count; i++)
		check(cache, &above, blockdev_path(above.list[i]).text,
		      xasprintf("/sys/dev/block/%s/slaves/*", blockdev_id(above.list[i]).text));
	check_btrfs(cache, &above);
	free(above.list);
}
