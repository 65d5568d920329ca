// SPDX-License-Identifier: GPL-2.0
/*
 * What preresume does about the stamp and the log. Nothing is written until all
 * has been checked, and then only if there is something to replay.
 */

#include <linux/blkdev.h>
#include <linux/vmalloc.h>

#include "cache.h"
#include "format/replay.h"

struct loader {
	struct rc_cache *cache;
	struct rc_replay replay;
	atomic_t writes; /* in flight, plus one while more may come */
	struct completion written;
	int error;
};

static int refuse(struct rc_cache *cache, const char *cause)
{
	rc_error(cache, "%s", cause);
	return -EINVAL;
}

static int refuse_for(struct rc_cache *cache, enum rc_format_error error)
{
	bool io = rc_format_io_error(error);

	if (!io && error != RC_FORMAT_LOG_DAMAGED && error != RC_FORMAT_STAMP_DAMAGED)
		return refuse(cache, rc_format_strerror(error));
	rc_error(cache, "%s; if that lasts, see 'ramcachectl recover --salvage'",
		 rc_format_strerror(error));
	return io ? -EIO : -EINVAL;
}

static u64 blocks_of(struct block_device *bdev)
{
	return rc_block_of(bdev_nr_sectors(bdev));
}

static int check_without_log(struct rc_cache *cache)
{
	struct rc_stamp stamp;
	enum rc_format_error error = rc_log_find_stamp(cache, &stamp);

	if (error)
		return error == RC_FORMAT_NO_STAMP ? 0 : refuse_for(cache, error);
	if (stamp.state == RC_STAMP_TORN)
		return refuse_for(cache, RC_FORMAT_ORIGIN_TORN);
	if (stamp.state != RC_STAMP_CLEAN)
		return refuse(cache, "the stamp is unclean, and the table has no log to replay");
	return 0;
}

static int read_log(void *context, u64 block, u32 count, void *buffer)
{
	struct rc_logdev *dev = ((struct loader *)context)->cache->log.dev;
	int r = rc_logdev_read(dev, block, count, buffer);

	rc_logdev_forgive(dev);
	return r;
}

static int read_origin(void *context, u64 block, void *buffer)
{
	struct rc_cache *cache = ((struct loader *)context)->cache;
	int r = rc_origin_block_io(cache, REQ_OP_READ, block, cache->log.page);

	memcpy(buffer, page_address(cache->log.page), RC_BLOCK_SIZE);
	return r;
}

static void write_endio(struct bio *bio)
{
	struct loader *loader = bio->bi_private;

	if (bio->bi_status)
		WRITE_ONCE(loader->error, -EIO);
	bio_put(bio);
	if (atomic_dec_and_test(&loader->writes))
		complete(&loader->written);
}

static int write_origin(void *context, u64 sector, u32 sectors, const void *buffer)
{
	size_t bytes = (size_t)sectors << SECTOR_SHIFT;
	struct loader *loader = context;
	struct rc_origin *origin = &loader->cache->origin;
	struct bio *bio = bio_alloc_bioset(origin->bdev, PFN_UP(offset_in_page(buffer) + bytes),
					   REQ_OP_WRITE | REQ_SYNC, GFP_NOIO, &origin->bios);

	while (bytes) {
		size_t length = min_t(size_t, bytes, PAGE_SIZE - offset_in_page(buffer));

		__bio_add_page(bio, vmalloc_to_page(buffer), length, offset_in_page(buffer));
		buffer += length;
		bytes -= length;
	}
	bio->bi_iter.bi_sector = sector;
	bio->bi_private = loader;
	bio->bi_end_io = write_endio;
	atomic_inc(&loader->writes);
	submit_bio(bio);
	return 0;
}

static int wait_for_writes(void *context)
{
	struct loader *loader = context;

	if (!atomic_dec_and_test(&loader->writes))
		wait_for_completion_state(&loader->written, TASK_IDLE);
	atomic_set(&loader->writes, 1);
	cond_resched();
	return loader->error;
}

static int zero_origin(void *context, u64 sector, u32 sectors)
{
	struct loader *loader = context;

	return blkdev_issue_zeroout(loader->cache->origin.bdev, sector, sectors, GFP_NOIO, 0);
}

static int discard_origin(void *context, u64 sector, u32 sectors)
{
	struct block_device *bdev = ((struct loader *)context)->cache->origin.bdev;

	/* It was logged before the origin could refuse it, and promised nothing. */
	if (bdev_max_discard_sectors(bdev))
		blkdev_issue_discard(bdev, sector, sectors, GFP_NOIO);
	return 0;
}

static const struct rc_replay_ops replay_ops = {
	.read_log = read_log,
	.read_origin = read_origin,
	.write = write_origin,
	.wait = wait_for_writes,
	.zero = zero_origin,
	.discard = discard_origin,
};

/* The RAM of a peer that has rebooted. Anything else without our header is someone's data. */
static bool is_blank(struct loader *loader)
{
	const u32 blocks = RC_MIN_RING_BLOCKS + 1;
	struct rc_replay *replay = &loader->replay;

	return replay->log_blocks > replay->stamp->ring_blocks &&
	       !read_log(loader, 0, blocks, replay->buffer) &&
	       !memchr_inv(replay->buffer, 0, blocks * RC_BLOCK_SIZE);
}

/* A running system is not left suspended for the sake of a log that it can do without. */
static bool was_in_use(struct rc_cache *cache)
{
	return cache->log.devt == cache->binding.log->bd_dev;
}

