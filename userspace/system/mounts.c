// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <glob.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <linux/btrfs.h>
#include <linux/magic.h>
#include <uuid.h>

#include "blockdev.h"
#include "cli/errors.h"
#include "mounts.h"

bool is_mount_point(const char *path)
{
	struct statx stx;

	return !statx(AT_FDCWD, path, 0, 0, &stx) && (stx.stx_attributes & STATX_ATTR_MOUNT_ROOT);
}

static bool btrfs_uuid(const char *path, char text[UUID_STR_LEN])
{
	struct btrfs_ioctl_fs_info_args info = {};
	struct statfs fs;
	bool found;
	int fd;

	if (statfs(path, &fs) || (unsigned int)fs.f_type != BTRFS_SUPER_MAGIC)
		return false;
	fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return false;
	found = !ioctl(fd, BTRFS_IOC_FS_INFO, &info);
	close(fd);
	uuid_unparse_lower(info.fsid, text);
	return found;
}

static bool read_dev(const char *path, dev_t *dev)
{
	FILE *file = fopen(path, "re");
	char text[32];
	bool found = file && fgets(text, sizeof(text), file) && blockdev_parse(text, dev);

	if (file)
		fclose(file);
	return found;
}

/* Leaves *@dev alone if it is a member. */
static int btrfs_devices(const char *uuid, dev_t *dev)
{
	char *pattern = xasprintf("/sys/fs/btrfs/%s/devices/*/dev", uuid);
	dev_t wanted = *dev, member;
	glob_t found = {};
	int count = 0;

	glob(pattern, 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		if (read_dev(found.gl_pathv[i], &member) && (!count++ || member == wanted))
			*dev = member;
	globfree(&found);
	free(pattern);
	return count;
}

/* btrfs gives each subvolume a number that no block device has. */
static int find_devices(const char *path, dev_t *dev)
{
	char uuid[UUID_STR_LEN];
	struct stat st;

	if (stat(path, &st))
		return 0;
	if (!major(st.st_dev))
		return btrfs_uuid(path, uuid) ? btrfs_devices(uuid, dev) : 0;
	*dev = st.st_dev;
	return 1;
}

int filesystem_devices(const char *path, dev_t *dev)
{
	*dev = 0;
	return find_devices(path, dev);
}

bool path_is_on(const char *path, dev_t dev)
{
	dev_t found = dev;

	return find_devices(path, &found) && found == dev;
}

char *fstab_source(const char *folder)
{
	char *wanted = realpath(folder, NULL), *source = NULL;
	FILE *file = wanted ? setmntent(FSTAB_PATH, "re") : NULL;
	struct mntent *entry;

	/* A later line is mounted over an earlier one. */
	while (file && (entry = getmntent(file))) {
		char *target = entry->mnt_dir[0] == '/' ? realpath(entry->mnt_dir, NULL) : NULL;

		if (target && !strcmp(target, wanted)) {
			free(source);
			source = xstrdup(entry->mnt_fsname);
		}
		free(target);
	}
	if (file)
		endmntent(file);
	free(wanted);
	return source;
}
