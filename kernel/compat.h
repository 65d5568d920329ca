/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that differs between the kernels that the module builds on. */
#ifndef RC_COMPAT_H
#define RC_COMPAT_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>
#include <linux/shrinker.h>
#include <linux/slab.h>
#include <linux/version.h>

#define RC_RELEASE(major, minor, patch) (1000000 * (major) + 1000 * (minor) + (patch))
#define RC_KERNEL RC_RELEASE(LINUX_VERSION_MAJOR, LINUX_VERSION_PATCHLEVEL, LINUX_VERSION_SUBLEVEL)
#define RC_SINCE(major, minor, patch) (RC_RELEASE(major, minor, patch) <= RC_KERNEL)

/*
 * dm used to drop the error of a PREFLUSH and write its payload anyway. Only
 * the releases named here are known to have the fix.
 */
#define RC_DM_REPORTS_PREFLUSH                          \
	((RC_SINCE(6, 1, 194) && !RC_SINCE(6, 2, 0)) || \
	 (RC_SINCE(6, 12, 121) && !RC_SINCE(6, 13, 0)))

static inline bool rc_table_writable(struct dm_table *table)
{
#ifdef BLK_OPEN_WRITE
	return dm_table_get_mode(table) & BLK_OPEN_WRITE;
#else
	return dm_table_get_mode(table) & FMODE_WRITE;
#endif
}

static inline void rc_set_max_discard(struct queue_limits *limits, unsigned int sectors)
{
	limits->max_hw_discard_sectors = sectors;
#if !RC_SINCE(6, 9, 0)
	limits->max_discard_sectors = sectors;
#endif
}

/* Keep a block device open, without claiming it. The handle may be an ERR_PTR. */
static inline void *rc_bdev_hold(struct block_device *bdev)
{
#if RC_SINCE(6, 9, 0)
	return bdev_file_open_by_dev(bdev->bd_dev, BLK_OPEN_READ, NULL, NULL);
#else
	return blkdev_get_by_dev(bdev->bd_dev, FMODE_READ, NULL);
#endif
}

static inline void rc_bdev_release(void *handle)
{
#if RC_SINCE(6, 9, 0)
	bdev_fput(handle);
#else
	blkdev_put(handle, FMODE_READ);
#endif
}

typedef unsigned long (*rc_shrink_fn)(struct shrinker *, struct shrink_control *);

#if RC_SINCE(6, 7, 0)

static inline void *rc_shrinker_data(struct shrinker *shrinker)
{
	return shrinker->private_data;
}

static inline struct shrinker *rc_shrinker_create(rc_shrink_fn count, rc_shrink_fn scan, void *data)
{
	struct shrinker *shrinker = shrinker_alloc(0, "dm-ramcache");

	if (!shrinker)
		return NULL;
	shrinker->count_objects = count;
	shrinker->scan_objects = scan;
	shrinker->private_data = data;
	shrinker_register(shrinker);
	return shrinker;
}

static inline void rc_shrinker_destroy(struct shrinker *shrinker)
{
	shrinker_free(shrinker);
}

#else

struct rc_shrinker {
	struct shrinker shrinker;
	void *data;
};

static inline void *rc_shrinker_data(struct shrinker *shrinker)
{
	return container_of(shrinker, struct rc_shrinker, shrinker)->data;
}

static inline struct shrinker *rc_shrinker_create(rc_shrink_fn count, rc_shrink_fn scan, void *data)
{
	struct rc_shrinker *wrapper = kzalloc(sizeof(*wrapper), GFP_KERNEL);

	if (!wrapper)
		return NULL;
	wrapper->shrinker.count_objects = count;
	wrapper->shrinker.scan_objects = scan;
	wrapper->shrinker.seeks = DEFAULT_SEEKS;
	wrapper->data = data;
	if (register_shrinker(&wrapper->shrinker, "dm-ramcache")) {
		kfree(wrapper);
		return NULL;
	}
	return &wrapper->shrinker;
}

static inline void rc_shrinker_destroy(struct shrinker *shrinker)
{
	if (!shrinker)
		return;
	unregister_shrinker(shrinker);
	kfree(container_of(shrinker, struct rc_shrinker, shrinker));
}

#endif

#endif
