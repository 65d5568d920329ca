/* SPDX-License-Identifier: GPL-2.0 */
/*
 * I/O to a log, which may sit on a machine that stops answering. Every wait has a
 * deadline, and I/O that misses it can outlive the cache. One task uses a device
 * at a time, and all calls may sleep. After any error, it only fails.
 */
#ifndef RC_LOG_DEVICE_H
#define RC_LOG_DEVICE_H

#include <linux/blk_types.h>

/* I/Os in flight, and blocks in each. */
#define RC_LOG_DEPTH 4U
#define RC_LOG_IO_BLOCKS 256U

struct rc_logdev;
struct rc_log_io;

int rc_logdev_module_init(void);
void rc_logdev_module_exit(void);

/*
 * The log's header is block @first of @bdev. A wait for one I/O lasts at most
 * *@timeout seconds, or for ever if that is NULL.
 */
struct rc_logdev *rc_logdev_create(struct block_device *bdev, u64 first, const u32 *timeout);
void rc_logdev_destroy(struct rc_logdev *dev);

/* Could a write that missed its deadline still land on this device? */
bool rc_logdev_haunted(dev_t devt);

/* Start an I/O once fewer than @depth are in flight. It must be submitted. May be an ERR_PTR. */
struct rc_log_io *rc_log_io_begin(struct rc_logdev *dev, unsigned int depth);
void rc_log_io_add(struct rc_log_io *io, struct page *page);
/* Add a page that belongs to the I/O, and return its address. */
void *rc_log_io_add_own(struct rc_log_io *io);
void rc_log_io_submit(struct rc_log_io *io, blk_opf_t opf, u64 block);

/* Wait for all I/O. Returns the first error, which is -ETIMEDOUT for a missed deadline. */
int rc_logdev_wait(struct rc_logdev *dev);

/* Let the device be used again after a read has failed. A missed deadline stays. */
void rc_logdev_forgive(struct rc_logdev *dev);

/* Read into vmalloc memory, and wait. */
int rc_logdev_read(struct rc_logdev *dev, u64 block, u32 count, void *buffer);

#endif
