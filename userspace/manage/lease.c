// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <libdevmapper.h>

#include "cache/cache.h"
#include "cli/errors.h"
#include "lease.h"
#include "lvm.h"
#include "system/blockdev.h"
#include "system/mapper.h"
#include "system/run.h"
#include "system/stack.h"

#define LOCKD_SOCKET "/run/lvm/lvmlockd.socket"
/* A volume's dm UUID is this, the group's id and the volume's, and perhaps a layer's name. */
#define UUID_PREFIX "LVM-"
#define ID_LENGTH 32

struct lease {
	bool shared_group;
	bool exclusive;
};

/* lvmlockd writes an id with dashes. */
static bool mentions(const char *line, const char *id)
{
	char *bare = xstrdup(line), *out = bare;
	bool found;

	for (; *line; line++)
		if (*line != '-')
			*out++ = *line;
	found = memmem(bare, out - bare, id, ID_LENGTH);
	free(bare);
	return found;
}

/* Its lines are "VG NAME lock_type=TYPE ID" and "LK LV MODE ID", among others. */
static void ask_lockd(const char *ids, struct lease *lease)
{
	char *locks = access(LOCKD_SOCKET, F_OK) ? NULL : ask_program(ARGV("lvmlockctl", "--info"));

	for (char *rest = locks; rest;) {
		const char *line = strsep(&rest, "\n");

		if (!strncmp(line, "VG ", strlen("VG ")) && mentions(line, ids))
			lease->shared_group = true;
		if (!strncmp(line, "LK LV ex ", strlen("LK LV ex ")) &&
		    mentions(line, ids + ID_LENGTH))
			lease->exclusive = true;
	}
	free(locks);
}

/* sanlock keeps its leases on this volume, which shows even if lvmlockd has died. */
static bool has_lease_volume(dev_t dev)
{
	struct blockdev_text name = blockdev_attribute(dev, "dm/name");
	char *group = name.text, *volume, *layer, *leases;
	bool found;

	/* Without a pool, this splits the name in place. */
	if (!dm_split_lvm_name(NULL, NULL, &group, &volume, &layer))
		return false;
	leases = xasprintf("%.*s-lvmlock", (int)(volume - 1 - group),
			   blockdev_attribute(dev, "dm/name").text);
	found = mapper_exists(leases);
	free(leases);
	return found;
}

static struct lease find_lease(dev_t dev)
{
	struct blockdev_text uuid = blockdev_attribute(dev, "dm/uuid");
	struct lease lease = {};

	if (strncmp(uuid.text, UUID_PREFIX, strlen(UUID_PREFIX)) ||
	    strlen(uuid.text) < strlen(UUID_PREFIX) + 2UL * ID_LENGTH)
		return lease;
	lease.shared_group = has_lease_volume(dev);
	ask_lockd(uuid.text + strlen(UUID_PREFIX), &lease);
	return lease;
}

/* A thin volume is covered by the lease on its pool. */
static bool stands_on_exclusive(dev_t dev)
{
	dev_t *below = blockdev_below(dev);
	bool found = false;

	for (const dev_t *next = below; *next && !found; next++)
		found = find_lease(*next).exclusive;
	free(below);
	return found;
}

typedef int (*volume_fn)(dev_t volume, bool exclusive);

/* Visits the topmost volumes of shared groups that @dev is or stands on, until one fails. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as the stack of devices */
static int each_shared_volume(dev_t dev, volume_fn visit)
{
	struct lease lease = find_lease(dev);
	int status = 0;
	dev_t *below;

	if (lease.shared_group)
		return visit(dev, lease.exclusive);
	below = blockdev_below(dev);
	for (const dev_t *next = below; *next && !status; next++)
		status = each_shared_volume(*next, visit);
	free(below);
	return status;
}

static int check(dev_t volume, bool exclusive)
{
	if (exclusive || stands_on_exclusive(volume))
		return 0;
	return cli_error("%s is in a shared volume group, and lvmlockd shows no exclusive lease on "
			 "it; deactivate it on the other hosts, and run 'lvchange -aey' here",
			 blockdev_path(volume).text);
}

int lease_check(dev_t dev)
{
	return each_shared_volume(dev, check);
}

static int read_marks(dev_t volume, struct lvm_name *name, struct lvm_marks *marks)
{
	if (lvm_name_of_mapped(blockdev_attribute(volume, "dm/name").text, name) &&
	    lvm_read_marks(name, marks))
		return 0;
	cli_error("LVM does not know %s", blockdev_path(volume).text);
	return CLI_EXIT_FAILURE;
}

/* A thin volume has no lease of its own, and LVM never shares that of a pool. */
static int pin(dev_t volume, bool exclusive)
{
	struct lvm_marks marks;
	struct lvm_name name;

	if (!exclusive)
		return 0;
	if (read_marks(volume, &name, &marks))
		return CLI_EXIT_FAILURE;
	if (marks.skipped)
		return 0;
	cli_warn("while %s has a cache, lvchange activates it only with -K, so that its lease "
		 "stays exclusive",
		 name.path);
	return lvm_pin(&name, true);
}

int lease_pin(dev_t dev)
{
	return each_shared_volume(dev, pin);
}

static bool bears_cache(dev_t volume)
{
	struct cache_list list;
	bool found = cache_list_find(&list, NULL, 0);

	for (size_t i = 0; i < list.count && !found; i++)
		found = stack_stands_on(list.caches[i].device.dev, volume);
	cache_list_free(&list);
	return found;
}

static int unpin(dev_t volume, bool exclusive)
{
	struct lvm_marks marks;
	struct lvm_name name;

	if (exclusive && !read_marks(volume, &name, &marks) && marks.pinned && !marks.sealed &&
	    !bears_cache(volume))
		lvm_pin(&name, false);
	return 0;
}

void lease_unpin(dev_t dev)
{
	each_shared_volume(dev, unpin);
}
