// SPDX-License-Identifier: GPL-2.0
/* Finding the stamp, and keeping it easy to find. format/search.c knows where to look. */

#include <linux/blkdev.h>
#include <linux/highmem.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "log/known.h"
#include "log/log.h"

/* The search reads 256 KiB at a time, if memory allows. */
#define BUFFER_BLOCKS 64U

/* A locator that could not be written is tried again this often. */
#define LOCATOR_RETRY_MS 10000U

struct reader {
	struct rc_log *log;
	u8 *buffer; /* NULL to make do with the log's page */
};

static int read_blocks(void *context, u64 block, u32 count)
{
	struct reader *reader = context;
	struct rc_origin *origin = reader->log->origin;
	struct bio *bio;
	u32 i;
	int r;

	if (!reader->buffer)
		return rc_origin_block_io(reader->log->origin, REQ_OP_READ, block,
					  reader->log->page);

	bio = bio_alloc_bioset(origin->bdev, count, REQ_OP_READ | REQ_SYNC | REQ_META, GFP_NOIO,
			       &origin->bios);
	bio->bi_iter.bi_sector = rc_sector_of(block);
	for (i = 0; i < count; i++) {
		void *data = reader->buffer + i * RC_BLOCK_SIZE;

		rc_bio_add(bio, vmalloc_to_page(data), RC_BLOCK_SIZE, offset_in_page(data));
	}
	r = submit_bio_wait(bio);
	bio_put(bio);
	invalidate_kernel_vmap_range(reader->buffer, count * RC_BLOCK_SIZE);
	return r;
}

/* A table with a log says where the stamp is. The search can only explain why it is wrong. */
static enum rc_format_error find_for_log(struct rc_log *log, struct rc_search *search,
					 struct rc_stamp *stamp)
{
	enum rc_format_error error = rc_search_at(search, search->table_sectors, stamp);

	if (error == RC_FORMAT_NO_STAMP)
		return rc_search_stamp(search, stamp);
	if (!error)
		log->user_sectors = stamp->sectors;
	return error;
}

/* What a cache has served once is its user's, who may keep a formatted volume there. */
static enum rc_format_error find_without_log(struct rc_log *log, struct rc_search *search,
					     struct rc_stamp *stamp)
{
	enum rc_format_error error = RC_FORMAT_NO_STAMP;

	search->user_sectors = log->user_sectors;
	if (log->ctx->settings.check_stamp)
		error = rc_search_stamp(search, stamp);
	/* Nothing says that it was ever formatted, and a bad sector must not bar a disk. */
	if (error == RC_FORMAT_NO_STAMP && search->failures)
		DMWARN("%s: cannot read the origin to look for a stamp", rc_name(log->ctx));
	if (error == RC_FORMAT_NO_STAMP || (!error && stamp->state == RC_STAMP_CLEAN))
		log->user_sectors = max(search->user_sectors, search->table_sectors);
	return error;
}

enum rc_format_error rc_log_find_stamp(struct rc_log *log, struct rc_stamp *stamp)
{
	struct reader reader = { log, vmalloc(BUFFER_BLOCKS * RC_BLOCK_SIZE) };
	struct rc_known_sizes *known = rc_known_sizes_copy();
	struct rc_search search = {
		.read = read_blocks,
		.context = &reader,
		.buffer = reader.buffer ?: page_address(log->page),
		.buffer_blocks = reader.buffer ? BUFFER_BLOCKS : 1,
		.origin_sectors = bdev_nr_sectors(log->origin->bdev),
		.table_sectors = log->ctx->binding.sectors,
		.known = known->size,
		.nr_known = known->count,
	};
	enum rc_format_error error = log->ctx->binding.log ? find_for_log(log, &search, stamp) :
							     find_without_log(log, &search, stamp);

	log->located_sectors = 0;
	log->locate_at = 0;
	kfree(known);
	vfree(reader.buffer);
	return error;
}

static int write_locator(struct rc_log *log, u64 block)
{
	void *locator = page_address(log->page);
	u64 sectors;

	/* The origin has shrunk, and its last block is in use. */
	if (block < rc_stamp_area_end(&log->stamp))
		return 0;
	if (!rc_origin_block_io(log->origin, REQ_OP_READ, block, log->page) &&
	    !rc_locator_decode(&sectors, locator) && sectors == log->stamp.sectors)
		return 0;
	rc_locator_encode(log->stamp.sectors, locator);
	return rc_origin_block_io(log->origin, REQ_OP_WRITE | REQ_FUA, block, log->page);
}

void rc_log_keep_locator(struct rc_log *log)
{
	u64 sectors = bdev_nr_sectors(log->origin->bdev);
	int r;

	if (likely(sectors == log->located_sectors) || sectors <= RC_MIN_SECTORS ||
	    rc_now_ms() < log->locate_at)
		return;

	rc_lock_across_io(&log->stamp_lock);
	r = write_locator(log, rc_locator_block(sectors));
	mutex_unlock(&log->stamp_lock);
	if (r) {
		rc_error_limit(log->ctx, "cannot write the locator at the origin's end: error %d",
			       r);
		log->locate_at = rc_now_ms() + LOCATOR_RETRY_MS;
	} else {
		log->located_sectors = sectors;
	}
}
