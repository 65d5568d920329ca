// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "log/pair.h"

static int find_stamp(struct pair *pair, const struct cli_args *args)
{
	const char *path = pair->origin.path;
	enum rc_format_error error;
	u64 bytes = 0;

	if (cli_size(args, "size", 0, &bytes))
		return CLI_EXIT_USAGE;
	if (cli_value(args, "size"))
		error = stamp_read(&pair->origin, bytes / RC_SECTOR_SIZE, &pair->stamp);
	else
		error = stamp_find(&pair->origin, &pair->stamp);
	if (error && cli_flag(args, "search")) {
		enum rc_format_error searched = stamp_search(&pair->origin, &pair->stamp);

		error = searched == RC_FORMAT_NO_STAMP ? error : searched;
	}

	if (error == RC_FORMAT_ORIGIN_IO)
		return cli_error("cannot read %s: %m", path);
	if (error == RC_FORMAT_NO_STAMP && cli_flag(args, "search"))
		return cli_error("%s: no stamp found anywhere", path);
	if (error == RC_FORMAT_NO_STAMP && !cli_value(args, "size"))
		return cli_error(
			"%s: no stamp found; if it was formatted and has grown since, give --size or --search",
			path);
	return error ? cli_error("%s: %s", path, rc_format_strerror(error)) : 0;
}

static int open_log(struct pair *pair, const char *path, enum volume_access access)
{
	bool internal = path && strcmp(path, "internal") == 0;

	if (pair->stamp.internal) {
		pair->log = &pair->origin;
		if (path && !internal)
			return cli_error("%s has an internal log: leave out --log",
					 pair->origin.path);
		return 0;
	}
	if (!path)
		return 0;
	if (internal || volume_is(&pair->origin, path))
		return cli_error("the log of %s is on another device", pair->origin.path);
	if (volume_open(&pair->external, path, access == VOLUME_PEEK ? VOLUME_PEEK : VOLUME_READ))
		return volume_open_error(path);
	pair->log = &pair->external;
	return 0;
}

int pair_open(struct pair *pair, const struct cli_args *args, enum volume_access access)
{
	*pair = (struct pair){};
	if (volume_open(&pair->origin, args->argv[0], access))
		return volume_open_error(args->argv[0]);
	return find_stamp(pair, args) ?: open_log(pair, cli_value(args, "log"), access);
}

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

static int read_log(void *context, u64 block, u32 count, void *buffer)
{
	struct pair *pair = context;
	u64 offset = (header_block(&pair->stamp) + block) * RC_BLOCK_SIZE;

	return noted(pair, volume_read(pair->log, offset, count * RC_BLOCK_SIZE, buffer));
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

enum rc_format_error pair_check(struct pair *pair)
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
	case RC_FORMAT_ORIGIN_IO:
		return "";
	case RC_FORMAT_LOG_NEWER:
		return "Use the release that wrote it.\n";
	case RC_FORMAT_LOG_AHEAD:
		return "The log may hold the only copy of the later origin's writes: use it with that one.\n"
		       "This copy is complete without a log. To give it one, run format again.\n";
	case RC_FORMAT_LOG_DAMAGED:
		return "recover --ignore-damage replays the commits before the damage. The later ones\n"
		       "are lost, fsynced or not, and the filesystem needs a full check.\n";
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
		return "If the log is gone for good, recover --abandon-log keeps the origin as it is. Every\n"
		       "write that only the log held is lost, fsynced or not, and the filesystem needs a\n"
		       "full check.\n";
	}
}
