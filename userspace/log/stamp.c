// SPDX-License-Identifier: GPL-2.0
/*
 * A stamp records the size that it follows, so a block is the stamp only if it
 * also stands where it says. That tells it from a copy in a log or in an image
 * that a user keeps on the origin.
 */
#include <stdlib.h>

#include "log/filesystem.h"
#include "log/stamp.h"

#define SEARCH_STEP_BLOCKS 256U
/* What stamp_find() reads in each of two places: 16 MiB, a tenth of a second on a disk. */
#define QUICK_SEARCH_BLOCKS 4096U

enum rc_format_error stamp_read(const struct volume *origin, u64 sectors, struct rc_stamp *stamp)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];
	enum rc_format_error error;

	if (rc_stamp_block(sectors) >= volume_blocks(origin))
		return RC_FORMAT_NO_STAMP;
	if (volume_read_block(origin, rc_stamp_block(sectors), block))
		return RC_FORMAT_ORIGIN_IO;
	error = rc_stamp_decode(stamp, block);
	if (!error && rc_stamp_block(stamp->sectors) != rc_stamp_block(sectors))
		return RC_FORMAT_NO_STAMP;
	return error;
}

enum rc_format_error locator_read(const struct volume *origin, u64 *sectors)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	if (!volume_blocks(origin))
		return RC_FORMAT_NO_STAMP;
	if (volume_read_block(origin, rc_locator_block(origin->bytes / RC_SECTOR_SIZE), block))
		return RC_FORMAT_ORIGIN_IO;
	return rc_locator_decode(sectors, block);
}

enum rc_format_error header_read(const struct volume *log, u64 block, struct rc_header *header)
{
	_Alignas(RC_BLOCK_SIZE) u8 buffer[RC_BLOCK_SIZE];

	if (block >= volume_blocks(log))
		return RC_FORMAT_NO_LOG;
	if (volume_read_block(log, block, buffer))
		return RC_FORMAT_LOG_IO;
	return rc_header_decode(header, buffer);
}

/* Look through the blocks from @first to before @end, the last one first. */
static enum rc_format_error search(const struct volume *origin, u64 first, u64 end,
				   struct rc_stamp *stamp)
{
	u8 *buffer = volume_buffer(SEARCH_STEP_BLOCKS * RC_BLOCK_SIZE);
	enum rc_format_error error = RC_FORMAT_NO_STAMP;

	end = rc_min(end, volume_blocks(origin));
	while (end > first && error == RC_FORMAT_NO_STAMP) {
		u64 count = rc_min(end - first, SEARCH_STEP_BLOCKS);

		end -= count;
		if (volume_read(origin, end * RC_BLOCK_SIZE, count * RC_BLOCK_SIZE, buffer))
			error = RC_FORMAT_ORIGIN_IO;
		while (count-- && error == RC_FORMAT_NO_STAMP) {
			if (!rc_stamp_decode(stamp, buffer + count * RC_BLOCK_SIZE) &&
			    rc_stamp_block(stamp->sectors) == end + count)
				error = RC_FORMAT_OK;
		}
	}
	free(buffer);
	return error;
}

static enum rc_format_error search_quickly(const struct volume *origin, struct rc_stamp *stamp)
{
	u64 end = volume_blocks(origin);
	enum rc_format_error error;
	u64 first;

	error = search(origin, rc_excess(end, QUICK_SEARCH_BLOCKS), end, stamp);
	if (error != RC_FORMAT_NO_STAMP)
		return error;
	first = filesystem_bytes(origin) / RC_BLOCK_SIZE;
	return first ? search(origin, first, first + QUICK_SEARCH_BLOCKS, stamp) : error;
}

enum rc_format_error stamp_find(const struct volume *origin, struct rc_stamp *stamp)
{
	enum rc_format_error error, searched;
	u64 sectors;

	error = locator_read(origin, &sectors);
	if (!error)
		return stamp_read(origin, sectors, stamp);
	if (error == RC_FORMAT_STAMP_NEWER)
		return error;
	searched = search_quickly(origin, stamp);
	return searched == RC_FORMAT_NO_STAMP ? error : searched;
}

enum rc_format_error stamp_search(const struct volume *origin, struct rc_stamp *stamp)
{
	return search(origin, 0, volume_blocks(origin), stamp);
}

static int write_durably(const struct volume *volume, u64 block, const void *buffer)
{
	return volume_write_block(volume, block, buffer) ?: volume_flush(volume);
}

int stamp_write(const struct volume *origin, const struct rc_stamp *stamp)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	rc_stamp_encode(stamp, block);
	return write_durably(origin, rc_stamp_block(stamp->sectors), block);
}

int locator_write(const struct volume *origin, const struct rc_stamp *stamp)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	rc_locator_encode(stamp->sectors, block);
	return write_durably(origin, rc_locator_block(origin->bytes / RC_SECTOR_SIZE), block);
}

int header_write(const struct volume *log, const struct rc_stamp *stamp)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	rc_header_encode(stamp, 0, block);
	return write_durably(log, header_block(stamp), block);
}
