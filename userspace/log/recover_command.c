// SPDX-License-Identifier: GPL-2.0
/*
 * ramcachectl recover: replay without the module. Everything is checked before
 * the first write, and the stamp is retired last, so it can always be run again.
 */
#include <stdio.h>

#include "log/pair.h"

#define CHECK_ADVICE "Check the filesystem in full before you mount it."

static int refuse(const struct pair *pair, enum rc_format_error error)
{
	bool io = error == RC_FORMAT_ORIGIN_IO || error == RC_FORMAT_LOG_IO;

	cli_error("%s: %s%s%s; nothing was written", pair->origin.path, rc_format_strerror(error),
		  io ? ": " : "", io ? strerror(pair->io_errno) : "");
	fputs(pair_advice(error), stderr);
	return CLI_EXIT_FAILURE;
}

static int retire(struct pair *pair)
{
	rc_stamp_retire(&pair->stamp);
	/* The header of an internal log may be what was lost, and the module needs one. */
	if (stamp_write(&pair->origin, &pair->stamp) ||
	    (pair->stamp.internal && header_block(&pair->stamp) < volume_blocks(&pair->origin) &&
	     header_write(&pair->origin, &pair->stamp)))
		return cli_error("cannot write the stamp of %s: %m", pair->origin.path);
	return 0;
}

static int abandon(struct pair *pair, bool dry_run)
{
	enum rc_format_error error = pair->log ? pair_check(pair) : RC_FORMAT_NO_LOG;
	const char *path = pair->origin.path;

	if (!error && pair->stamp.state != RC_STAMP_TORN)
		return cli_error(
			"%s: the log is whole, so there is no need to lose it: leave out --abandon-log",
			path);
	if (error == RC_FORMAT_LOG_NEWER || error == RC_FORMAT_ORIGIN_IO)
		return refuse(pair, error);
	if (dry_run) {
		printf("Would abandon the log of %s, and lose every write that only the log holds.\n",
		       path);
		return 0;
	}
	if (retire(pair))
		return CLI_EXIT_FAILURE;
	printf("Abandoned the log of %s: every write that only the log held is lost.\n", path);
	puts(CHECK_ADVICE);
	return 0;
}

static bool is_waived(const struct cli_args *args, enum rc_format_error error)
{
	return (error == RC_FORMAT_LOG_DAMAGED && cli_flag(args, "ignore-damage")) ||
	       (error == RC_FORMAT_ORIGIN_CHANGED && cli_flag(args, "ignore-changed-origin"));
}

static void print_findings(const struct pair *pair, const char *verb)
{
	u64 commits = pair_commits(pair);

	printf("%s %s commit%s (%s of data) onto %s.\n", verb, human_count(commits).text,
	       commits == 1 ? "" : "s", human_size(pair->replay.blocks * RC_BLOCK_SIZE).text,
	       pair->origin.path);
}

static int replay(struct pair *pair, const struct cli_args *args)
{
	bool torn = pair->stamp.state == RC_STAMP_TORN;
	enum rc_format_error found, error;

	if (torn && !cli_flag(args, "ignore-torn"))
		return refuse(pair, RC_FORMAT_ORIGIN_TORN);
	if (!pair->log) {
		cli_error("%s is unclean and its log is on another device: name it with --log",
			  pair->origin.path);
		fputs(pair_advice(RC_FORMAT_NO_LOG), stderr);
		return CLI_EXIT_FAILURE;
	}
	found = pair_check(pair);
	if (found && !is_waived(args, found))
		return refuse(pair, found);
	if (found)
		cli_warn("%s: %s", pair->origin.path, rc_format_strerror(found));
	if (cli_flag(args, "dry-run")) {
		print_findings(pair, "Would replay");
		return 0;
	}

	error = pair_replay(pair);
	if (error)
		return cli_error(
			"%s: replay stopped: %s%s%s; the log is untouched, so recover can be run again",
			pair->origin.path, rc_format_strerror(error), pair->io_errno ? ": " : "",
			pair->io_errno ? strerror(pair->io_errno) : "");
	if (retire(pair))
		return CLI_EXIT_FAILURE;
	print_findings(pair, "Replayed");
	puts(found || torn ? CHECK_ADVICE : "It is now complete without its log.");
	return 0;
}

static int recover(struct pair *pair, const struct cli_args *args)
{
	if (pair->stamp.state == RC_STAMP_CLEAN) {
		if (pair->log && pair_check(pair) == RC_FORMAT_LOG_AHEAD)
			return refuse(pair, RC_FORMAT_LOG_AHEAD);
		printf("%s is clean: there is nothing to replay.\n", pair->origin.path);
		return 0;
	}
	if (cli_flag(args, "abandon-log"))
		return abandon(pair, cli_flag(args, "dry-run"));
	return replay(pair, args);
}

static int run(const struct cli_args *args)
{
	struct pair pair;
	int status;

	if (cli_flag(args, "abandon-log") &&
	    (cli_flag(args, "ignore-damage") || cli_flag(args, "ignore-changed-origin") ||
	     cli_flag(args, "ignore-torn")))
		return cli_usage_error(
			"--abandon-log replays nothing, so it takes no --ignore option");

	status = pair_open(&pair, args, cli_flag(args, "dry-run") ? VOLUME_READ : VOLUME_WRITE);
	if (!status)
		status = recover(&pair, args);
	pair_close(&pair);
	return status;
}

static const struct cli_option options[] = {
	PAIR_LOG_OPTION,
	PAIR_SIZE_OPTION,
	PAIR_SEARCH_OPTION,
	{ .name = "dry-run", .letter = 'n', .help = "check everything, and write nothing" },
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
		       "nothing. --abandon-log and the --ignore options lose data: copy both\n"
		       "devices first if you can, and check the filesystem afterwards.\n",
	.examples = "ramcachectl recover /dev/sdb\n"
		    "ramcachectl recover /dev/sdb --log /dev/nvme0n1p3\n",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run,
};

CLI_REGISTER(recover_command);
