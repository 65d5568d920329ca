// SPDX-License-Identifier: GPL-2.0
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "cache/commit.h"
#include "cache/naming.h"
#include "cli/errors.h"
#include "machine.h"
#include "system/mounts.h"
#include "system/run.h"

#define BOOT_SCRIPT "initramfs-tools/scripts/local-premount/ramcache"

int remount_find(struct remount *remount, dev_t dev)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	struct mntent *mount;
	int status = 0;
	dev_t source;

	*remount = (struct remount){};
	if (!mounts)
		return cli_error("cannot list the mounts: %m");
	while (!status && (mount = getmntent(mounts))) {
		if (strncmp(mount->mnt_fsname, "/dev/", strlen("/dev/")) ||
		    !device_lookup(mount->mnt_fsname, &source) || source != dev)
			continue;
		if (remount->folder)
			status = cli_error(
				"%s is mounted on both %s and %s; unmount one of them first",
				mount->mnt_fsname, remount->folder, mount->mnt_dir);
		else
			*remount = (struct remount){ xstrdup(mount->mnt_dir),
						     xstrdup(mount->mnt_type),
						     xstrdup(mount->mnt_opts) };
	}
	endmntent(mounts);
	return status;
}

void remount_default(struct remount *remount, const char *typed)
{
	char *source = remount->folder ? NULL : fstab_source(typed);

	if (source)
		remount->folder = realpath(typed, NULL);
	free(source);
}

int remount_unmount(const struct remount *remount)
{
	if (!remount->type || !run_program(ARGV("umount", remount->folder)))
		return 0;
	return cli_error("stop whatever uses %s, which 'fuser -vm' lists, and try again",
			 remount->folder);
}

int remount_mount(const struct remount *remount, const char *device)
{
	if (!remount->folder || is_mount_point(remount->folder))
		return 0;
	if (!remount->type)
		return run_program(ARGV("mount", remount->folder));
	return run_program(ARGV("mount", "-t", remount->type, "-o", remount->options, device,
				remount->folder));
}

void remount_free(struct remount *remount)
{
	free(remount->folder);
	free(remount->type);
	free(remount->options);
}

static bool has_systemd(void)
{
	return !access("/run/systemd/system", F_OK);
}

void systemd_reload(void)
{
	if (has_systemd())
		run_program(ARGV("systemctl", "daemon-reload"));
}

void systemd_follow(const char *verb, const char *name)
{
	char *service = xasprintf("ramcache@%s.service", name);

	/* The service needs the lock that we hold. One that never ran cannot be stopped. */
	if (has_systemd())
		free(ask_program(ARGV("systemctl", "--no-block", verb, service)));
	free(service);
}

static bool find_image(struct stat *image)
{
	struct utsname kernel;
	char *path;
	bool found;

	uname(&kernel);
	path = xasprintf("/boot/initrd.img-%s", kernel.release);
	found = !stat(path, image);
	free(path);
	return found;
}

int initramfs_check(void)
{
	struct stat image;

	if (access("/usr/sbin/update-initramfs", X_OK) ||
	    access("/usr/share/initramfs-tools/init", F_OK) || !find_image(&image))
		return cli_error(
			"the root filesystem's cache is started by initramfs-tools, and "
			"this kernel has no initramfs from that in /boot; install it first");
	if (access("/usr/share/" BOOT_SCRIPT, X_OK) && access("/etc/" BOOT_SCRIPT, X_OK))
		return cli_error("our part of the initramfs is not installed; install "
				 "dm-ramcache-tools, or run 'make install'");
	return 0;
}

/* It succeeds without doing anything if update-initramfs.conf says so. */
int initramfs_update(void)
{
	struct stat before = {}, after = {};

	puts("Updating the initramfs.");
	find_image(&before);
	if (run_program(ARGV("update-initramfs", "-u", "-k", "all")))
		return CLI_EXIT_FAILURE;
	find_image(&after);
	if (!memcmp(&before.st_ctim, &after.st_ctim, sizeof(after.st_ctim)))
		return cli_error("update-initramfs has left this kernel's initramfs as it was; see "
				 "/etc/initramfs-tools/update-initramfs.conf");
	sync();
	return commit_path("/boot");
}
