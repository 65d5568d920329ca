/* SPDX-License-Identifier: GPL-2.0 */
/* What dm offers a target. A table has one line. */
#ifndef HOST_LINUX_DEVICE_MAPPER_H
#define HOST_LINUX_DEVICE_MAPPER_H

#include "blkdev.h"

#define DM_NAME "device-mapper"
#define DM_TARGET_NOWAIT 1

enum {
	DM_MAPIO_SUBMITTED,
	DM_MAPIO_REMAPPED,
	DM_MAPIO_KILL,
	DM_ENDIO_DONE = 0,
};

typedef enum {
	STATUSTYPE_INFO,
	STATUSTYPE_TABLE,
	STATUSTYPE_IMA,
} status_type_t;

struct dm_dev {
	struct block_device *bdev;
	char name[16];
};

struct dm_target {
	struct dm_table *table;
	struct target_type *type;
	sector_t begin, len;
	u32 max_io_len;
	unsigned int num_flush_bios, num_discard_bios, num_write_zeroes_bios, per_io_data_size;
	bool flush_supported, discards_supported, limit_swap_bios;
	void *private;
	char *error;
};

typedef int (*iterate_devices_callout_fn)(struct dm_target *ti, struct dm_dev *dev, sector_t start,
					  sector_t length, void *data);

struct target_type {
	u64 features;
	const char *name;
	struct module *module;
	unsigned int version[3];
	int (*ctr)(struct dm_target *ti, unsigned int argc, char **argv);
	void (*dtr)(struct dm_target *ti);
	int (*map)(struct dm_target *ti, struct bio *bio);
	int (*end_io)(struct dm_target *ti, struct bio *bio, blk_status_t *status);
	void (*presuspend)(struct dm_target *ti);
	void (*presuspend_undo)(struct dm_target *ti);
	void (*postsuspend)(struct dm_target *ti);
	int (*preresume)(struct dm_target *ti);
	void (*resume)(struct dm_target *ti);
	void (*status)(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
		       unsigned int size);
	int (*message)(struct dm_target *ti, unsigned int argc, char **argv, char *result,
		       unsigned int size);
	int (*iterate_devices)(struct dm_target *ti, iterate_devices_callout_fn visit, void *data);
	void (*io_hints)(struct dm_target *ti, struct queue_limits *limits);
};

int dm_register_target(struct target_type *type);
void dm_unregister_target(struct target_type *type);
int dm_get_device(struct dm_target *ti, const char *path, unsigned int mode, struct dm_dev **dev);
void dm_put_device(struct dm_target *ti, struct dm_dev *dev);
struct mapped_device *dm_table_get_md(struct dm_table *table);
const char *dm_device_name(struct mapped_device *md);
struct gendisk *dm_disk(struct mapped_device *md);
#define dm_table_device_name(table) dm_device_name(dm_table_get_md(table))
#define dm_table_get_mode(table) ((void)(table), BLK_OPEN_READ | BLK_OPEN_WRITE)
#define dm_table_event(table) ((void)dm_table_get_md(table))
#define dm_target_offset(ti, sector) ((sector) - (ti)->begin)
int dm_set_target_max_io_len(struct dm_target *ti, sector_t sectors);

void *dm_per_bio_data(struct bio *bio, size_t size);
struct bio *dm_bio_from_per_bio_data(void *data, size_t size);
void dm_accept_partial_bio(struct bio *bio, unsigned int sectors);

struct dm_arg_set {
	unsigned int argc;
	char **argv;
};

struct dm_arg {
	unsigned int min, max;
	char *error;
};

const char *dm_shift_arg(struct dm_arg_set *args);
int dm_read_arg(const struct dm_arg *rule, struct dm_arg_set *args, unsigned int *value,
		char **error);

#define DMCRIT(format, ...) host_printk(2, DM_MSG_PREFIX ": " format, ##__VA_ARGS__)
#define DMERR(format, ...) host_printk(3, DM_MSG_PREFIX ": " format, ##__VA_ARGS__)
#define DMWARN(format, ...) host_printk(4, DM_MSG_PREFIX ": " format, ##__VA_ARGS__)
#define DMINFO(format, ...) host_printk(6, DM_MSG_PREFIX ": " format, ##__VA_ARGS__)
#define DMERR_LIMIT DMERR
#define DMWARN_LIMIT DMWARN
#define DMINFO_LIMIT DMINFO
#define DMEMIT(...) (sz += scnprintf(result + sz, maxlen - sz, __VA_ARGS__))
#define DMEMIT_TARGET_NAME_VERSION(type) DMEMIT("target_name=%s", (type)->name)

#endif
