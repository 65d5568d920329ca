/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Device-mapper, through libdevmapper. Apart from mapper_open(), nothing here
 * prints: a function that returns false leaves its cause in mapper_reason().
 */
#ifndef RAMCACHECTL_MAPPER_H
#define RAMCACHECTL_MAPPER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define MAPPER_NAME_SIZE 128
#define MAPPER_UUID_SIZE 129

/* One line of a table or of a status. */
struct segment {
	uint64_t start, length; /* sectors */
	char *type;
	char *params;
};

struct mapper_table {
	struct segment *segments;
	size_t count;
};

struct mapper_device {
	char name[MAPPER_NAME_SIZE];
	char uuid[MAPPER_UUID_SIZE];
	dev_t dev;
	int open_count;
	bool suspended;
	bool read_only;
	bool table_pending; /* somebody has loaded a table and not yet resumed */
	struct mapper_table table;
};

/* Call first. Returns 0, or CLI_EXIT_FAILURE after printing why not. */
int mapper_open(void);
/* The kernel's own words, where it logged any. */
const char *mapper_reason(void);
/* Asks the kernel to load the target's module if need be. */
bool mapper_has_target(const char *type);

/* Sorted, and ended by NULL. */
char **mapper_list(void);
void mapper_list_free(char **names);

/* These are false if there is no such device. */
bool mapper_get(const char *name, struct mapper_device *device);
bool mapper_get_by_dev(dev_t dev, struct mapper_device *device);
bool mapper_exists(const char *name);
bool mapper_status(const char *name, struct mapper_table *status);
void mapper_table_free(struct mapper_table *table);
uint64_t mapper_table_sectors(const struct mapper_table *table);
/* A copy of the lines that start within the first @sectors. */
struct mapper_table mapper_table_copy(const struct mapper_table *table, uint64_t sectors);
void mapper_table_add_linear(struct mapper_table *table, dev_t dev, uint64_t offset,
			     uint64_t sectors);

/* udev neither probes a @hidden device nor links to it under /dev/disk. */
bool mapper_create(const char *name, const char *uuid, const struct mapper_table *table,
		   bool hidden);
/* Swaps the table under any I/O. On failure the device runs on with device->table. */
bool mapper_replace(const struct mapper_device *device, const struct mapper_table *table);
/* Drops a pending table. */
bool mapper_clear(const char *name);
bool mapper_remove(const char *name);
bool mapper_message(const char *name, const char *message);

#endif
