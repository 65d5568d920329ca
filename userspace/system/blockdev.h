/* SPDX-License-Identifier: GPL-2.0 */
/* What sysfs and /proc say about a block device. */
#ifndef RAMCACHECTL_BLOCKDEV_H
#define RAMCACHECTL_BLOCKDEV_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define SECTOR_BYTES 512

/* Returned by value, like struct human. */
struct blockdev_text {
	char text[NAME_MAX + 32];
};

/* Totals since the device appeared. */
struct blockdev_stats {
	uint64_t reads, read_bytes, read_ms;
	uint64_t writes, write_bytes, write_ms;
};

/* Returns 0, or CLI_EXIT_FAILURE after printing why @path is not a block device. */
int blockdev_find(const char *path, dev_t *dev);
/* Reads "MAJOR:MINOR" at the start of @text. */
bool blockdev_parse(const char *text, dev_t *dev);

struct blockdev_text blockdev_id(dev_t dev); /* "8:16" */
struct blockdev_text blockdev_kernel_name(dev_t dev); /* "sdb", "dm-3" */
struct blockdev_text blockdev_path(dev_t dev); /* "/dev/sdb", "/dev/mapper/vg0-build" */

/* A sysfs attribute: empty, or 0, if there is none. */
struct blockdev_text blockdev_attribute(dev_t dev, const char *name);
uint64_t blockdev_number(dev_t dev, const char *name);
void blockdev_set_number(dev_t dev, const char *name, uint64_t value);
bool blockdev_read_stats(dev_t dev, struct blockdev_stats *stats);

/* The devices that a dm or md device stands directly on, ended by 0. To be freed. */
dev_t *blockdev_below(dev_t dev);

/* These allocate their answer, and return NULL if there is none. */
char *blockdev_mount_point(dev_t dev);
char *blockdev_holder(dev_t dev);
/* Who has claimed it, as in "mounted on /srv". Whoever merely has it open is not seen. */
char *blockdev_claim(dev_t dev);

#endif
