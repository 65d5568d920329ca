// SPDX-License-Identifier: GPL-2.0
/*
 * What preresume does about the stamp and the log. Nothing is written until all
 * has been checked, and then only if there is something to replay.
 */

#include <linux/blkdev.h>
#include <linux/vmalloc.h>

#include "format/replay.h"
#include "log/log.h"

struct loader {
	struct rc_log *log;
	struct rc_replay replay;
	atomic_t writes; /* in flight, plus one while more may come */
	struct completion written;
	int error;
};

static int refuse(struct rc_log *log, const char *cause)
{
	rc_error(log->ctx, "%s", cause);
	return -EINVAL;
}

static int refuse_for(struct rc_log *log, enum rc_format_error error)
{
	bool io = rc_format_io_error(error);

	if (!io && error != RC_FORMAT_LOG_DAMAGED && error != RC_FORMAT_STAMP_DAMAGED)
		return refuse(log, rc_format_strerror(error));
	rc_error(log->ctx, "%s; if that lasts, see 'ramcachectl recover --salvage'",
		 rc_format_strerror(error));
	return io ? -EIO : -EINVAL;
}

static u64 blocks_of(struct block_device *bdev)
{
	return rc_block_of(bdev_nr_sectors(bdev));
}

static int check_without_log(struct rc_log *log)
{
	struct rc_stamp stamp;
	enum rc_format_error error = rc_log_find_stamp(log, &stamp);

	if (error)
		return error == RC_FORMAT_NO_STAMP ? 0 : refuse_for(log, error);
	if (stamp.state == RC_STAMP_TORN)
		return refuse_for(log, RC_FORMAT_ORIGIN_TORN);
	if (stamp.state != RC_STAMP_CLEAN)
		return refuse(log, "the stamp is unclean, and the table has no log to replay");
	return 0;
}

static int read_log(void *context, u64 block, u32 count, void *buffer)
{
	struct rc_logdev *dev = ((struct loader *)context)->log->dev;
	int r = rc_logdev_read(dev, block, count, buffer);

	rc_logdev_forgive(dev);
	return r;
}

static int read_origin(void *context, u64 block, void *buffer)
{
	struct rc_log *log = ((struct loader *)context)->log;
	int r = rc_origin_block_io(log->origin, REQ_OP_READ, block, log->page);

	memcpy(buffer, page_address(log->page), RC_BLOCK_SIZE);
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
	struct rc_origin *origin = loader->log->origin;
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

	return blkdev_issue_zeroout(loader->log->origin->bdev, sector, sectors, GFP_NOIO, 0);
}

