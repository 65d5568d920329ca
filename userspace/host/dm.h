/* SPDX-License-Identifier: GPL-2.0 */
/* A mapped device, between its life cycle (dm.c) and its requests (dm_io.c). */
#ifndef RAMCACHECTL_HOST_DM_H
#define RAMCACHECTL_HOST_DM_H

#include "host/machine.h"

struct mapped_device {
	struct host_disk queue; /* its name and features */
	struct block_device bdev;
	struct gendisk gendisk;
};

struct dm_table {
	struct host_device *device;
	struct dm_target target;
	unsigned int users; /* messages and statuses under way */
};

struct host_device {
	struct mapped_device md;
	struct dm_table *live, *loaded;
	struct mutex suspend_lock;
	bool suspended;

	bool blocked; /* new requests are deferred */
	bool worker_started;
	struct list_head deferred;
	unsigned long uses; /* clones that the target has, and calls of its map function */
	struct list_head sleepers; /* wait for a count above to reach zero */
};

/* Have the deferred requests sent, unless the device is blocked. */
void host_dm_kick(struct host_device *device);

#endif
