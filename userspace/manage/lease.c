// SPDX-License-Identifier: GPL-2.0
/* No LVM command is run here: the caller may hold the group's lock. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <libdevmapper.h>

#include "cli/errors.h"
#include "lease.h"
#include "system/blockdev.h"
#include "system/mapper.h"
#include "system/run.h"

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

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the stack of devices */
int lease_check(dev_t dev)
{
	struct lease lease = find_lease(dev);
	int status = 0;
	dev_t *below;

	if (lease.shared_group && (lease.exclusive || stands_on_exclusive(dev)))
		return 0;
	if (lease.shared_group)
		return cli_error("%s is in a shared volume group, and lvmlockd shows no exclusive "
				 "lease on it; deactivate it on the other hosts, and run "
				 "'lvchange -aey' here",
				 blockdev_path(dev).text);
	below = blockdev_below(dev);
	for (const dev_t *next = below; *next && !status; next++)
		status = lease_check(*next);
	free(below);
	return status;
}
