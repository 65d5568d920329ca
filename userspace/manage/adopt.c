// SPDX-License-Identifier: GPL-2.0
/* The commands that edit the record of pairings: adopt and forget. */
#include <glob.h>
#include <stdio.h>
#include <unistd.h>
#include <uuid.h>

#include "boot/links.h"
#include "boot/operands.h"
#include "log/stamp.h"
#include "origin.h"
#include "system/blockdev.h"

#define MODULE_FOLDER "/sys/module/dm_ramcache"

static int adopt_running(void)
{
	struct cache_list list;
	int status = 0;

	/* Without the module there are none, and perhaps no device-mapper to ask. */
	if (access(MODULE_FOLDER, F_OK))
		return 0;
	if (cache_list_find(&list, NULL, 0))
		return CLI_EXIT_FAILURE;
	for (size_t i = 0; i < list.count; i++)
		status |= origin_record(&list.caches[i], false);
	cache_list_free(&list);
	return status;
}

static int note_linked(void)
{
	struct stamp_probe stamp;
	int status = 0;
	glob_t links;

	if (glob(ORIGIN_LINK "*", 0, NULL, &links))
		return 0;
	for (size_t i = 0; i < links.gl_pathc; i++)
		if (!stamp_probe(links.gl_pathv[i], &stamp) && stamp.found)
			status |= pairings_note(&stamp.pairing);
	globfree(&links);
	return status;
}

static int adopt_origin(const struct volume *origin, const struct cli_args *args)
{
	enum rc_format_error error;
	struct pairing pairing;
	struct rc_stamp stamp;
	u64 bytes = 0;

	if (cli_size(args, "size", 0, &bytes))
		return CLI_EXIT_USAGE;
	error = cli_value(args, "size") ? stamp_read(origin, bytes / RC_SECTOR_SIZE, &stamp) :
					  stamp_find(origin, &stamp);
	if (error)
		return cli_error("%s: %s; give the formatted size with --size", origin->path,
				 rc_format_strerror(error));
	pairing = stamp_pairing(origin, &stamp);
	if (pairings_add(&pairing))
		return CLI_EXIT_FAILURE;
	printf("Recorded %s: %s for data, and the log %s.\n", origin->path,
	       human_size(stamp.sectors * RC_SECTOR_SIZE).text, pairing.uuid);
	return 0;
}

static int run_adopt(const struct cli_args *args)
{
	struct volume origin;
	dev_t dev = 0;
	int status;

	if (!args->argc && cli_value(args, "size"))
		return cli_usage_error("--size needs an ORIGIN");
	if (!args->argc) {
		status = adopt_running();
		return note_linked() ?: status;
	}
	if (blockdev_find(args->argv[0], &dev))
		return CLI_EXIT_FAILURE;
	if (volume_open(&origin, args->argv[0], VOLUME_PEEK))
		return volume_open_error(args->argv[0]);
	status = adopt_origin(&origin, args);
	volume_close(&origin);
	return status;
}

static const struct cli_option adopt_options[] = {
	{ .name = "size", .arg = "SIZE", .help = "the formatted size, if the stamp is not found" },
	{}
};

static const struct cli_command adopt_command = {
	.name = "adopt",
	.group = CLI_GROUP_LOG,
	.summary = "record an origin that was formatted elsewhere",
	.usage = "[ORIGIN [--size SIZE]]",
	.description = "Adds ORIGIN to " PAIRINGS_PATH ", so that its stamp is found after it\n"
		       "has grown. With no ORIGIN, adds those of all running caches, and those\n"
		       "that udev knows. Nothing is written to an origin.\n",
	.examples = "ramcachectl adopt /dev/sdb --size 900G\n",
	.options = adopt_options,
	.max_operands = 1,
	.resolve = resolve_origin,
	.run = run_adopt,
};
CLI_REGISTER(adopt_command);

static int run_forget(const struct cli_args *args)
{
	char text[PAIRING_UUID_SIZE];
	uuid_t uuid;

	if (uuid_parse(args->argv[0], uuid))
		return cli_usage_error("'%s' is not a pairing UUID; " PAIRINGS_PATH " lists them",
				       args->argv[0]);
	uuid_unparse_lower(uuid, text);
	if (pairings_forget(text))
		return CLI_EXIT_FAILURE;
	printf("Forgot the log %s. If its origin is still in use, check the filesystem in full.\n",
	       text);
	return 0;
}

static const struct cli_command forget_command = {
	.name = "forget",
	.group = CLI_GROUP_LOG,
	.summary = "give up the log of an origin whose stamp is gone",
	.usage = "UUID",
	.description = "Takes a pairing out of " PAIRINGS_PATH ", so that its origin counts\n"
		       "as plain unless a stamp is found. Every write that only the log holds is\n"
		       "then lost. If the stamp is still there, use 'unformat'.\n",
	.examples = "ramcachectl forget 5f0c1a52-7d3e-4b8a-9c61-2e4f8a7b3d10\n",
	.min_operands = 1,
	.max_operands = 1,
	.operand = CLI_OPERAND_NONE,
	.run = run_forget,
};
CLI_REGISTER(forget_command);