static int replay_log(struct loader *loader)
{
	struct rc_replay *replay = &loader->replay;
	struct rc_cache *cache = loader->cache;
	struct rc_stamp stamp = *replay->stamp;
	enum rc_format_error error = rc_replay_check(replay);
	bool clean = stamp.state == RC_STAMP_CLEAN;

	cache->log.blank = clean && error == RC_FORMAT_NO_LOG && is_blank(loader);
	if (cache->log.blank)
		return 0;
	if (clean && error == RC_FORMAT_LOG_IO && was_in_use(cache)) {
		rc_log_lose(cache, -EIO);
		return 0;
	}
	if (error || clean)
		return error ? refuse_for(cache, error) : 0;
	if (!cache->binding.writable)
		return refuse(cache, "the log must be replayed, which a read-only table cannot do");

	error = rc_replay_apply(replay);
	if (error)
		return refuse_for(cache, error);
	rc_info(cache, "replayed %llu commits, %llu KiB", replay->end.seq - stamp.tail.seq,
		replay->blocks * (RC_BLOCK_SIZE / 1024));
	rc_stamp_retire(&stamp);
	return rc_origin_flush(cache) ?: rc_log_write_stamp(cache, &stamp);
}

static bool is_internal(struct rc_cache *cache)
{
	return cache->binding.log == cache->origin.bdev;
}

static u64 header_block(struct rc_cache *cache)
{
	return is_internal(cache) ? rc_stamp_block(cache->binding.sectors) + 1 : 0;
}

static int recover(struct rc_cache *cache)
{
	struct loader loader = {
		.cache = cache,
		.replay = {
			.ops = &replay_ops,
			.context = &loader,
			.stamp = &cache->log.stamp,
			.log_blocks = rc_excess(blocks_of(cache->binding.log), header_block(cache)),
			.buffer = vmalloc(RC_REPLAY_BUFFER_SIZE),
		},
		.writes = ATOMIC_INIT(1),
	};
	int r;

	if (!loader.replay.buffer)
		return -ENOMEM;
	init_completion(&loader.written);
	r = replay_log(&loader);
	vfree(loader.replay.buffer);
	return r;
}

static int load_stamp(struct rc_cache *cache)
{
	struct rc_stamp *stamp = &cache->log.stamp;
	enum rc_format_error error = rc_log_find_stamp(cache, stamp);

	if (error)
		return refuse_for(cache, error);
	if (stamp->sectors != cache->binding.sectors) {
		rc_error(cache, "the table's length is not the %llu sectors that were formatted",
			 stamp->sectors);
		return -EINVAL;
	}
	if (stamp->internal != is_internal(cache))
		return refuse(cache, stamp->internal ?
					     "the origin was formatted for an internal log" :
					     "the origin was formatted for a log device");
	return 0;
}

static int attach_device(struct rc_cache *cache)
{
	struct block_device *bdev = cache->binding.log;
	struct rc_log *log = &cache->log;
	bool must_replay = log->state == RC_LOG_SHUT && log->stamp.state != RC_STAMP_CLEAN;
	struct rc_log_place place = {
		.bdev = bdev,
		.first = header_block(cache),
		.timeout = is_internal(cache) ? NULL : &cache->settings.log_timeout,
		.origin = &cache->origin,
		.uuid = log->stamp.uuid,
	};

	if (rc_logdev_haunted(&place)) {
		if (must_replay)
			return refuse(cache, "the log has yet to answer I/O from its last use");
		rc_log_lose(cache, -ETIMEDOUT);
		return 0;
	}
	log->shares_disk = bdev->bd_disk == cache->origin.bdev->bd_disk;
	log->dev = rc_logdev_create(&place);
	if (log->dev)
		return 0;
	if (must_replay || !was_in_use(cache))
		return refuse(cache, "cannot open the log: it has gone, or memory is short");
	rc_log_lose(cache, -EIO);
	return 0;
}

static int load_with_log(struct rc_cache *cache)
{
	struct rc_log *log = &cache->log;
	int r;

	/* A drain failed, and left the log in use. Our memory is still the truth. */
	if (log->state != RC_LOG_SHUT)
		return attach_device(cache);

	r = load_stamp(cache) ?: attach_device(cache);
	if (!r && !log->lost)
		r = recover(cache);
	if (!r)
		log->devt = cache->binding.log->bd_dev;
	return r;
}

int rc_log_load(struct rc_cache *cache)
{
	struct rc_log *log = &cache->log;
	u64 blocks = cache->binding.log ? cache->settings.cache_bytes / RC_BLOCK_SIZE : 0;

	rc_log_unload(cache);
	if (!log->page)
		log->page = alloc_page(GFP_KERNEL);
	if (!log->page)
		return -ENOMEM;

	if (log->state == RC_LOG_SHUT) {
		log->lost = false;
		log->stamp_failed = false;
		if (rc_space_alloc(&log->space, blocks))
			return -ENOMEM;
	}
	return cache->binding.log ? load_with_log(cache) : check_without_log(cache);
}

void rc_log_unload(struct rc_cache *cache)
{
	cancel_work_sync(&cache->log.checkpoint_work);
	rc_logdev_destroy(cache->log.dev);
	cache->log.dev = NULL;
}

void rc_log_destroy(struct rc_cache *cache)
{
	rc_log_unload(cache);
	rc_space_alloc(&cache->log.space, 0);
	if (cache->log.page)
		put_page(cache->log.page);
}
