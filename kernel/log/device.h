/* SPDX-License-Identifier: GPL-2.0 */
/*
 * I/O to a log, which may sit on a machine that stops answering. Every wait has a
 * deadline, and I/O that misses it can outlive the cache. One task uses a device
 * at a time, and all calls may sleep. After any error, it only fails.
 */
#ifndef RC_LOG_DEVICE_H
#define RC_LOG_DEVICE_H

#include <linux/blk_types.h>

#include "format/format.h"
#include "origin/origin.h"

/* I/Os in flight, and blocks in each. */
#define RC_LOG_DEPTH 4U
#define RC_LOG_IO_BLOCKS 256U

struct rc_logdev;
struct rc_log_io;

int rc_logdev_module_init(void);
void rc_logdev_module_exit(void);

struct rc_log_place {
	struct block_device *bdev;
	u64 first; /* the block of the header */
	const u32 *timeout; /* of a wait for one I/O, in seconds; NULL inside the origin */
	struct rc_origin *origin;
	const u8 *uuid; /* that pairs the two */
};

struct rc_logdev *rc_logdev_create(const struct rc_log_place *place);
void rc_logdev_destroy(struct rc_logdev *dev);

/* Is I/O that missed its deadline still at this device, or could a write land by another path? */
bool rc_logdev_haunted(const struct rc_log_place *place);

/* Start an I/O once fewer than @depth are in flight. It must be submitted. May be an ERR_PTR. */
struct rc_log_io *rc_log_io_begin(struct rc_logdev *dev, unsigned int depth);
/* Add the block at @offset of @page. */
void rc_log_io_add(struct rc_log_io *io, struct page *page, unsigned int offset);
/* Add a block that belongs to the I/O, and return its address. */
void *rc_log_io_add_own(struct rc_log_io *io);
void rc_log_io_submit(struct rc_log_io *io, blk_opf_t opf, u64 block);

/* Wait for all I/O. Returns the first error, which is -ETIMEDOUT for a missed deadline. */
int rc_logdev_wait(struct rc_logdev *dev);

/* What a small commit has taken of late, or 0. */
u32 rc_logdev_round_trip_us(struct rc_logdev *dev);

/* Let the device be used again after a read has failed. A missed deadline stays. */
void rc_logdev_forgive(struct rc_logdev *dev);

/* Read into vmalloc memory, and wait. */
int rc_logdev_read(struct rc_logdev *dev, u64 block, u32 count, void *buffer);

#endif
