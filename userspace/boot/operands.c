// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cache/cache.h"
#include "links.h"
#include "manage/lvm.h"
#include "operands.h"
#include "system/blockdev.h"
#include "system/mounts.h"

#define MAPPER "/dev/mapper/"

static bool names_device(const char *spec, dev_t dev)
{
	char *path = device_spec_find(spec, ORIGIN_LINK);
	dev_t named;
	bool same = device_lookup(path ?: spec, &named) && named == dev;

	free(path);
	return same;
}

/* @path need not exist. */
static bool is_node_of(const struct tab_entry *entry, const char *path)
{
	return !entry->attach && !strncmp(path, MAPPER, strlen(MAPPER)) &&
	       !strcmp(path + strlen(MAPPER), entry->name);
}

/* The volume need not be active. */
static bool names_same_volume(const char *origin, const char *typed)
{
	char *path = xasprintf("%s%s", *typed == '/' ? "" : "/dev/", typed);
	struct lvm_name a, b;
	bool same = lvm_name_of_path(origin, &a) && lvm_name_of_path(path, &b) &&
		    !strcmp(a.mapped, b.mapped);

	free(path);
	return same;
}

/* By the words alone, for a device that is not there. */
static bool is_spelling_of(const struct tab_entry *entry, const char *word)
{
	return is_node_of(entry, word) || !strcmp(entry->origin, word) ||
	       (entry->fstab && !strcmp(entry->fstab, word)) ||
	       names_same_volume(entry->origin, word);
}

const struct tab_entry *tab_lookup(const struct tab *tab, const char *typed)
{
	const struct tab_entry *end = tab->entries + tab->count, *entry;
	char *source;
	dev_t dev;
	bool present;

	for (entry = tab->entries; entry < end; entry++)
		if (!strcmp(entry->name, typed))
			return entry;
	present = device_lookup(typed, &dev);
	source = is_mount_point(typed) ? NULL : fstab_source(typed);
	for (entry = tab->entries; entry < end; entry++)
		if (is_spelling_of(entry, source ?: typed) ||
		    (source && entry->fstab && !strcmp(entry->fstab, source)) ||
		    (present && (is_node_of(entry, blockdev_path(dev).text) ||
				 names_device(entry->origin, dev))))
			break;
	free(source);
	return entry < end ? entry : NULL;
}

/* The result stands in the command line until we exit. */
static char *keep(const char *text)
{
	static char *kept[2];
	static size_t count;

	return kept[count++ % ARRAY_SIZE(kept)] = xstrdup(text);
}

static bool is_device_or_image(const char *path)
{
	struct stat st;

	return !stat(path, &st) && !S_ISDIR(st.st_mode);
}

static dev_t below_any_cache(dev_t dev)
{
	struct blockdev_text name = blockdev_attribute(dev, "dm/name");
	struct cache cache;

	if (name.text[0] && !geteuid() && cache_load(name.text, &cache)) {
		dev = cache.origin;
		cache_release(&cache);
	}
	return dev;
}

static char *listed_origin(const char *typed)
{
	const struct tab_entry *entry;
	char *path = NULL;
	struct tab tab;

	if (access(TAB_PATH, R_OK))
		return NULL;
	tab_read(&tab, TAB_PATH, NULL);
	entry = tab_lookup(&tab, typed);
	if (entry)
		path = device_spec_find(entry->origin, ORIGIN_LINK);
	tab_free(&tab);
	return path;
}

/* A word that names nothing is left for the command to refuse. */
static int resolve_origin_word(char **word)
{
	char *listed;
	dev_t dev;

	if (is_device_or_image(*word))
		return 0;
	if (device_lookup(*word, &dev)) {
		*word = keep(blockdev_path(below_any_cache(dev)).text);
		return 0;
	}
	listed = listed_origin(*word);
	if (!listed)
		return is_mount_point(*word) ? device_find(*word, &dev) : 0;
	*word = keep(listed);
	free(listed);
	return 0;
}

int resolve_origin(struct cli_args *args)
{
	dev_t dev;

	for (int i = 0; i < args->nr_given; i++) {
		struct cli_given *given = &args->given[i];

		/* Without a slash, it may be "internal" or "none". */
		if (!strcmp(given->option->name, "log") && strchr(given->value, '/') &&
		    !is_device_or_image(given->value) && device_lookup(given->value, &dev))
			given->value = keep(blockdev_path(dev).text);
	}
	return args->argc ? resolve_origin_word(&args->argv[args->argc - 1]) : 0;
}

int resolve_entry(struct cli_args *args)
{
	const char *path = cli_value(args, "file") ?: TAB_PATH;
	const struct tab_entry *entry;
	struct tab tab;

	if (!args->argc || !strchr(args->argv[0], '/') || access(path, R_OK))
		return 0;
	tab_read(&tab, path, NULL);
	entry = tab_lookup(&tab, args->argv[0]);
	if (entry)
		args->argv[0] = keep(entry->name);
	tab_free(&tab);
	return 0;
}
