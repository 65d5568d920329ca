/* SPDX-License-Identifier: GPL-2.0 */
/* From folders to the block devices that hold them. Nothing here prints. */
#ifndef RAMCACHECTL_MOUNTS_H
#define RAMCACHECTL_MOUNTS_H

#include <stdbool.h>
#include <sys/types.h>

#define FSTAB_PATH "/etc/fstab"

bool is_mount_point(const char *path);
/* Returns how many devices the filesystem of @path has, and one of them. btrfs may have several. */
int filesystem_devices(const char *path, dev_t *dev);
bool path_is_on(const char *path, dev_t dev);
/* What fstab mounts on @folder, as it is written there, or NULL. To be freed. */
char *fstab_source(const char *folder);

#endif
