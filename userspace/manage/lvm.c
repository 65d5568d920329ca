// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <libdevmapper.h>

#include "cli/errors.h"
#include "lvm.h"

#define UUID_PREFIX "LVM-"
/* The prefix, the group's id and the volume's id. */
#define UUID_LENGTH (4 + 32 + 32)
/* The default of global/locking_dir in lvm.conf. */
#define LOCK_DIR "/run/lock/lvm"

bool lvm_owns(const struct mapper_device *device)
{
	return !strncmp(device->uuid, UUID_PREFIX, strlen(UUID_PREFIX));
}

bool lvm_is_layer(const struct mapper_device *device)
{
	return lvm_owns(device) && strlen(device->uuid) > UUID_LENGTH;
}

/* LVM deletes the file when it unlocks, so a lock counts only if the file is still there. */
static int lock_file(const char *path)
{
	for (;;) {
		int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0700);
		struct stat st;

		if (fd < 0)
			return -1;
		if (TEMP_FAILURE_RETRY(flock(fd, LOCK_EX)) || fstat(fd, &st) || st.st_nlink)
			return fd;
		close(fd);
	}
}

int lvm_lock(const struct mapper_device *device)
{
	char *group, *volume, *layer, *path;
	int fd = -1;

	if (!lvm_owns(device))
		return -1;
	/* Without a pool, this splits the name in place. */
	group = xstrdup(device->name);
	if (dm_split_lvm_name(NULL, NULL, &group, &volume, &layer)) {
		mkdir(LOCK_DIR, 0700);
		path = xasprintf(LOCK_DIR "/V_%s", group);
		fd = lock_file(path);
		free(path);
	}
	free(group);
	return fd;
}
