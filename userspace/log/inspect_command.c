// SPDX-License-Identifier: GPL-2.0
/* ramcachectl inspect: show a stamp and its log, and what recover would make of them. */
#include <stdlib.h>
#include <uuid.h>

#include "boot/operands.h"
#include "log/pair.h"
#include "log/stamp_probe.h"
#include "manage/joined.h"
#include "report/report.h"

static const char *const state_names[] = {
	[RC_STAMP_CLEAN] = "clean",
	[RC_STAMP_OPEN] = "open",
	[RC_STAMP_CLOSING] = "closing",
	[RC_STAMP_TORN] = "torn",
};

static const char *const result_names[] = {
	[RC_FORMAT_OK] = "replayable",
	[RC_FORMAT_ORIGIN_IO] = "origin_unreadable",
	[RC_FORMAT_LOG_IO] = "log_unreadable",
	[RC_FORMAT_NO_LOG] = "log_empty",
	[RC_FORMAT_HEADER_DAMAGED] = "header_damaged",
	[RC_FORMAT_LOG_NEWER] = "log_newer",
	[RC_FORMAT_LOG_FOREIGN] = "log_foreign",
	[RC_FORMAT_LOG_STALE] = "log_stale",
	[RC_FORMAT_LOG_AHEAD] = "log_ahead",
	[RC_FORMAT_LOG_TRUNCATED] = "log_truncated",
	[RC_FORMAT_LOG_DAMAGED] = "log_damaged",
	[RC_FORMAT_LOG_UNREADABLE] = "log_unreadable",
	[RC_FORMAT_GUARD_UNREADABLE] = "origin_unreadable",
	[RC_FORMAT_ORIGIN_CHANGED] = "origin_changed",
	[RC_FORMAT_ORIGIN_TORN] = "origin_torn",
};

static void add_count(struct report *report, const char *key, const char *label, u64 count)
{
	report_figure(report, key, label, REPORT_COUNT, (double)count);
}

static void add_bytes(struct report *report, const char *key, const char *label, u64 bytes)
{
	report_figure(report, key, label, REPORT_BYTES, (double)bytes);
}

static void add_uuid(struct report *report, const char *key, const u8 *uuid)
{
	char text[STAMP_UUID_TEXT_SIZE];

	uuid_unparse_lower(uuid, text);
	report_text(report, key, "Pairing UUID", text);
}

static void describe_stamp(struct report *report, const struct pair *pair)
{
	const struct rc_stamp *stamp = &pair->stamp;

	report_section(report, "Stamp");
	report_text(report, "stamp.device", "Origin", pair->origin.path);
	add_count(report, "stamp.version", "Format version", RC_FORMAT_VERSION);
	add_uuid(report, "stamp.uuid", stamp->uuid);
	report_text(report, "stamp.state", "State", state_names[stamp->state]);
	add_count(report, "stamp.generation", "Generation", stamp->generation);
	add_bytes(report, "stamp.size_bytes", "Formatted size", stamp->sectors * RC_SECTOR_SIZE);
	add_count(report, "stamp.size_sectors", "Table length, in sectors", stamp->sectors);
	report_text(report, "stamp.log", "Log", stamp->internal ? "internal" : "external");
	add_bytes(report, "stamp.log_bytes", "Log size", (stamp->ring_blocks + 1) * RC_BLOCK_SIZE);
	add_count(report, "stamp.tail_lsn", NULL, stamp->tail.lsn);
	add_count(report, "stamp.tail_commit", NULL, stamp->tail.seq);
}

static void describe_header(struct report *report, const char *path, const struct rc_header *header)
{
	report_section(report, "Log");
	report_text(report, "log.device", "Device", path);
	add_uuid(report, "log.uuid", header->uuid);
	add_count(report, "log.generation", "Generation", header->generation);
	add_bytes(report, "log.size_bytes", "Size", (header->ring_blocks + 1) * RC_BLOCK_SIZE);
}

static void describe_commits(struct report *report, const struct pair *pair)
{
	const struct rc_replay *replay = &pair->replay;

	add_count(report, "log.commits", "Whole commits to replay", pair_commits(pair));
	add_bytes(report, "log.used_bytes", "Room they take",
		  (replay->end.lsn - pair->stamp.tail.lsn) * RC_BLOCK_SIZE);
	add_bytes(report, "log.data_bytes", "Data in them", replay->blocks * RC_BLOCK_SIZE);
	add_count(report, "log.ranges", "Discarded and zeroed ranges", replay->ranges);
}