static int discard_origin(void *context, u64 sector, u32 sectors)
{
	struct block_device *bdev = ((struct loader *)context)->log->origin->bdev;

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
static bool was_in_use(struct rc_log *log)
{
	return log->devt == log->ctx->binding.log->bd_dev;
}

static int replay_log(struct loader *loader)
{
	struct rc_replay *replay = &loader->replay;
	struct rc_log *log = loader->log;
	struct rc_stamp stamp = *replay->stamp;
	enum rc_format_error error = rc_replay_check(replay);
	bool clean = stamp.state == RC_STAMP_CLEAN;
	u32 era;

	log->blank = clean && error == RC_FORMAT_NO_LOG && is_blank(loader);
	if (log->blank)
		return 0;
	if (clean && error == RC_FORMAT_LOG_IO && was_in_use(log)) {
		rc_log_lose(log, -EIO);
		return 0;
	}
	if (error || clean)
		return error ? refuse_for(log, error) : 0;
	if (!log->ctx->binding.writable)
		return refuse(log, "the log must be replayed, which a read-only table cannot do");

	era = rc_written_era(log->wb);
	error = rc_replay_apply(replay);
	if (error)
		return refuse_for(log, error);
	rc_info(log->ctx, "replayed %llu commits, %llu KiB", replay->end.seq - stamp.tail.seq,
		replay->blocks * (RC_BLOCK_SIZE / 1024));
	rc_stamp_retire(&stamp);
	return rc_written_flush(log->wb, era) ?: rc_log_write_stamp(log, &stamp);
}

static bool is_internal(struct rc_log *log)
{
	return log->ctx->binding.log == log->origin->bdev;
}

static u64 header_block(struct rc_log *log)
{
	return is_internal(log) ? rc_stamp_block(log->ctx->binding.sectors) + 1 : 0;
}

static int recover(struct rc_log *log)
{
	struct loader loader = {
		.log = log,
		.replay = {
			.ops = &replay_ops,
			.context = &loader,
			.stamp = &log->stamp,
			.log_blocks = rc_excess(blocks_of(log->ctx->binding.log), header_block(log)),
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

static int load_stamp(struct rc_log *log)
{
	struct rc_stamp *stamp = &log->stamp;
	enum rc_format_error error = rc_log_find_stamp(log, stamp);

	if (error)
		return refuse_for(log, error);
	if (stamp->sectors != log->ctx->binding.sectors) {
		rc_error(log->ctx, "the table's length is not the %llu sectors that were formatted",
			 stamp->sectors);
		return -EINVAL;
	}
	if (stamp->internal != is_internal(log))
		return refuse(log, stamp->internal ?
					   "the origin was formatted for an internal log" :
					   "the origin was formatted for a log device");
	return 0;
}

static int attach_device(struct rc_log *log)
{
	struct block_device *bdev = log->ctx->binding.log;
	bool must_replay = log->state == RC_LOG_SHUT && log->stamp.state != RC_STAMP_CLEAN;
	struct rc_log_place place = {
		.bdev = bdev,
		.first = header_block(log),
		.timeout = is_internal(log) ? NULL : &log->ctx->settings.log_timeout,
		.origin = log->origin,
		.uuid = log->stamp.uuid,
	};

	if (rc_logdev_haunted(&place)) {
		if (must_replay)
			return refuse(log, "the log has yet to answer I/O from its last use");
		rc_log_lose(log, -ETIMEDOUT);
		return 0;
	}
	log->shares_disk = bdev->bd_disk == log->origin->bdev->bd_disk;
	log->dev = rc_logdev_create(&place);
	if (log->dev)
		return 0;
	if (must_replay || !was_in_use(log))
		return refuse(log, "cannot open the log: it has gone, or memory is short");
	rc_log_lose(log, -EIO);
	return 0;
}

static int load_with_log(struct rc_log *log)
{
	int r;

	/* A drain failed, and left the log in use. Our memory is still the truth. */
	if (log->state != RC_LOG_SHUT)
		return attach_device(log);

	r = load_stamp(log) ?: attach_device(log);
	if (!r && !log->lost)
		r = recover(log);
	if (!r)
		log->devt = log->ctx->binding.log->bd_dev;
	return r;
}

int rc_log_load(struct rc_log *log)
{
	u64 blocks = log->ctx->binding.log ? log->ctx->settings.cache_bytes / RC_BLOCK_SIZE : 0;

	rc_log_unload(log);
	if (!log->page)
		log->page = alloc_page(GFP_KERNEL);
	if (!log->page)
		return -ENOMEM;

	if (log->state == RC_LOG_SHUT) {
		log->lost = false;
		log->stamp_failed = false;
		if (rc_filter_alloc(&log->space->filter, blocks))
			return -ENOMEM;
	}
	return log->ctx->binding.log ? load_with_log(log) : check_without_log(log);
}

void rc_log_unload(struct rc_log *log)
{
	cancel_work_sync(&log->checkpoint_work);
	rc_logdev_destroy(log->dev);
	log->dev = NULL;
}

void rc_log_destroy(struct rc_log *log)
{
	rc_log_unload(log);
	rc_filter_alloc(&log->space->filter, 0);
	if (log->page)
		put_page(log->page);
}
