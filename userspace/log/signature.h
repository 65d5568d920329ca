/* SPDX-License-Identifier: GPL-2.0 */
/* What libblkid recognises: filesystems, RAID and LVM members, partition tables. */
#ifndef RAMCACHECTL_SIGNATURE_H
#define RAMCACHECTL_SIGNATURE_H

#include "log/volume.h"

#define SIGNATURE_NAME_SIZE 64

/*
 * Look at @volume from @offset on, as if a device began there, for a signature
 * whose name does not start with @ignore, which may be NULL. Returns 1 with its
 * @name, 0 if there is none, or -1 if the volume cannot be read.
 */
int signature_find(const struct volume *volume, u64 offset, const char *ignore,
		   char name[SIGNATURE_NAME_SIZE]);

/* The UUID of its contents. False if they have none, or are ambiguous. */
bool signature_uuid(const struct volume *volume, char *uuid, size_t size);

/* Is @volume a member of an array, by metadata that stands at @offset or later? */
bool signature_of_raid_beyond(const struct volume *volume, u64 offset);

/* Erase every signature of the whole @volume. Returns 0 or -1. */
int signature_wipe(const struct volume *volume);

#endif
