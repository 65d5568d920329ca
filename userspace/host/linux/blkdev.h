/* SPDX-License-Identifier: GPL-2.0 */
/* Whole disks, without partitions or zones. Merging is left to the disks, so plugs do nothing. */
#ifndef HOST_LINUX_BLKDEV_H
#define HOST_LINUX_BLKDEV_H

#include "bio.h"
#include "device.h"
#include "spinlock.h"

#define BLK_OPEN_READ 1U
#define BLK_OPEN_WRITE 2U
#define MAJOR(devt) ((unsigned int)((devt) >> 20))
#define MINOR(devt) ((unsigned int)((devt)&0xfffff))

struct gendisk {
	union {
		struct block_device *part0, *part_tbl;
	};
	struct mutex open_mutex;
	struct kobject *slave_dir;
};

struct block_device {
	dev_t bd_dev;
	struct device bd_device;
	struct inode *bd_inode;
	struct gendisk *bd_disk;
	struct host_disk *disk;
	unsigned int openers;
};

struct queue_limits {
	unsigned int max_sectors, max_hw_sectors, max_dev_sectors;
	unsigned int discard_granularity, max_discard_sectors, max_hw_discard_sectors;
};

struct blk_plug {
	bool unused;
};

#define blk_start_plug(plug) ((void)(plug))
#define blk_finish_plug(plug) ((void)(plug))

#define disk_devt(gendisk) ((gendisk)->part0->bd_dev)
#define disk_to_dev(gendisk) (&(gendisk)->part0->bd_device)
#define dev_to_bdev(pointer) container_of(pointer, struct block_device, bd_device)
#define ihold(inode) ((void)(inode))
#define iput(inode) ((void)(inode))
#define disk_live(gendisk) true
#define queue_is_mq(queue) true
#define xa_for_each(table, index, part) for ((index) = 0, (part) = *(table); !(index); (index)++)
#define STAT_READ 0
#define part_stat_read(bdev, field) ((bdev)->disk->stats.field)
#define part_stat_local_read_cpu(bdev, field, cpu) part_stat_read(bdev, field)
#define get_start_sect(bdev) ((sector_t)0)
#define bdev_is_zoned(bdev) false
#define bdev_nr_sectors(bdev) ((sector_t)(bdev)->disk->sectors)
#define bdev_logical_block_size(bdev) ((bdev)->disk->sector_size ?: SECTOR_SIZE)
#define bdev_write_cache(bdev) ((bdev)->disk->write_cache)
#define bdev_nonrot(bdev) (!(bdev)->disk->rotational)
#define bdev_max_discard_sectors(bdev) ((bdev)->disk->discards ? UINT_MAX >> SECTOR_SHIFT : 0)
#define bdev_discard_granularity(bdev) ((bdev)->disk->discard_granule)
#define bdev_discard_alignment(bdev) 0U
#define bdev_max_segments(bdev) ((void)(bdev), 128U)
#define bdev_io_min(bdev) bdev_logical_block_size(bdev)
#define bdev_io_opt(bdev) ((void)(bdev), 0U)
#define bdev_write_zeroes_sectors(bdev) ((bdev)->disk->zeroes ? UINT_MAX >> SECTOR_SHIFT : 0)

void *bdev_file_open_by_dev(dev_t devt, unsigned int mode, void *holder, const void *operations);
void fput(void *file);

void submit_bio(struct bio *bio);
#define submit_bio_noacct(bio) submit_bio(bio)
int submit_bio_wait(struct bio *bio);
int blkdev_issue_flush(struct block_device *bdev);
int blkdev_issue_discard(struct block_device *bdev, sector_t sector, sector_t sectors, gfp_t gfp);
int blkdev_issue_zeroout(struct block_device *bdev, sector_t sector, sector_t sectors, gfp_t gfp,
			 unsigned int flags);
#define trace_block_bio_remap(bio, devt, sector) ((void)(sector))

#endif
