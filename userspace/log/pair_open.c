// SPDX-License-Identifier: GPL-2.0
/* From a command line to an open origin, its stamp and its log. */
#include <errno.h>
#include <stdio.h>

#include "log/pair.h"

/* @sectors is the size that the user gave, or 0. */
static enum rc_format_error find_stamp(struct pair *pair, const struct cli_args *args, u64 sectors)
{
	enum rc_format_error error, searched;

	if (cli_value(args, "size"))
		error = stamp_read(&pair->origin, sectors, &pair->stamp);
	else
		error = stamp_find(&pair->origin, &pair->stamp);
	if (!error || !cli_flag(args, "search"))
		return error;
	searched = stamp_search(&pair->origin, &pair->stamp);
	return searched == RC_FORMAT_NO_STAMP ? error : searched;
}

/* All of a stamp lies in its first sector, so it can be whole without another. */
static bool read_stamp_around(struct pair *pair, u64 sectors)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	read_around(&pair->origin, rc_stamp_block(sectors), block);
	return !rc_stamp_decode(&pair->stamp, block) && pair->stamp.sectors == sectors;
}

/* The size after which a stamp must have stood, or 0 if nothing says that one is lost. */
static u64 place_of_lost_stamp(const struct pair *pair, enum rc_format_error error, u64 given)
{
	u64 located;

	if (error == RC_FORMAT_STAMP_NEWER)
		return 0;
	/* One that points into the contents may be a file's. */
	if (!locator_read(&pair->origin, &located) &&
	    (given || located >= contents_read(&pair->origin).sectors))
		return !given || given == located ? located : 0;
	return error == RC_FORMAT_NO_STAMP ? 0 : given;
}

static int refuse_stamp(const char *path, const struct cli_args *args, enum rc_format_error error)
{
	if (error == RC_FORMAT_ORIGIN_IO)
		return cli_error("cannot read %s: %m", path);
	if (error == RC_FORMAT_NO_STAMP && cli_flag(args, "search"))
		return cli_error("%s: no stamp found anywhere", path);
	if (error == RC_FORMAT_NO_STAMP && !cli_value(args, "size"))
		return cli_error(
			"%s: no stamp found; if it was formatted and has grown since, give --size or --search",
			path);
	return cli_error("%s: %s", path, rc_format_strerror(error));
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

static int rebuild(struct pair *pair, const char *log, enum volume_access access, u64 sectors)
{
	enum rc_format_error error;

	pair->stamp = (struct rc_stamp){ .sectors = sectors,
					 .internal = !log || strcmp(log, "internal") == 0 };
	if (open_log(pair, log, access))
		return CLI_EXIT_FAILURE;
	error = pair_rebuild_stamp(pair);
	if (error)
		return cli_error("cannot rebuild the stamp of %s: %s%s", pair->origin.path,
				 rc_format_strerror(error),
				 log ? "" :
				       "; if the log is on another device, name it with --log");
	return 0;
}

int pair_open(struct pair *pair, const struct cli_args *args, enum volume_access access,
	      bool may_rebuild)
{
	const char *log = cli_value(args, "log");
	enum rc_format_error error;
	u64 bytes = 0, lost;
	int cause;

	*pair = (struct pair){};
	if (volume_open(&pair->origin, args->argv[0], access))
		return volume_open_error(args->argv[0]);
	if (cli_size(args, "size", 0, &bytes))
		return CLI_EXIT_USAGE;
	error = find_stamp(pair, args, bytes / RC_SECTOR_SIZE);
	cause = errno;
	lost = error ? place_of_lost_stamp(pair, error, bytes / RC_SECTOR_SIZE) : 0;
	if (!error || (lost && read_stamp_around(pair, lost)))
		return open_log(pair, log, access);
	if (lost && may_rebuild)
		return rebuild(pair, log, access, lost);

	errno = cause;
	refuse_stamp(pair->origin.path, args, error);
	if (lost)
		fputs(pair_advice(RC_FORMAT_STAMP_DAMAGED), stderr);
	return CLI_EXIT_FAILURE;
}

int pair_open_devices(struct pair *pair, const char *origin, const char *log, u64 sectors)
{
	enum rc_format_error error;

	*pair = (struct pair){};
	if (volume_open(&pair->origin, origin, VOLUME_WRITE))
		return volume_open_error(origin);
	error = stamp_read(&pair->origin, sectors, &pair->stamp);
	if (error)
		return cli_error("%s: %s", origin, rc_format_strerror(error));
	return open_log(pair, log, VOLUME_WRITE);
}
