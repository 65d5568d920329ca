// SPDX-License-Identifier: GPL-2.0
/* ramcachectl format: pair an origin with a log. */
#include <stdio.h>
#include <uuid.h>

#include "boot/operands.h"
#include "cli.h"
#include "log/format_plan.h"
#include "log/signature.h"

#define MIN_LOG_BLOCKS (RC_MIN_RING_BLOCKS + 1)
#define MAX_LOG_BLOCKS (RC_MAX_RING_BLOCKS + 1)
/* The stamp and the locator. */
#define FIXED_BLOCKS 2

static int open_volumes(struct format_plan *plan, const struct cli_args *args)
{
	enum volume_access access = cli_flag(args, "dry-run") ? VOLUME_READ : VOLUME_WRITE;
	const char *log = cli_value(args, "log");

	if (volume_open(&plan->origin, args->argv[0], access))
		return volume_open_error(args->argv[0]);
	plan->stamp.internal = strcmp(log, "internal") == 0;
	if (plan->stamp.internal)
		return 0;
	if (volume_is(&plan->origin, log))
		return cli_error("%s is the origin itself: use --log internal", log);
	return volume_open(&plan->log, log, access) ? volume_open_error(log) : 0;
}

static int choose_size(struct format_plan *plan, const struct cli_args *args)
{
	const char *typed = cli_value(args, "size");
	u64 bytes;

	plan->contents = contents_read(&plan->origin);
	bytes = plan->contents.sectors * RC_SECTOR_SIZE;
	if (!typed && !plan->contents.filesystem)
		return cli_usage_error("--size SIZE is required: %s holds no ext4, XFS or btrfs",
				       plan->origin.path);
	if (cli_size(args, "size", plan->origin.bytes, &bytes))
		return CLI_EXIT_USAGE;
	if (typed && strchr(typed, '%'))
		bytes -= bytes % RC_BLOCK_SIZE;
	if (bytes < RC_MIN_SECTORS * RC_SECTOR_SIZE)
		return cli_usage_error("--size must be at least 1M");
	if (bytes % plan->origin.sector_size)
		return cli_usage_error("--size must be a multiple of the origin's %u-byte sectors",
				       plan->origin.sector_size);
	plan->stamp.sectors = bytes / RC_SECTOR_SIZE;
	return 0;
}

static int check_origin_room(const struct format_plan *plan, u64 log_blocks)
{
	u64 needed = FIXED_BLOCKS + (plan->stamp.internal ? log_blocks : 0);
	u64 largest = rc_excess(volume_blocks(&plan->origin), needed) * RC_BLOCK_SIZE;

	if (plan->stamp.sectors * RC_SECTOR_SIZE <= largest)
		return 0;
	cli_error("%s is too small: the stamp%s %lluK after the size", plan->origin.path,
		  plan->stamp.internal ? " and the log need" : " needs",
		  (unsigned long long)(needed * RC_BLOCK_SIZE / 1024));
	if (largest >= RC_MIN_SECTORS * RC_SECTOR_SIZE)
		fprintf(stderr, "Enlarge it, or %sgive at most --size %lluK.\n",
			plan->contents.filesystem ? "shrink its filesystem and " : "",
			(unsigned long long)(largest / 1024));
	return CLI_EXIT_FAILURE;
}

static int choose_log_size(struct format_plan *plan, const struct cli_args *args)
{
	struct rc_stamp *stamp = &plan->stamp;
	u64 bytes = MIN_LOG_BLOCKS * RC_BLOCK_SIZE;
	u64 blocks, room;

	if (cli_size(args, "log-size", 0, &bytes))
		return CLI_EXIT_USAGE;
	blocks = bytes / RC_BLOCK_SIZE;
	if (blocks < MIN_LOG_BLOCKS || blocks > MAX_LOG_BLOCKS)
		return cli_usage_error("--log-size must be between 1M and 1T");
	if (check_origin_room(plan, blocks))
		return CLI_EXIT_FAILURE;

	if (stamp->internal)
		room = volume_blocks(&plan->origin) - rc_stamp_block(stamp->sectors) - FIXED_BLOCKS;
	else
		room = volume_blocks(&plan->log);
	if (room < blocks)
		return cli_error("%s is too small: the log needs %s, and it has %s", plan->log.path,
				 human_size(blocks * RC_BLOCK_SIZE).text,
				 human_size(plan->log.bytes).text);
	if (!cli_value(args, "log-size"))
		blocks = rc_min(room, MAX_LOG_BLOCKS);
	stamp->ring_blocks = blocks - 1;
	return 0;
}

