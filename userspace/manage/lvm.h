/* SPDX-License-Identifier: GPL-2.0 */
/* The conventions by which LVM knows its devices and keeps its commands apart. */
#ifndef RAMCACHECTL_LVM_H
#define RAMCACHECTL_LVM_H

#include "system/mapper.h"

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

#endif
