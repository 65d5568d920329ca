// SPDX-License-Identifier: GPL-2.0
/*
 * Even submitting a bio can block for good, so a log with a deadline has a
 * worker do that. A bio holds references to its pages. If I/O is still in flight
 * when the device is destroyed, it becomes a ghost, which keeps the module and
 * the block device in use, and frees itself when the last bio returns.
 */

#include <linux/blkdev.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "log/device.h"
#include "store/block.h"

/* A durable write of no more than this shows the log's latency. */
#define MAX_TIMED_BLOCKS 16U

struct rc_log_io {
	struct list_head list; /* idle, or waiting for the worker */
	struct rc_logdev *dev;
	struct page *own;
	unsigned int own_offset;
	struct bio bio;
	int direction;
	u64 issued_us; /* or 0 if it is not timed */
	unsigned int count;
	struct page *pages[RC_LOG_IO_BLOCKS]; /* a reference for each block */
	struct bio_vec vecs[RC_LOG_IO_BLOCKS];
};

struct rc_logdev {
	struct block_device *bdev;
	void *handle; /* NULL without a deadline, when no I/O can be left behind */
	u64 first;
	const u32 *timeout;
	struct rc_origin *origin; /* NULL with a deadline; or else our I/O counts as its traffic */
	dev_t origin_devt;
	u8 uuid[RC_UUID_SIZE];
	struct work_struct submit_work, free_work;
	struct list_head ghost; /* under ghosts_lock */

	wait_queue_head_t wait; /* its lock guards the rest */
	struct list_head idle, unsent;
	unsigned int in_flight;
	unsigned int writes; /* of those */
	u32 round_trip_us;
	int error;
	bool abandoned;
};

static struct workqueue_struct *log_queue;
static DEFINE_MUTEX(ghosts_lock);
static LIST_HEAD(ghosts);

int __init rc_logdev_module_init(void)
{
	log_queue = alloc_workqueue("ramcache-log", WQ_MEM_RECLAIM | WQ_HIGHPRI | RC_WQ_PERCPU, 0);
	return log_queue ? 0 : -ENOMEM;
}

void rc_logdev_module_exit(void)
{
	destroy_workqueue(log_queue);
}

/* Two paths to one log look like two devices, so go by whose log it is. */
static bool haunts(struct rc_logdev *ghost, const struct rc_log_place *place)
{
	bool same_log = ghost->origin_devt == place->origin->bdev->bd_dev ||
			!memcmp(ghost->uuid, place->uuid, RC_UUID_SIZE);

	return ghost->bdev->bd_dev == place->bdev->bd_dev || (same_log && READ_ONCE(ghost->writes));
}

bool rc_logdev_haunted(const struct rc_log_place *place)
{
	struct rc_logdev *dev;
	bool haunted = false;

	mutex_lock(&ghosts_lock);
	list_for_each_entry(dev, &ghosts, ghost)
		haunted |= haunts(dev, place);
	mutex_unlock(&ghosts_lock);
	return haunted;
}

static void free_device(struct rc_logdev *dev)
{
	struct rc_log_io *io, *next;

	cancel_work_sync(&dev->submit_work);
	list_for_each_entry_safe(io, next, &dev->idle, list) {
		if (io->own)
			put_page(io->own);
		kfree(io);
	}
	if (!IS_ERR_OR_NULL(dev->handle))
		rc_bdev_release(dev->handle);
	kfree(dev);
}

static void free_ghost(struct work_struct *work)
{
	struct rc_logdev *dev = container_of(work, struct rc_logdev, free_work);

	mutex_lock(&ghosts_lock);
	list_del(&dev->ghost);
	mutex_unlock(&ghosts_lock);

	/* Wait for io_endio() to let go. */
	spin_lock_irq(&dev->wait.lock);
	spin_unlock_irq(&dev->wait.lock);
	free_device(dev);
	module_put(THIS_MODULE);
}

