/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The conventions by which LVM knows its devices and keeps its commands apart, and
 * what we ask of those commands. Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_LVM_H
#define RAMCACHECTL_LVM_H

#include "log_volume.h"

/* The layer in which LVM keeps a volume's extents when something stands above them. */
#define LVM_REAL_SUFFIX "-real"

bool lvm_owns(const struct mapper_device *device);
/* One of LVM's inner devices, rather than a volume that users see. */
bool lvm_is_layer(const struct mapper_device *device);

/*
 * Waits for LVM commands on the volume's group to end, and holds off new ones
 * until the descriptor is closed. Returns -1 if there is nothing to lock.
 */
int lvm_lock(const struct mapper_device *device);

/* Marks a volume that is sealed, for whoever wonders why it is skipped. */
#define LVM_SEAL_TAG "ramcache_log_must_be_replayed_first"
/* Marks a log volume that we made, and may therefore remove. */
#define LVM_LOG_TAG "ramcache_log"
/* Marks a volume of a shared group that is skipped because it has a cache: see lease.h. */
#define LVM_PIN_TAG "ramcache_needs_exclusive_lease"

struct lvm_name {
	char group[MAPPER_NAME_SIZE];
	char path[2 * MAPPER_NAME_SIZE + 8]; /* /dev/VG/LV */
	char mapped[MAPPER_NAME_SIZE];
};

/* From a dm name, or from /dev/VG/LV. False if it cannot be a logical volume's. */
bool lvm_name_of_mapped(const char *mapped, struct lvm_name *name);
bool lvm_name_of_path(const char *path, struct lvm_name *name);

struct lvm_marks {
	bool skipped; /* at activation */
	bool sealed, log, pinned; /* our tags */
};

/* These run LVM's commands, so they must not be called under lvm_lock(). */

/* False if there is no such volume, or not yet. */
bool lvm_read_marks(const struct lvm_name *name, struct lvm_marks *marks);
/* These set or clear flag and tag in one change of the group's metadata. */
int lvm_seal(const struct lvm_name *name, bool sealed);
int lvm_pin(const struct lvm_name *name, bool pinned);
/* Also one that is sealed. */
int lvm_activate(const struct lvm_name *name, bool active);
/* In the group, or on one of its physical volumes. False if @physical is not that. */
bool lvm_free_bytes(const char *group, const char *physical, uint64_t *bytes);
/* @physical may be NULL. */
int lvm_create_log(const struct lvm_name *name, uint64_t bytes, const char *physical);
int lvm_remove(const struct lvm_name *name);

/* False if @dev is not a logical volume. */
bool lvm_make_label(dev_t dev, struct log_label *label);

#endif
