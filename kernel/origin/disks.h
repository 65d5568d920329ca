/* SPDX-License-Identifier: GPL-2.0 */
/* The whole disks below the origin, which other volumes may share, and what they are doing. */
#ifndef RC_DISKS_H
#define RC_DISKS_H

#include <linux/blkdev.h>
#include <linux/workqueue.h>

/* Of a larger stack, the devices nearest to the origin count. */
#define RC_MAX_DISKS 48U

struct rc_disk_list {
	struct gendisk *disks[RC_MAX_DISKS];
	unsigned int count;
};

struct rc_disks {
	struct gendisk *top;
	struct work_struct find_work;
	u64 find_at; /* ms */

	spinlock_t lock; /* guards the rest */
	struct rc_disk_list list;
	unsigned long reads_done; /* by all on the list, at the last look */
};

/* Everyone's requests, ours included. */
struct rc_disk_load {
	u32 in_flight[2]; /* READ and WRITE */
	u32 reads_done; /* since the last look */
};

void rc_disks_init(struct rc_disks *disks, struct block_device *origin);
void rc_disks_destroy(struct rc_disks *disks);

/* Does not sleep. Calls must not overlap. */
struct rc_disk_load rc_disks_look(struct rc_disks *disks, u64 now_ms);

#endif
