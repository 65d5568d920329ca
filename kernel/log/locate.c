// SPDX-License-Identifier: GPL-2.0
/* Where the stamp is. */

#include <linux/blkdev.h>

#include "cache.h"

static enum rc_format_error read_stamp(struct rc_cache *cache, u64 sectors, struct rc_stamp *stamp)
{
	if (rc_stamp_block(sectors) >= rc_block_of(bdev_nr_sectors(cache->origin.bdev)))
		return RC_FORMAT_NO_STAMP;
	return rc_log_read_stamp(cache, sectors, stamp);
}

static enum rc_format_error read_locator(struct rc_cache *cache, u64 *sectors)
{
	u64 origin_sectors = bdev_nr_sectors(cache->origin.bdev);
	struct page *page = cache->log.page;

	if (origin_sectors <= RC_MIN_SECTORS)
		return RC_FORMAT_NO_STAMP;
	if (rc_origin_block_io(cache, REQ_OP_READ, rc_locator_block(origin_sectors), page))
		return RC_FORMAT_ORIGIN_IO;
	return rc_locator_decode(sectors, page_address(page));
}

/* Look after the table's last sector, and else where the locator says. */
enum rc_format_error rc_log_find_stamp(struct rc_cache *cache, struct rc_stamp *stamp)
{
	enum rc_format_error first = read_stamp(cache, cache->binding.sectors, stamp), error;
	u64 sectors;

	if (first != RC_FORMAT_NO_STAMP && first != RC_FORMAT_ORIGIN_IO)
		return first;
	error = read_locator(cache, &sectors);
	if (error == RC_FORMAT_STAMP_NEWER)
		return error;
	if (error && cache->binding.log)
		return first;
	if (error) {
		/* Nothing says that it was ever formatted, and a bad sector must not bar a disk. */
		if (error == RC_FORMAT_ORIGIN_IO || first == RC_FORMAT_ORIGIN_IO)
			DMWARN("%s: cannot read the origin to look for a stamp", rc_name(cache));
		return RC_FORMAT_NO_STAMP;
	}

	/* A stamp inside the table's own sectors has been overwritten on purpose. */
	error = read_stamp(cache, sectors, stamp);
	if (error == RC_FORMAT_NO_STAMP && sectors >= cache->binding.sectors)
		return RC_FORMAT_STAMP_DAMAGED;
	return error;
}
