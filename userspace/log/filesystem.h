/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_FILESYSTEM_H
#define RAMCACHECTL_FILESYSTEM_H

#include "log/volume.h"

/*
 * How far the ext2, ext3, ext4, XFS or btrfs filesystem at the start of @volume
 * reaches, in bytes. 0 for anything else.
 */
u64 filesystem_bytes(const struct volume *volume);

#endif
