// SPDX-License-Identifier: GPL-2.0
/* ramcachectl recover: its command line. */
#include "boot/operands.h"
#include "log/pair.h"
#include "log/recover.h"
#include "manage/joined.h"

static int recover(const struct cli_args *args)
{
	struct recover_request request = {
		.dry_run = cli_flag(args, "dry-run"),
		.abandon = cli_flag(args, "abandon-log"),
		.salvage = cli_flag(args, "salvage"),
		.ignore_damage = cli_flag(args, "ignore-damage"),
		.ignore_changed = cli_flag(args, "ignore-changed-origin"),
		.ignore_torn = cli_flag(args, "ignore-torn"),
	};
	struct pair pair;
	int status;

	if (request.abandon && (request.salvage || request.ignore_damage ||
				request.ignore_changed || request.ignore_torn))
		return cli_usage_error(
			"--abandon-log replays nothing, so it takes no --ignore option and no --salvage");
	if (request.ignore_damage && (request.salvage || cli_flag(args, "rebuild-stamp")))
		return cli_usage_error(
			"--ignore-damage stops at the damage, and a salvage goes on: choose one");

	status = pair_open(&pair, args, request.dry_run ? VOLUME_READ : VOLUME_WRITE,
			   cli_flag(args, "rebuild-stamp"));
	if (!status)
		status = pair_recover(&pair, &request);
	pair_close(&pair);
	return status;
}

static int run(const struct cli_args *args)
{
	return joined_command(args, recover, !cli_flag(args, "dry-run"));
}

static const struct cli_option options[] = {
	PAIR_LOG_OPTION,
	PAIR_SIZE_OPTION,
	PAIR_SEARCH_OPTION,
	{ .name = "dry-run", .letter = 'n', .help = "check everything, and write nothing" },
	{ .name = "salvage",
	  .help = "replay around bad sectors and damage, and list what is lost" },
	{ .name = "rebuild-stamp",
	  .help = "if the stamp is lost, guess it from the log and salvage" },
	{ .name = "abandon-log", .help = "give up a lost log, and every write that only it held" },
	{ .name = "ignore-damage", .help = "replay up to the damage, and lose the later commits" },
	{ .name = "ignore-changed-origin",
	  .help = "replay over changes that were made without the log" },
	{ .name = "ignore-torn", .help = "replay onto an origin that no replay can make whole" },
	{}
};

static const struct cli_command recover_command = {
	.name = "recover",
	.group = CLI_GROUP_LOG,
	.summary = "replay a log onto its origin, without the module",
	.usage = "ORIGIN [--log DEVICE] [OPTION]...",
	.description = "Makes the origin complete by itself after a crash. ORIGIN and DEVICE are\n"
		       "block devices or image files, and must not be in use. A refusal writes\n"
		       "nothing. The options from --salvage on can lose data: copy both devices\n"
		       "first if you can, and check the filesystem afterwards.\n",
	.examples = "ramcachectl recover /dev/sdb\n"
		    "ramcachectl recover /dev/sdb --log /dev/nvme0n1p3\n"
		    "ramcachectl recover /dev/sdb --salvage --dry-run\n",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.resolve = resolve_origin,
	.run = run,
};

CLI_REGISTER(recover_command);
