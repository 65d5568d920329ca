// SPDX-License-Identifier: GPL-2.0
/* The way back from format: without its stamp, an origin is a plain disk again. */
#include <stdio.h>

#include "boot/operands.h"
#include "log/pair.h"
#include "log/signature.h"

static int erase_block(const struct volume *volume, u64 block)
{
	if (volume_zero_block(volume, block) || volume_flush(volume))
		return cli_error("cannot write %s: %m", volume->path);
	return 0;
}

static int check_log(const struct volume *origin, const struct volume *log,
		     const struct rc_stamp *stamp)
{
	enum rc_format_error error = pair_check_log(origin, log, stamp);

	if (error && error != RC_FORMAT_LOG_TRUNCATED)
		return cli_error("%s: %s", log->path, rc_format_strerror(error));
	return 0;
}

/* The ring holds copies of filesystem blocks, which blkid must not take for a filesystem. */
static int erase_log(const struct volume *log)
{
	return signature_wipe(log) ? cli_error("cannot write %s: %m", log->path) :
				     erase_block(log, 0);
}

static int unformat(const struct volume *origin, const struct volume *log)
{
	struct rc_stamp stamp;
	enum rc_format_error error = stamp_find(origin, &stamp);
	u64 sectors;

	if (error)
		return cli_error("%s: %s", origin->path, rc_format_strerror(error));
	if (stamp.state != RC_STAMP_CLEAN)
		return cli_error(
			"%s is incomplete without its log; run 'ramcachectl recover' first",
			origin->path);
	if (log && check_log(origin, log, &stamp))
		return CLI_EXIT_FAILURE;

	/* The stamp goes last, so that an interrupted run leaves no locator that leads nowhere. */
	if (!locator_read(origin, &sectors) && erase_block(origin, volume_blocks(origin) - 1))
		return CLI_EXIT_FAILURE;
	if (stamp_erase(origin, &stamp))
		return cli_error("cannot write %s: %m", origin->path);
	if (log && erase_log(log))
		return CLI_EXIT_FAILURE;
	printf("%s is a plain device again; its first %s are untouched.\n", origin->path,
	       human_size(stamp.sectors * RC_SECTOR_SIZE).text);
	return 0;
}

static int run_unformat(const struct cli_args *args)
{
	const char *log_path = cli_value(args, "log");
	struct volume origin = {}, log = {};
	int status;

	if (volume_open(&origin, args->argv[0], VOLUME_WRITE))
		status = volume_open_error(args->argv[0]);
	else if (log_path && volume_open(&log, log_path, VOLUME_WRITE))
		status = volume_open_error(log_path);
	else
		status = unformat(&origin, log_path ? &log : NULL);
	volume_close(&log);
	volume_close(&origin);
	return status;
}

static const struct cli_option unformat_options[] = {
	{ .name = "log", .arg = "DEVICE", .help = "also erase the header of this, its log device" },
	{}
};

static const struct cli_command unformat_command = {
	.name = "unformat",
	.group = CLI_GROUP_LOG,
	.summary = "make a formatted origin a plain device again",
	.usage = "ORIGIN [--log DEVICE]",
	.description = "Erases the stamp, which must be clean. Your data stays as it is.\n",
	.examples = "ramcachectl remove build && ramcachectl unformat /dev/sdb\n",
	.options = unformat_options,
	.min_operands = 1,
	.max_operands = 1,
	.resolve = resolve_origin,
	.run = run_unformat,
};
CLI_REGISTER(unformat_command);