/* Nothing may go on taking the device for what it was. */
static int wipe_log(const struct volume *log)
{
	struct rc_stamp stamp;
	u64 sectors;

	if (!stamp_find(log, &stamp) && stamp_erase(log, &stamp))
		return -1;
	if (locator_read(log, &sectors) != RC_FORMAT_NO_STAMP &&
	    volume_zero_block(log, volume_blocks(log) - 1))
		return -1;
	return signature_wipe(log);
}

/* The stamp comes last: an origin is never paired with a log that is not there yet. */
static int write_plan(const struct format_plan *plan)
{
	const struct volume *origin = &plan->origin;
	const struct rc_stamp *stamp = &plan->stamp;

	if (!stamp->internal && (wipe_log(&plan->log) || header_write(&plan->log, stamp)))
		return cli_error("cannot write %s: %m", plan->log.path);
	/* A table of the old length would still find the old stamp, and use the old log. */
	if ((!plan->old_error && stamp_erase(origin, &plan->old)) ||
	    (stamp->internal && header_write(origin, stamp)) || locator_write(origin, stamp) ||
	    stamp_write(origin, stamp))
		return cli_error("cannot write %s: %m", origin->path);
	return 0;
}

/* An image has no place in the record until it is attached to a device. */
static void record_plan(const struct format_plan *plan)
{
	struct pairing pairing = stamp_pairing(&plan->origin, &plan->stamp);

	if (pairing.size.claimed)
		cli_warn("until its contents are made anew, they cover the stamp of %s: "
			 "see ramcachectl-adopt(8)",
			 plan->origin.path);
	if (S_ISBLK(plan->origin.stat.st_mode))
		pairings_add(&pairing);
}

static void print_plan(const struct format_plan *plan, const char *verb)
{
	const struct rc_stamp *stamp = &plan->stamp;

	printf("%s %s: %s for data, and a log of %s %s%s.\n", verb, plan->origin.path,
	       human_size(stamp->sectors * RC_SECTOR_SIZE).text,
	       human_size((stamp->ring_blocks + 1) * RC_BLOCK_SIZE).text,
	       stamp->internal ? "after it" : "on ", stamp->internal ? "" : plan->log.path);
	printf("The length of its table is %llu sectors.\n", (unsigned long long)stamp->sectors);
}

static int format(struct format_plan *plan, const struct cli_args *args)
{
	bool forced = cli_flag(args, "force");

	if (format_obstacles(plan, forced) && !forced) {
		fputs("Nothing was written. --force goes ahead at the cost of that data.\n",
		      stderr);
		return CLI_EXIT_FAILURE;
	}
	uuid_generate(plan->stamp.uuid);
	rc_stamp_retire(&plan->stamp);
	if (cli_flag(args, "dry-run")) {
		print_plan(plan, "Would format");
		return 0;
	}
	if (write_plan(plan))
		return CLI_EXIT_FAILURE;
	record_plan(plan);
	print_plan(plan, "Formatted");
	return 0;
}

static int run(const struct cli_args *args)
{
	struct format_plan plan = {};
	int status = open_volumes(&plan, args);

	if (!status)
		status = choose_size(&plan, args);
	if (!status)
		status = choose_log_size(&plan, args);
	if (!status)
		status = format(&plan, args);
	volume_close(&plan.log);
	volume_close(&plan.origin);
	return status;
}

static const struct cli_option options[] = {
	{ .name = "size",
	  .arg = "SIZE",
	  .help = "how much of the origin holds your data; by default, its filesystem" },
	{ .name = "log",
	  .arg = "DEVICE",
	  .help = "the log's device, or 'internal' for the rest of the origin",
	  .required = true },
	{ .name = "log-size", .arg = "SIZE", .help = "use less than all the room; at least 1M" },
	{ .name = "dry-run", .letter = 'n', .help = "check everything, and write nothing" },
	{ .name = "force",
	  .letter = 'f',
	  .help = "overwrite a filesystem's end, a signature or an unreplayed log" },
	{}
};

static const struct cli_command format_command = {
	.name = "format",
	.group = CLI_GROUP_LOG,
	.summary = "prepare an origin and its log",
	.usage = "ORIGIN --log DEVICE|internal [--size SIZE] [OPTION]...",
	.description =
		"The first SIZE bytes of ORIGIN stay as they are, so a filesystem that ends there\n"
		"is kept. After them the stamp needs 8K, and an internal log at least 1M more.\n"
		"A cache without a log needs no formatting.\n",
	.examples = "ramcachectl format /dev/sdb --log internal --log-size 4G\n"
		    "ramcachectl format /dev/sdb --size 931G --log /dev/nvme0n1p3\n",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.resolve = resolve_origin,
	.run = run,
};

CLI_REGISTER(format_command);
