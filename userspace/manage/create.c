// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boot/links.h"
#include "boot/operands.h"
#include "lease.h"
#include "lifecycle.h"
#include "log/recover.h"
#include "system/blockdev.h"
#include "system/module.h"

#define MAX_NAME_LENGTH 100

const char *cache_name_problem(const char *name)
{
	if (!isalnum((unsigned char)*name))
		return "it must start with a letter or a digit";
	if (strlen(name) > MAX_NAME_LENGTH)
		return "it is too long";
	if (!strcmp(name, "control"))
		return "device-mapper keeps that name for itself";
	for (; *name; name++)
		if (!isalnum((unsigned char)*name) && !strchr("_-.", *name))
			return "it may hold only letters, digits, underscores, dashes and dots";
	return NULL;
}

/* The kernel lets dm tables share a disk, so it would not notice an LVM physical volume. */
static int find_free_device(const char *path, dev_t *dev)
{
	bool can_attach;
	char *claim;

	if (blockdev_find(path, dev) || origin_check_link(path) || lease_check(*dev))
		return CLI_EXIT_FAILURE;
	if (!blockdev_number(*dev, "size"))
		return cli_error("%s is empty or absent", path);
	if (blockdev_number(*dev, "ro"))
		return cli_error("%s is read-only", path);
	claim = blockdev_claim(*dev);
	if (!claim)
		return 0;
	can_attach = blockdev_attribute(*dev, "dm/name").text[0] && !strncmp(claim, "mounted", 7);
	cli_error("%s is %s%s", path, claim,
		  can_attach ? "; 'ramcachectl attach' works on a mounted volume" : "");
	free(claim);
	return CLI_EXIT_FAILURE;
}

/* Sets @word to the table's value for "log", which is empty for none, and @dev if it names one. */
static int choose_log(const char *origin, const struct stamp_probe *stamp, const char *typed,
		      struct blockdev_text *word, dev_t *dev)
{
	char *link = NULL;
	int status = 0;

	*word = (struct blockdev_text){};
	if (typed ? !strcmp(typed, "none") : !stamp->found)
		return 0;
	if (!stamp->found)
		return cli_error(
			"%s is not formatted for a log; see 'ramcachectl format --help', "
			"or, if it was formatted and has grown, 'ramcachectl adopt --help'",
			origin);
	if (typed ? !strcmp(typed, "internal") : stamp->internal) {
		snprintf(word->text, sizeof(word->text), "internal");
		return 0;
	}
	if (!typed) {
		link = xasprintf(LOG_LINK "%s", stamp->pairing.uuid);
		if (access(link, F_OK))
			status = cli_error("%s is formatted for a log device, and %s is not there; "
					   "name the device with --log",
					   origin, link);
	}
	status = status ?: find_free_device(typed ?: link, dev);
	if (!status)
		*word = blockdev_id(*dev);
	free(link);
	return status;
}

static int check_new(const char *name, const char *origin, const struct settings *settings,
		     dev_t *dev, struct stamp_probe *stamp)
{
	bool checks = origin_checks_stamp(settings);
	char uuid[STAMP_UUID_TEXT_SIZE];

	if (cache_name_problem(name))
		return cli_usage_error("'%s' cannot be a cache's name: %s", name,
				       cache_name_problem(name));
	if (!checks && settings->log && strcmp(settings->log, "none"))
		return cli_usage_error("check_stamp=off takes no log");
	if (mapper_open())
		return CLI_EXIT_FAILURE;
	if (mapper_exists(name))
		return cli_error("/dev/mapper/%s exists already", name);
	if (find_free_device(origin, dev))
		return CLI_EXIT_FAILURE;
	if (checks && log_probe(origin, uuid))
		return cli_error("%s is a log, not an origin", origin);
	return origin_read_stamp(origin, settings, stamp);
}

int volume_create(const char *name, const struct mapper_table *table)
{
	char *uuid = xasprintf(CACHE_UUID_PREFIX "%s", name);
	bool done = mapper_create(name, uuid, table, false);

	free(uuid);
	return done ? 0 : cli_error("cannot create %s: %s", name, mapper_reason());
}

static uint64_t served_sectors(dev_t origin, const struct stamp_probe *stamp)
{
	return stamp->found ? stamp->pairing.size.sectors : blockdev_number(origin, "size");
}

