// SPDX-License-Identifier: GPL-2.0
/*
 * The block layer counts the requests of every disk, but tells a driver nothing of
 * what lies below a dm or md device. Sysfs does, in the device's "slaves" folder.
 * Nothing here is needed for correctness: what is missed is found the next time.
 */

#include <linux/part_stat.h>

#include "compat.h"
#include "origin/disks.h"

/* Volumes move between disks. */
#define FIND_AGAIN_MS 30000U

/* The inode keeps the structure and its counters, but neither the device nor its driver. */
static void add_disk_once(struct rc_disk_list *list, struct gendisk *disk)
{
	unsigned int i;

	for (i = 0; i < list->count; i++) {
		if (list->disks[i] == disk)
			return;
	}
	if (list->count == RC_MAX_DISKS)
		return;
	ihold(rc_bdev_inode(disk->part0));
	list->disks[list->count++] = disk;
}

static void put_disks(struct rc_disk_list *list)
{
	while (list->count)
		iput(rc_bdev_inode(list->disks[--list->count]->part0));
}

/* A device that queues requests itself, as multipath does, counts as a disk. */
static struct kernfs_node *get_slaves(struct gendisk *disk)
{
	struct kernfs_node *slaves = NULL;

	if (!mutex_trylock(&disk->open_mutex))
		return NULL;
	if (disk_live(disk) && !queue_is_mq(disk->queue))
		slaves = sysfs_get(disk->slave_dir->sd);
	mutex_unlock(&disk->open_mutex);
	return slaves;
}

/* Returns false if nothing lies below @disk. */
static bool add_lower_disks(struct rc_disk_list *stack, struct gendisk *disk)
{
	struct kernfs_node *slaves = get_slaves(disk), *link;
	struct class_dev_iter devices;
	struct device *device;
	bool any = false;

	if (!slaves)
		return false;
	class_dev_iter_init(&devices, disk_to_dev(disk)->class, NULL, NULL);
	while ((device = class_dev_iter_next(&devices))) {
		link = sysfs_get_dirent(slaves, dev_name(device));
		if (link) {
			add_disk_once(stack, dev_to_bdev(device)->bd_disk);
			sysfs_put(link);
			any = true;
		}
		cond_resched();
	}
	class_dev_iter_exit(&devices);
	sysfs_put(slaves);
	return any;
}

static unsigned long reads_done(const struct rc_disk_list *list)
{
	unsigned long sum = 0;
	unsigned int i;

	for (i = 0; i < list->count; i++)
		sum += part_stat_read(list->disks[i]->part0, ios[STAT_READ]);
	return sum;
}

static void find_work(struct work_struct *work)
{
	struct rc_disks *disks = container_of(work, struct rc_disks, find_work);
	struct rc_disk_list stack = {}, bottom = {};
	unsigned int i;

	add_disk_once(&stack, disks->top);
	for (i = 0; i < stack.count; i++) {
		if (!add_lower_disks(&stack, stack.disks[i]))
			add_disk_once(&bottom, stack.disks[i]);
	}
	put_disks(&stack);

	spin_lock(&disks->lock);
	stack = disks->list;
	disks->list = bottom;
	disks->reads_done = reads_done(&bottom);
	spin_unlock(&disks->lock);
	put_disks(&stack);
}

/*
 * A request in flight counts only for its partition. It may start on one CPU and end
 * on another, so a sum that races can be negative.
 */
static u32 in_flight(struct gendisk *disk, int direction)
{
	struct block_device *part;
	unsigned long index;
	long sum = 0;
	int cpu;

	rcu_read_lock();
	xa_for_each(&disk->part_tbl, index, part) {
		for_each_possible_cpu(cpu)
			sum += part_stat_local_read_cpu(part, in_flight[direction], cpu);
	}
	rcu_read_unlock();
	return max(sum, 0L);
}

struct rc_disk_load rc_disks_look(struct rc_disks *disks, u64 now_ms)
{
	struct rc_disk_load load = {};
	unsigned int i;

	if (now_ms >= disks->find_at) {
		disks->find_at = now_ms + FIND_AGAIN_MS;
		queue_work(system_long_wq, &disks->find_work);
	}

	spin_lock(&disks->lock);
	for (i = 0; i < disks->list.count; i++) {
		load.in_flight[READ] += in_flight(disks->list.disks[i], READ);
		load.in_flight[WRITE] += in_flight(disks->list.disks[i], WRITE);
	}
	load.reads_done = reads_done(&disks->list) - disks->reads_done;
	disks->reads_done += load.reads_done;
	spin_unlock(&disks->lock);
	return load;
}

void rc_disks_init(struct rc_disks *disks, struct block_device *origin)
{
	disks->top = origin->bd_disk;
	spin_lock_init(&disks->lock);
	INIT_WORK(&disks->find_work, find_work);
}

void rc_disks_destroy(struct rc_disks *disks)
{
	cancel_work_sync(&disks->find_work);
	put_disks(&disks->list);
}
