/* SPDX-License-Identifier: GPL-2.0 */
/*
 * After a crash, a volume whose stamp is on a log volume looks whole and is not.
 * A seal keeps it from being used, also by a system that lacks our tools.
 *
 * A logical volume is sealed by LVM's activation-skip flag: see lvm.h. A disk
 * or partition is sealed by moving the block with its filesystem's superblock
 * to the log volume, and leaving a notice in its place.
 * Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_SEAL_H
#define RAMCACHECTL_SEAL_H

#include "log/pairings.h"
#include "log_volume.h"

struct seal_notice {
	char log[PAIRING_UUID_SIZE];
	char filesystem[OWNER_SIZE];
	unsigned int block;
};

/* Has any part of a notice been written to @path? Prints nothing. */
bool seal_find(const char *path, struct seal_notice *notice);
/* Fills in the label for the ext4, XFS or btrfs on @disk. False if it has none. */
bool seal_make_label(dev_t disk, struct log_label *label);

/* Both can be repeated after a power cut. The disk must not be in use. */
int seal_apply(dev_t disk, struct log_volume *log);
int seal_lift(dev_t disk, struct log_volume *log);
/* For a disk whose log volume is gone: erases the notice, and leaves no superblock. */
int seal_break(dev_t disk);

/* The first @sectors of a sealed disk, with its superblock in place. */
struct mapper_table seal_table(dev_t disk, const struct log_volume *log, u64 sectors);

#endif
