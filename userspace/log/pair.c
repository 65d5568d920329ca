// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "log/pair.h"

#define ABANDON_ADVICE                                                                          \
	"If the log is gone for good, recover --abandon-log keeps the origin as it is. Every\n" \
	"write that only the log held is lost, fsynced or not, and the filesystem needs a\n"    \
	"full check.\n"

void pair_close(struct pair *pair)
{
	free(pair->replay.buffer);
	volume_close(&pair->external);
	volume_close(&pair->origin);
}

static int noted(struct pair *pair, int failed)
{
	if (failed)
		pair->io_errno = errno;
	return failed;
}

u8 read_around(const struct volume *volume, u64 block, void *buffer)
{
	unsigned int size = volume->sector_size, offset;
	u8 bad = 0;

	for (offset = 0; offset < RC_BLOCK_SIZE; offset += size) {
		if (!volume_read(volume, block * RC_BLOCK_SIZE + offset, size,
				 (u8 *)buffer + offset))
			continue;
		memset((u8 *)buffer + offset, 0, size);
		bad |= ((1U << size / RC_SECTOR_SIZE) - 1) << offset / RC_SECTOR_SIZE;
	}
	return bad;
}

/* These end in zeroes, so one can be whole without its bad sector. Its sum tells. */
static bool is_header_or_descriptor(const void *block)
{
	struct rc_header header;
	struct rc_record record;

	return !rc_header_decode(&header, block) || rc_record_decode(&record, block);
}

static int read_log(void *context, u64 block, u32 count, void *buffer)
{
	struct pair *pair = context;
	u64 offset = (header_block(&pair->stamp) + block) * RC_BLOCK_SIZE;

	if (!noted(pair, volume_read(pair->log, offset, count * RC_BLOCK_SIZE, buffer)))
		return 0;
	if (count > 1)
		return -1;
	read_around(pair->log, offset / RC_BLOCK_SIZE, buffer);
	return is_header_or_descriptor(buffer) ? 0 : -1;
}

static int read_origin(void *context, u64 block, void *buffer)
{
	struct pair *pair = context;

	return noted(pair, volume_read_block(&pair->origin, block, buffer));
}

static int write_origin(void *context, u64 sector, u32 sectors, const void *buffer)
{
	struct pair *pair = context;

	return noted(pair, volume_write(&pair->origin, sector * RC_SECTOR_SIZE,
					sectors * RC_SECTOR_SIZE, buffer));
}

/* Every write has ended by the time it returns. */
static int wait_origin(void *context)
{
	return 0;
}

static int zero_origin(void *context, u64 sector, u32 sectors)
{
	struct pair *pair = context;

	return noted(pair,
		     volume_zero(&pair->origin, sector * RC_SECTOR_SIZE, sectors * RC_SECTOR_SIZE));
}

static int discard_origin(void *context, u64 sector, u32 sectors)
{
	struct pair *pair = context;

	return volume_discard(&pair->origin, sector * RC_SECTOR_SIZE, sectors * RC_SECTOR_SIZE);
}

static const struct rc_replay_ops replay_ops = {
	.read_log = read_log,
	.read_origin = read_origin,
	.write = write_origin,
	.wait = wait_origin,
	.zero = zero_origin,
	.discard = discard_origin,
};

void pair_begin(struct pair *pair)
{
	pair->replay_stamp = pair->stamp;
	if (pair->stamp.state == RC_STAMP_TORN)
		pair->replay_stamp.state = RC_STAMP_CLOSING;

	free(pair->replay.buffer);
	pair->replay = (struct rc_replay){
		.ops = &replay_ops,
		.context = pair,
		.stamp = &pair->replay_stamp,
		.log_blocks = rc_excess(volume_blocks(pair->log), header_block(&pair->stamp)),
		.buffer = volume_buffer(RC_REPLAY_BUFFER_SIZE),
	};
}

enum rc_format_error pair_check(struct pair *pair)
{
	pair_begin(pair);
	return rc_replay_check(&pair->replay);
}

enum rc_format_error pair_check_log(const struct volume *origin, const struct volume *log,
				    const struct rc_stamp *stamp)
{
	struct pair pair = { .origin = *origin, .log = log, .stamp = *stamp };
	enum rc_format_error error = pair_check(&pair);

	free(pair.replay.buffer);
	return error;
}

enum rc_format_error pair_replay(struct pair *pair)
{
	enum rc_format_error error = rc_replay_apply(&pair->replay);

	if (!error && noted(pair, volume_flush(&pair->origin)))
		return RC_FORMAT_ORIGIN_IO;
	return error;
}

const char *pair_advice(enum rc_format_error error)
{
	switch (error) {
	case RC_FORMAT_OK:
		return "";
	case RC_FORMAT_ORIGIN_IO:
	case RC_FORMAT_GUARD_UNREADABLE:
		return "Best copy the origin to a sound disk, and recover that. Or else:\n"
		       "recover --salvage replays around bad sectors, and lists them.\n";
	case RC_FORMAT_LOG_IO:
	case RC_FORMAT_HEADER_DAMAGED:
		return "If only the header is bad, recover --salvage replays the log without it.\n" ABANDON_ADVICE;
	case RC_FORMAT_STAMP_DAMAGED:
		return "If the cache was cut off while in use, recover --rebuild-stamp replays all that the\n"
		       "log still holds. If it was stopped, or the origin was used since, that would bring\n"
		       "old data back: add --abandon-log, which keeps the origin as it is.\n";
	case RC_FORMAT_LOG_NEWER:
		return "Use the release that wrote it.\n";
	case RC_FORMAT_LOG_AHEAD:
		return "The log may hold the only copy of the later origin's writes: use it with that one.\n"
		       "This copy is complete without a log. To give it one, run format again.\n";
	case RC_FORMAT_LOG_DAMAGED:
	case RC_FORMAT_LOG_UNREADABLE:
		return "recover --salvage replays all that can be read, and lists what is lost;\n"
		       "recover --ignore-damage replays only the commits before the damage.\n"
		       "What is lost may have been fsynced, and the filesystem needs a full check.\n";
	case RC_FORMAT_ORIGIN_CHANGED:
		return "The origin was mounted, checked or made anew without its log. Choose:\n"
		       "recover --abandon-log keeps the origin as it is, and loses all that the log holds;\n"
		       "recover --ignore-changed-origin writes the log over whatever was changed.\n"
		       "After either, the filesystem needs a full check.\n";
	case RC_FORMAT_ORIGIN_TORN:
		return "The origin holds a mixture of older and newer writes. Choose:\n"
		       "recover --ignore-torn replays the log, if you still have it, which saves the most;\n"
		       "recover --abandon-log keeps the origin as it is.\n"
		       "After either, the filesystem needs a full check, and files may be damaged.\n";
	default:
		return ABANDON_ADVICE;
	}
}
