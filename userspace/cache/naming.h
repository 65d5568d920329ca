/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ways to name a device: its dm name, VG/LV, any path to it, or its mount
 * point. While nothing is mounted there, that stands for what fstab would mount.
 * Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_NAMING_H
#define RAMCACHECTL_NAMING_H

#include "system/mapper.h"

/* Any block device. Neither needs root. */
bool device_lookup(const char *typed, dev_t *dev);
int device_find(const char *typed, dev_t *dev);
/* A dm device. */
int volume_find(const char *typed, struct mapper_device *device);
/* The same, except that an origin stands for the device that 'create' made over it. */
int volume_find_top(const char *typed, struct mapper_device *device);

#endif