/* @below is the table's devices, and then 0. */
static int create_pinned(const char *name, const struct mapper_table *table, const dev_t *below)
{
	int status = 0;

	for (const dev_t *dev = below; *dev && !status; dev++)
		status = lease_pin(*dev) ?: lease_check(*dev);
	status = status ?: volume_create(name, table);
	for (const dev_t *dev = below; *dev && status; dev++)
		lease_unpin(*dev);
	return status;
}

int cache_create(const char *name, const char *origin, const struct settings *wanted)
{
	struct settings settings = *wanted;
	struct stamp_probe stamp = {};
	struct blockdev_text log;
	dev_t dev = 0, log_dev = 0;
	struct segment line = { .type = TARGET_NAME };
	int status = check_new(name, origin, wanted, &dev, &stamp);

	status = status ?: choose_log(origin, &stamp, settings.log, &log, &log_dev);
	status = status ?: module_load();
	if (status)
		return status;
	power_adjust_settings(name, &settings);
	line.length = served_sectors(dev, &stamp);
	line.params = settings_table_params(&settings, blockdev_id(dev).text,
					    log.text[0] ? log.text : NULL);
	status = create_pinned(name, &(struct mapper_table){ &line, 1 },
			       (dev_t[]){ dev, log_dev, 0 });
	free(line.params);
	return status;
}

int cache_create_stand_in(const char *name, const char *origin, const struct settings *settings)
{
	const char *log = settings->log && strcmp(settings->log, "none") ? settings->log : NULL;
	struct stamp_probe stamp = {};
	struct mapper_table table = {};
	dev_t dev = 0;
	int status = check_new(name, origin, settings, &dev, &stamp);

	if (!status && stamp.found)
		status = (log ? origin_check_link(log) : 0) ?:
				 recover_devices(origin, log, stamp.pairing.size.sectors);
	if (status)
		return status;
	mapper_table_add_linear(&table, dev, 0, served_sectors(dev, &stamp));
	status = volume_create(name, &table);
	mapper_table_free(&table);
	return status;
}

bool volume_is_ours(const struct mapper_device *device)
{
	return !strncmp(device->uuid, CACHE_UUID_PREFIX, strlen(CACHE_UUID_PREFIX));
}

bool volume_is_stand_in(const struct mapper_device *device)
{
	return volume_is_ours(device) && device->table.count &&
	       !strcmp(device->table.segments[0].type, "linear");
}

static int run_create(const struct cli_args *args)
{
	const char *name = args->argv[0], *origin = args->argv[1];
	const char *log = cli_value(args, "log");
	struct settings settings = {};
	int status = settings_from_args(&settings, args);

	if (!status && log)
		status = settings_add(&settings, "log", log);
	status = status ?: cache_create(name, origin, &settings);
	if (status)
		return status;
	origin_record_cache(name, false);
	printf("Created /dev/mapper/%s: a %s cache over %s, durability %s.\n", name,
	       human_size(settings.cache_bytes).text, origin,
	       settings_get(&settings, "durability"));
	return 0;
}

static const struct cli_option create_options[] = {
	SETTINGS_CACHE_OPTION(true),
	SETTINGS_DURABILITY_OPTION("strict|ordered|unsafe"),
	{ .name = "log",
	  .arg = "DEVICE",
	  .help = "a device, 'internal' or 'none'; by default as formatted" },
	SETTINGS_SET_OPTION,
	SETTINGS_CONSENT_OPTION,
	{}
};

static const struct cli_command create_command = {
	.name = "create",
	.group = CLI_GROUP_MANAGE,
	.summary = "make a cached device over a disk that is not in use",
	.usage = "NAME ORIGIN --cache SIZE [OPTION]...",
	.description = "Makes /dev/mapper/NAME, which has the contents of ORIGIN. Mount that from\n"
		       "now on. A log needs 'ramcachectl format' first.\n",
	.examples = "ramcachectl create build /dev/sdb --cache 4G\n"
		    "ramcachectl create build /dev/sdb --cache 10% --set max_age=20s\n"
		    "ramcachectl create build /dev/sdb --cache 8G --durability ordered\n",
	.options = create_options,
	.min_operands = 2,
	.max_operands = 2,
	.resolve = resolve_origin,
	.run = run_create,
};
CLI_REGISTER(create_command);