static int conclude(struct report *report, const char *result, const char *verdict)
{
	report_text(report, "result", NULL, result);
	report_verdict(report, "verdict", "%s", verdict);
	return 0;
}

static int conclude_refusal(struct report *report, enum rc_format_error error)
{
	char *advice = xstrdup(pair_advice(error));
	char *line_end;

	report_text(report, "result", NULL, result_names[error]);
	report_verdict(report, "verdict", "Refused: %s.", rc_format_strerror(error));
	while ((line_end = strchr(advice, '\n')))
		*line_end = line_end[1] ? ' ' : '\0';
	if (*advice)
		report_note(report, "%s", advice);
	free(advice);
	return CLI_EXIT_FAILURE;
}

static int describe_unclean(struct report *report, struct pair *pair)
{
	enum rc_format_error error = pair->log ? pair_check(pair) : RC_FORMAT_NO_LOG;

	if (pair_readable(error))
		describe_commits(report, pair);
	if (pair->stamp.state == RC_STAMP_TORN)
		return conclude_refusal(report, RC_FORMAT_ORIGIN_TORN);
	if (!pair->log)
		return conclude(
			report, "log_needed",
			"Unclean: the origin is incomplete without its log. Name that with --log to check it.");
	if (error)
		return conclude_refusal(report, error);
	return conclude(
		report, "replayable",
		"Unclean, and the log is whole. Start the cache or run recover before using the origin.");
}

static int describe_pair(struct report *report, struct pair *pair)
{
	enum rc_format_error error;
	struct rc_header header;

	describe_stamp(report, pair);
	if (pair->log && !header_read(pair->log, header_block(&pair->stamp), &header))
		describe_header(report, pair->log->path, &header);
	report_section(report, "Log");

	if (pair->stamp.state != RC_STAMP_CLEAN) {
		/* A running cache overwrites its log while we read, which would look like damage. */
		if (volume_in_use(&pair->origin))
			return conclude(report, "in_use",
					"The origin is in use, so its log was not checked.");
		return describe_unclean(report, pair);
	}
	error = pair->log ? pair_check(pair) : RC_FORMAT_OK;
	if (error == RC_FORMAT_LOG_AHEAD)
		return conclude_refusal(report, error);
	if (error)
		report_note(report, "Nothing is lost, but %s.", rc_format_strerror(error));
	return conclude(report, "clean", "Clean: the origin is complete without its log.");
}

/* Returns whether @path is a log, rather than an origin. */
static bool describe_lone_log(struct report *report, const char *path)
{
	struct rc_header header;
	struct volume log;
	bool found;

	if (volume_open(&log, path, VOLUME_PEEK))
		return false;
	found = !header_read(&log, 0, &header);
	volume_close(&log);
	if (found) {
		describe_header(report, path, &header);
		conclude(
			report, "origin_needed",
			"This is a log. Only the stamp of its origin tells whether it must be replayed.");
	}
	return found;
}

static int inspect(const struct cli_args *args)
{
	struct report *report = report_new("Stamp and log");
	bool described = true;
	struct pair pair = {};
	int status = 0;

	if (cli_value(args, "log") || !describe_lone_log(report, args->argv[0])) {
		status = pair_open(&pair, args, VOLUME_PEEK, false);
		described = !status;
		if (described)
			status = describe_pair(report, &pair);
	}
	if (described && report_emit(report, cli_flag(args, "json"), NULL))
		status = CLI_EXIT_FAILURE;
	pair_close(&pair);
	report_free(report);
	return status;
}

static int run(const struct cli_args *args)
{
	return joined_command(args, inspect, false);
}

static const struct cli_option options[] = { PAIR_LOG_OPTION,
					     PAIR_SIZE_OPTION,
					     PAIR_SEARCH_OPTION,
					     { .name = "json", .help = "print JSON" },
					     {} };

static const struct cli_command inspect_command = {
	.name = "inspect",
	.group = CLI_GROUP_LOG,
	.summary = "show an origin's stamp and log",
	.usage = "ORIGIN|LOG [--log DEVICE] [OPTION]...",
	.description =
		"Reads a block device or an image file, and never writes. Exits with 1 if there\n"
		"is no stamp, or if recover and the module would refuse the log.\n",
	.examples = "ramcachectl inspect /dev/sdb\n"
		    "ramcachectl inspect /dev/sdb --log /dev/nvme0n1p3 --json\n",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.resolve = resolve_origin,
	.run = run,
};

CLI_REGISTER(inspect_command);
