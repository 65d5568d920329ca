// SPDX-License-Identifier: GPL-2.0
/* The tool's side of format/search.c, and the writes of format and recover. */
#include <stdlib.h>
#include <uuid.h>

#include "log/stamp.h"

#define SEARCH_STEP_BLOCKS 256U
/* What stamp_find() reads at the origin's end: 16 MiB, a tenth of a second on a disk. */
#define TAIL_BLOCKS 4096U
/* With 256 MiB unreadable, the device has gone, and reading on could take days. */
#define MAX_BAD_BLOCKS 65536U

struct searcher {
	struct rc_search search;
	const struct volume *origin;
	u8 *buffer;
};

static int read_blocks(void *context, u64 block, u32 count)
{
	struct searcher *searcher = context;

	return volume_read(searcher->origin, block * RC_BLOCK_SIZE, count * RC_BLOCK_SIZE,
			   searcher->buffer);
}

static struct rc_search *begin_search(struct searcher *searcher, const struct volume *origin,
				      u8 *buffer, u32 blocks)
{
	searcher->origin = origin;
	searcher->buffer = buffer;
	searcher->search = (struct rc_search){
		.read = read_blocks,
		.context = searcher,
		.buffer = buffer,
		.buffer_blocks = blocks,
		.origin_sectors = origin->bytes / RC_SECTOR_SIZE,
	};
	return &searcher->search;
}

enum rc_format_error stamp_read(const struct volume *origin, u64 sectors, struct rc_stamp *stamp)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];
	struct searcher searcher;

	return rc_search_at(begin_search(&searcher, origin, block, 1), sectors, stamp);
}

enum rc_format_error locator_read(const struct volume *origin, u64 *sectors)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];
	struct searcher searcher;

	return rc_search_locator(begin_search(&searcher, origin, block, 1), sectors);
}

struct rc_contents contents_read(const struct volume *origin)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];
	struct searcher searcher;

	return rc_search_contents(begin_search(&searcher, origin, block, 1));
}

static void identify(struct pairing *pairing, const struct volume *origin)
{
	if (S_ISBLK(origin->stat.st_mode))
		pairing_identify(pairing, origin->stat.st_rdev);
}

/*
 * This may be a recorded origin under a new name, or a new volume in a deleted
 * one's place. Only an unclean stamp is reason to fear the first.
 */
static enum rc_format_error try_others_sizes(struct rc_search *search, struct rc_stamp *stamp)
{
	struct rc_known_size known[RC_MAX_KNOWN_SIZES];
	enum rc_format_error error;

	search->known = known;
	search->nr_known = pairings_sizes(NULL, known);
	search->tail_blocks = 0;
	error = rc_search_stamp(search, stamp);
	search->known = NULL;
	return !error && stamp->state == RC_STAMP_CLEAN ? RC_FORMAT_NO_STAMP : error;
}

enum rc_format_error stamp_find_beyond(const struct volume *origin, u64 user_sectors,
				       struct rc_stamp *stamp)
{
	u8 *buffer = volume_buffer(SEARCH_STEP_BLOCKS * RC_BLOCK_SIZE);
	struct rc_known_size known[RC_MAX_KNOWN_SIZES];
	struct searcher searcher;
	struct rc_search *search = begin_search(&searcher, origin, buffer, SEARCH_STEP_BLOCKS);
	enum rc_format_error error;
	struct pairing key = {};

	identify(&key, origin);
	search->known = known;
	search->nr_known = pairings_sizes(&key, known);
	search->tail_blocks = TAIL_BLOCKS;
	search->user_sectors = user_sectors;
	search->table_sectors = user_sectors;
	error = rc_search_stamp(search, stamp);
	if (error == RC_FORMAT_NO_STAMP)
		error = try_others_sizes(search, stamp);
	free(buffer);
	return error == RC_FORMAT_NO_STAMP && search->failures ? RC_FORMAT_ORIGIN_IO : error;
}

enum rc_format_error stamp_find(const struct volume *origin, struct rc_stamp *stamp)
{
	return stamp_find_beyond(origin, 0, stamp);
}

struct pairing stamp_pairing(const struct volume *origin, const struct rc_stamp *stamp)
{
	struct pairing pairing = { .size.sectors = stamp->sectors };
	u64 claimed = contents_read(origin).sectors;

	uuid_unparse_lower(stamp->uuid, pairing.uuid);
	if (rc_stamp_block(claimed) > rc_stamp_block(stamp->sectors))
		pairing.size.claimed = claimed;
	identify(&pairing, origin);
	return pairing;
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

/*
 * All of a stamp lies in its block's first sector, so after a failure only those
 * are read. Returns how many are unreadable, and leaves their blocks zeroed.
 */
static u64 read_candidates(const struct volume *origin, u64 block, u64 count, u8 *buffer)
{
	u64 bad = 0;

	if (!volume_read(origin, block * RC_BLOCK_SIZE, count * RC_BLOCK_SIZE, buffer))
		return 0;
	memset(buffer, 0, count * RC_BLOCK_SIZE);
	for (; count--; block++, buffer += RC_BLOCK_SIZE) {
		if (volume_read(origin, block * RC_BLOCK_SIZE, origin->sector_size, buffer)) {
			memset(buffer, 0, origin->sector_size);
			bad++;
		}
	}
	return bad;
}

enum rc_format_error stamp_search(const struct volume *origin, struct rc_stamp *stamp)
{
	u8 *buffer = volume_buffer(SEARCH_STEP_BLOCKS * RC_BLOCK_SIZE);
	u64 first = rc_stamp_block(contents_read(origin).sectors);
	u64 end = volume_blocks(origin), bad = 0;
	bool found = false;

	while (end > first && !found && bad < MAX_BAD_BLOCKS) {
		u64 count = rc_min(end - first, SEARCH_STEP_BLOCKS);

		end -= count;
		bad += read_candidates(origin, end, count, buffer);
		while (count-- && !found)
			found = !rc_stamp_decode(stamp, buffer + count * RC_BLOCK_SIZE) &&
				rc_stamp_block(stamp->sectors) == end + count;
	}
	free(buffer);
	if (found)
		return RC_FORMAT_OK;
	return bad ? RC_FORMAT_ORIGIN_IO : RC_FORMAT_NO_STAMP;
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

int stamp_erase(const struct volume *origin, const struct rc_stamp *stamp)
{
	struct pairing pairing = stamp_pairing(origin, stamp);

	if (volume_zero_block(origin, rc_stamp_block(stamp->sectors)) || volume_flush(origin))
		return -1;
	if (S_ISBLK(origin->stat.st_mode))
		pairings_remove(&pairing);
	return 0;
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
