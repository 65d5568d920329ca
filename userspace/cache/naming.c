// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <blkid.h>
#include <libdevmapper.h>

#include "cache.h"
#include "cli/errors.h"
#include "system/blockdev.h"
#include "system/mounts.h"

#define DEV "/dev/"

/* The dm name that @typed would be, or NULL. */
static char *mapped_name(const char *typed)
{
	char *group, *volume, *name = NULL;
	struct dm_pool *pool;

	if (!strchr(typed, '/'))
		return *typed ? xstrdup(typed) : NULL;
	group = xstrdup(typed + (strncmp(typed, DEV, strlen(DEV)) ? 0 : strlen(DEV)));
	volume = strchr(group, '/');
	pool = dm_pool_create("name", MAPPER_NAME_SIZE);
	if (pool && volume && volume != group && !strchr(volume + 1, '/')) {
		*volume++ = '\0';
		name = xstrdup(dm_build_dm_name(pool, group, volume, NULL) ?: "");
	}
	if (pool)
		dm_pool_destroy(pool);
	free(group);
	return name;
}

static bool lookup_node(const char *path, dev_t *dev)
{
	struct stat st;

	if (stat(path, &st) || !S_ISBLK(st.st_mode))
		return false;
	*dev = st.st_rdev;
	return true;
}

static bool lookup_mapped(const char *typed, dev_t *dev)
{
	char *name = mapped_name(typed);
	char *path = name ? xasprintf(DEV "mapper/%s", name) : NULL;
	bool found = path && lookup_node(path, dev);

	free(path);
	free(name);
	return found;
}

static bool lookup_in_fstab(const char *folder, dev_t *dev)
{
	char *source = fstab_source(folder);
	char *path = source ? blkid_evaluate_spec(source, NULL) : NULL;
	bool found = path && (lookup_node(path, dev) || (*path == '/' && lookup_mapped(path, dev)));

	free(path);
	free(source);
	return found;
}

bool device_lookup(const char *typed, dev_t *dev)
{
	if (lookup_mapped(typed, dev) || lookup_node(typed, dev))
		return true;
	return is_mount_point(typed) ? filesystem_devices(typed, dev) == 1 :
				       lookup_in_fstab(typed, dev);
}

int device_find(const char *typed, dev_t *dev)
{
	char *source;
	int count;

	if (device_lookup(typed, dev))
		return 0;
	if (access(typed, F_OK))
		return cli_error("there is no volume or cache named '%s'", typed);
	if (is_mount_point(typed)) {
		count = filesystem_devices(typed, dev);
		if (!count)
			return cli_error("the filesystem on %s has no block device", typed);
		return cli_error("%s is a btrfs on %d devices; name one of them, such as %s", typed,
				 count, blockdev_path(*dev).text);
	}
	source = fstab_source(typed);
	if (source)
		cli_error("%s is not mounted, and its device %s is not there", typed, source);
	else
		cli_error("%s is neither a block device nor a mount point", typed);
	free(source);
	return CLI_EXIT_FAILURE;
}

/* Both a cache's table and its stand-in's begin with the origin. */
static bool get_created_over(dev_t dev, struct mapper_device *device)
{
	char *holder = blockdev_holder(dev);
	bool found = holder && mapper_get(basename(holder), device);
	dev_t origin;

	free(holder);
	if (!found)
		return false;
	if (device->table.count == 1 &&
	    (volume_is_cache(device) ||
	     !strncmp(device->uuid, CACHE_UUID_PREFIX, strlen(CACHE_UUID_PREFIX))) &&
	    blockdev_parse(device->table.segments[0].params, &origin) && origin == dev)
		return true;
	mapper_table_free(&device->table);
	return false;
}

/* A device that was made without udev may have no node, so dm is asked first. */
static int find_any(const char *typed, dev_t *dev, struct mapper_device *device)
{
	char *name;
	bool found;

	*device = (struct mapper_device){};
	if (mapper_open())
		return CLI_EXIT_FAILURE;
	name = mapped_name(typed);
	found = name && mapper_get(name, device);
	free(name);
	*dev = device->dev;
	if (found)
		return 0;
	if (device_find(typed, dev))
		return CLI_EXIT_FAILURE;
	mapper_get_by_dev(*dev, device);
	return 0;
}

static int check_mapped(const char *typed, const struct mapper_device *device)
{
	if (device->name[0])
		return 0;
	return cli_error("%s is not a device-mapper or LVM volume; a plain disk or "
			 "partition takes a cache with 'ramcachectl enable' or 'create', unmounted",
			 typed);
}

int volume_find(const char *typed, struct mapper_device *device)
{
	dev_t dev;

	return find_any(typed, &dev, device) ?: check_mapped(typed, device);
}

int volume_find_top(const char *typed, struct mapper_device *device)
{
	struct mapper_device above;
	dev_t dev;

	if (find_any(typed, &dev, device))
		return CLI_EXIT_FAILURE;
	if (!volume_is_cache(device) && get_created_over(dev, &above)) {
		mapper_table_free(&device->table);
		*device = above;
	}
	return check_mapped(typed, device);
}