void rc_logdev_destroy(struct rc_logdev *dev)
{
	bool abandoned;

	if (!dev)
		return;
	mutex_lock(&ghosts_lock);
	spin_lock_irq(&dev->wait.lock);
	abandoned = dev->in_flight;
	dev->abandoned = abandoned;
	spin_unlock_irq(&dev->wait.lock);
	if (abandoned) {
		__module_get(THIS_MODULE);
		list_add(&dev->ghost, &ghosts);
	}
	mutex_unlock(&ghosts_lock);

	if (!abandoned)
		free_device(dev);
}

static void note_round_trip(struct rc_logdev *dev, u64 us)
{
	us = min_t(u64, us, USEC_PER_SEC);
	WRITE_ONCE(dev->round_trip_us, dev->round_trip_us ? (7 * dev->round_trip_us + us) / 8 : us);
}

u32 rc_logdev_round_trip_us(struct rc_logdev *dev)
{
	return READ_ONCE(dev->round_trip_us);
}

static void io_endio(struct bio *bio)
{
	struct rc_log_io *io = container_of(bio, struct rc_log_io, bio);
	struct rc_logdev *dev = io->dev;
	unsigned long flags;
	unsigned int i;

	for (i = 0; i < io->count; i++)
		put_page(io->pages[i]);
	bio_uninit(bio);
	if (dev->origin)
		rc_origin_answered(dev->origin, io->direction);

	spin_lock_irqsave(&dev->wait.lock, flags);
	if (io->issued_us)
		note_round_trip(dev, rc_now_us() - io->issued_us);
	dev->writes -= io->direction == WRITE;
	dev->error = dev->error ?: blk_status_to_errno(bio->bi_status);
	list_add(&io->list, &dev->idle);
	if (!--dev->in_flight && dev->abandoned)
		queue_work(log_queue, &dev->free_work);
	wake_up_locked(&dev->wait);
	spin_unlock_irqrestore(&dev->wait.lock, flags);
}

static void submit_work(struct work_struct *work)
{
	struct rc_logdev *dev = container_of(work, struct rc_logdev, submit_work);
	unsigned int noio = memalloc_noio_save();
	struct rc_log_io *io;
	bool failed;

	for (;;) {
		spin_lock_irq(&dev->wait.lock);
		io = list_first_entry_or_null(&dev->unsent, struct rc_log_io, list);
		if (io)
			list_del(&io->list);
		failed = dev->error;
		spin_unlock_irq(&dev->wait.lock);
		if (!io)
			break;
		if (failed)
			bio_io_error(&io->bio);
		else
			submit_bio(&io->bio);
	}
	memalloc_noio_restore(noio);
}

struct rc_logdev *rc_logdev_create(const struct rc_log_place *place)
{
	struct rc_logdev *dev = kzalloc(sizeof(*dev), GFP_KERNEL);
	struct page *page = NULL;
	unsigned int i;

	if (!dev)
		return NULL;
	dev->bdev = place->bdev;
	dev->first = place->first;
	dev->timeout = place->timeout;
	dev->origin = place->timeout ? NULL : place->origin;
	dev->origin_devt = place->origin->bdev->bd_dev;
	memcpy(dev->uuid, place->uuid, RC_UUID_SIZE);
	INIT_WORK(&dev->submit_work, submit_work);
	INIT_WORK(&dev->free_work, free_ghost);
	init_waitqueue_head(&dev->wait);
	INIT_LIST_HEAD(&dev->idle);
	INIT_LIST_HEAD(&dev->unsent);

	for (i = 0; i < RC_LOG_DEPTH; i++) {
		struct rc_log_io *io = kzalloc(sizeof(*io), GFP_KERNEL);

		if (!io)
			goto bad;
		list_add(&io->list, &dev->idle);
		io->dev = dev;
		/* A large page serves several. */
		io->own_offset = i * RC_BLOCK_SIZE % PAGE_SIZE;
		if (io->own_offset)
			get_page(page);
		else
			page = alloc_page(GFP_KERNEL);
		io->own = page;
		if (!io->own)
			goto bad;
	}
	dev->handle = dev->timeout ? rc_bdev_hold(dev->bdev) : NULL;
	if (IS_ERR(dev->handle))
		goto bad;
	return dev;
bad:
	free_device(dev);
	return NULL;
}

