/* SPDX-License-Identifier: GPL-2.0 */
/* Everything that differs between the kernels that the module builds on. */
#ifndef RC_COMPAT_H
#define RC_COMPAT_H

#include <linux/blkdev.h>
#include <linux/device-mapper.h>
#include <linux/file.h>
#include <linux/shrinker.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/version.h>
#include <linux/workqueue.h>

/* The answers to probes.h */
#include <generated/dm-ramcache.h>

#define RC_RELEASE(major, minor, patch) (1000000 * (major) + 1000 * (minor) + (patch))
#define RC_KERNEL RC_RELEASE(LINUX_VERSION_MAJOR, LINUX_VERSION_PATCHLEVEL, LINUX_VERSION_SUBLEVEL)
#define RC_SINCE(major, minor, patch) (RC_RELEASE(major, minor, patch) <= RC_KERNEL)
#define RC_STABLE_SINCE(major, minor, patch) \
	(RC_SINCE(major, minor, patch) && !RC_SINCE(major, (minor) + 1, 0))

/*
 * dm used to drop the error of a PREFLUSH and write its payload anyway. The fix shows in no
 * header, so this alone goes by the version. A kernel that is not named is taken to lack it.
 */
#define RC_DM_REPORTS_PREFLUSH                                                           \
	(RC_SINCE(7, 4, 0) || RC_STABLE_SINCE(7, 3, 7) || RC_STABLE_SINCE(6, 12, 121) || \
	 RC_STABLE_SINCE(6, 1, 194))

#if RC_HAVE_WQ_PERCPU
#define RC_WQ_PERCPU WQ_PERCPU
#else
#define RC_WQ_PERCPU 0
#endif

/* How far @iter is into its current vector. */
static inline unsigned int rc_iter_offset(const struct bvec_iter *iter)
{
#if RC_HAVE_BI_OFFSET
	return iter->bi_offset;
#else
	return iter->bi_bvec_done;
#endif
}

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
	/* Newer kernels derive this one, and overwrite it. */
	limits->max_discard_sectors = sectors;
}

/* Let requests of @sectors through whole. The optional limits are 0 if they are not set. */
static inline void rc_raise_max_sectors(struct queue_limits *limits, unsigned int sectors)
{
	limits->max_hw_sectors = max(limits->max_hw_sectors, sectors);
	limits->max_sectors = max(limits->max_sectors, sectors);
	if (limits->max_dev_sectors)
		limits->max_dev_sectors = max(limits->max_dev_sectors, sectors);
#if RC_HAVE_MAX_USER_SECTORS
	if (limits->max_user_sectors)
		limits->max_user_sectors = max(limits->max_user_sectors, sectors);
#endif
}

#if !RC_HAVE_BDEV_NONROT
#define bdev_nonrot(bdev) (!bdev_rot(bdev))
#endif

static inline struct inode *rc_bdev_inode(struct block_device *bdev)
{
#if RC_HAVE_BDEV_MAPPING
	return bdev->bd_mapping->host;
#else
	return bdev->bd_inode;
#endif
}

/* Keep a block device open, without claiming it. The handle may be an ERR_PTR. */
static inline void *rc_bdev_hold(struct block_device *bdev)
{
#if RC_HAVE_BDEV_FILE
	return bdev_file_open_by_dev(bdev->bd_dev, BLK_OPEN_READ, NULL, NULL);
#elif RC_HAVE_BDEV_HANDLE
	return bdev_open_by_dev(bdev->bd_dev, BLK_OPEN_READ, NULL, NULL);
#elif RC_HAVE_BDEV_HOLDER_OPS
	return blkdev_get_by_dev(bdev->bd_dev, BLK_OPEN_READ, NULL, NULL);
#else
	return blkdev_get_by_dev(bdev->bd_dev, FMODE_READ, NULL);
#endif
}

static inline void rc_bdev_release(void *handle)
{
#if RC_HAVE_BDEV_FILE
	fput(handle);
#elif RC_HAVE_BDEV_HANDLE
	bdev_release(handle);
#elif RC_HAVE_BDEV_HOLDER_OPS
	blkdev_put(handle, NULL);
#else
	blkdev_put(handle, FMODE_READ);
#endif
}

/* Reclaim that does not hear of these pages goes on as if it had got none. */
static inline void rc_note_reclaimed(unsigned long pages)
{
#if RC_HAVE_ACCOUNT_RECLAIMED
	mm_account_reclaimed_pages(pages);
#else
	if (current->reclaim_state)
		current->reclaim_state->reclaimed_slab += pages;
#endif
}

typedef unsigned long (*rc_shrink_fn)(struct shrinker *, struct shrink_control *);

#if RC_HAVE_SHRINKER_ALLOC

static inline void *rc_shrinker_data(struct shrinker *shrinker)
{
	return shrinker->private_data;
}

static inline struct shrinker *rc_shrinker_create(rc_shrink_fn count, rc_shrink_fn scan, void *data)
{
	struct shrinker *shrinker = shrinker_alloc(SHRINKER_NUMA_AWARE, "dm-ramcache");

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

#if !RC_HAVE_SHRINKER_NAME
#define register_shrinker(shrinker, ...) register_shrinker(shrinker)
#endif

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
	wrapper->shrinker.flags = SHRINKER_NUMA_AWARE;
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
