/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The recorder: an nbd device that this process serves from memory. It claims
 * a write cache, FUA and discards, and completes requests late and out of order.
 */
#ifndef CRASHCHECK_DISK_H
#define CRASHCHECK_DISK_H

#include "shared.h"

#define ORIGIN_DEVICE "/dev/nbd0"
#define LOG_DEVICE "/dev/nbd1"

struct disk;

/* Returns NULL if @images have no such disk. */
struct disk *disk_attach(const struct images *images, enum source source, u64 seed);
void disk_detach(struct disk *disk);

/* While nothing uses the device: serve its part of @images from now on, and record into @recording. */
void disk_insert(struct disk *disk, struct images *images, struct recording *recording);

/* Fail every request from now on, those under way included. */
void disk_fail(struct disk *disk);

#endif