static int wait_below(struct rc_logdev *dev, unsigned int depth)
{
	long timeout = dev->timeout ? (long)READ_ONCE(*dev->timeout) * HZ : MAX_SCHEDULE_TIMEOUT;
	int r;

	if (READ_ONCE(dev->error) != -ETIMEDOUT)
		wait_event_idle_timeout(dev->wait, READ_ONCE(dev->in_flight) < depth, timeout);

	spin_lock_irq(&dev->wait.lock);
	if (dev->in_flight >= depth)
		dev->error = -ETIMEDOUT;
	r = dev->error;
	spin_unlock_irq(&dev->wait.lock);
	return r;
}

int rc_logdev_wait(struct rc_logdev *dev)
{
	return wait_below(dev, 1);
}

struct rc_log_io *rc_log_io_begin(struct rc_logdev *dev, unsigned int depth)
{
	struct rc_log_io *io;

	/* After an error, let the others end, so that only a missed deadline leaves any. */
	if (wait_below(dev, depth))
		return ERR_PTR(rc_logdev_wait(dev));

	spin_lock_irq(&dev->wait.lock);
	io = list_first_entry(&dev->idle, struct rc_log_io, list);
	list_del(&io->list);
	dev->in_flight++;
	spin_unlock_irq(&dev->wait.lock);

	bio_init(&io->bio, dev->bdev, io->vecs, RC_LOG_IO_BLOCKS, 0);
	io->bio.bi_end_io = io_endio;
	io->count = 0;
	return io;
}

void rc_log_io_add(struct rc_log_io *io, struct page *page, unsigned int offset)
{
	get_page(page);
	io->pages[io->count++] = page;
	rc_bio_add(&io->bio, page, RC_BLOCK_SIZE, offset);
}

void *rc_log_io_add_own(struct rc_log_io *io)
{
	rc_log_io_add(io, io->own, io->own_offset);
	return page_address(io->own) + io->own_offset;
}

void rc_log_io_submit(struct rc_log_io *io, blk_opf_t opf, u64 block)
{
	struct rc_logdev *dev = io->dev;

	io->bio.bi_opf = opf | REQ_SYNC | REQ_IDLE;
	io->bio.bi_iter.bi_sector = io->count ? rc_sector_of(dev->first + block) : 0;
	io->issued_us = (opf & REQ_FUA) && io->count <= MAX_TIMED_BLOCKS ? rc_now_us() : 0;
	io->direction = bio_data_dir(&io->bio);

	spin_lock_irq(&dev->wait.lock);
	dev->writes += io->direction == WRITE;
	if (dev->timeout)
		list_add_tail(&io->list, &dev->unsent);
	spin_unlock_irq(&dev->wait.lock);

	if (dev->timeout) {
		queue_work(log_queue, &dev->submit_work);
	} else {
		rc_origin_asked(dev->origin, io->direction);
		submit_bio(&io->bio);
	}
}

void rc_logdev_forgive(struct rc_logdev *dev)
{
	spin_lock_irq(&dev->wait.lock);
	if (dev->error != -ETIMEDOUT)
		dev->error = 0;
	spin_unlock_irq(&dev->wait.lock);
}

int rc_logdev_read(struct rc_logdev *dev, u64 block, u32 count, void *buffer)
{
	u32 done = 0;
	int r;

	while (done < count) {
		struct rc_log_io *io = rc_log_io_begin(dev, RC_LOG_DEPTH);
		u64 start = block + done;

		if (IS_ERR(io))
			return PTR_ERR(io);
		for (; done < count && io->count < RC_LOG_IO_BLOCKS; done++) {
			void *data = buffer + done * RC_BLOCK_SIZE;

			rc_log_io_add(io, vmalloc_to_page(data), offset_in_page(data));
		}
		rc_log_io_submit(io, REQ_OP_READ, start);
	}
	r = rc_logdev_wait(dev);
	invalidate_kernel_vmap_range(buffer, count * RC_BLOCK_SIZE);
	return r;
}
