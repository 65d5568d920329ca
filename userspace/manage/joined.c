// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <uuid.h>

#include "cache/naming.h"
#include "joined.h"
#include "lease.h"
#include "log/recover.h"
#include "log/stamp_probe.h"
#include "lvm.h"
#include "seal.h"

#define MAPPER "/dev/mapper/"

/* The log has a device too, because the table of the origin keeps others from claiming it. */
struct joined {
	struct blockdev_text origin, log;
};

static struct joined name_devices(const struct log_volume *log)
{
	char uuid[PAIRING_UUID_SIZE];
	struct joined joined;

	uuid_unparse_lower(log->stamp.uuid, uuid);
	snprintf(joined.origin.text, sizeof(joined.origin.text), MAPPER "ramcache-joined-%s", uuid);
	snprintf(joined.log.text, sizeof(joined.log.text), MAPPER "ramcache-ring-%s", uuid);
	return joined;
}

void joined_remove(const struct log_volume *log)
{
	struct joined joined = name_devices(log);

	mapper_remove(basename(joined.origin.text));
	mapper_remove(basename(joined.log.text));
}

/* Frees @table. */
static int create(const char *path, struct mapper_table *table)
{
	const char *name = basename(path);
	bool done = mapper_create(name, name, table, true);

	mapper_table_free(table);
	return done ? 0 : cli_error("cannot create %s: %s", name, mapper_reason());
}

static int map_volume(dev_t volume, struct log_volume *log, struct mapper_table *table)
{
	struct blockdev_text path = blockdev_path(volume);
	struct seal_notice notice;
	struct log_label label;

	*table = (struct mapper_table){};
	if (blockdev_number(volume, "size") < log->stamp.sectors)
		return cli_error("%s has become shorter than the %s that its log covers", path.text,
				 human_size(log->stamp.sectors * RC_SECTOR_SIZE).text);
	if (log->label.sealed || seal_find(path.text, &notice)) {
		if (seal_apply(volume, log))
			return CLI_EXIT_FAILURE;
		*table = seal_table(volume, log, log->stamp.sectors);
		return 0;
	}
	if (!lvm_make_label(volume, &label) && !seal_make_label(volume, &label))
		*label.owner = '\0';
	if (log_volume_check_owner(log, label.owner, path.text))
		return CLI_EXIT_FAILURE;
	mapper_table_add_linear(table, volume, 0, log->stamp.sectors);
	return 0;
}

/* Call joined_remove() either way. */
static int join(dev_t volume, struct log_volume *log, struct joined *joined)
{
	struct mapper_table origin, ring = {};
	char *claim;

	*joined = name_devices(log);
	joined_remove(log);
	claim = blockdev_claim(volume) ?: blockdev_claim(log->dev);
	if (claim) {
		cli_error("%s or its log volume is %s", blockdev_path(volume).text, claim);
		free(claim);
		return CLI_EXIT_FAILURE;
	}
	if (lease_check(volume) || map_volume(volume, log, &origin))
		return CLI_EXIT_FAILURE;
	log_volume_join(log, &origin);
	if (create(joined->origin.text, &origin))
		return CLI_EXIT_FAILURE;
	if (log->stamp.internal) {
		snprintf(joined->log.text, sizeof(joined->log.text), "internal");
		return 0;
	}
	mapper_table_add_linear(&ring, log->dev, 0,
				(1 + log->stamp.ring_blocks) * RC_BLOCK_SECTORS);
	return create(joined->log.text, &ring);
}

int joined_replay(dev_t volume, struct log_volume *log)
{
	struct joined joined;
	int status;

	if (log_volume_is_clean(log))
		return 0;
	status = join(volume, log, &joined);
	status = status ?: recover_devices(joined.origin.text, joined.log.text, log->stamp.sectors);
	joined_remove(log);
	return status ?: log_volume_read(log->dev, log);
}

static int run_joined(const struct cli_args *args, int (*run)(const struct cli_args *args),
		      struct joined *joined)
{
	struct cli_given *given = xcalloc(args->nr_given, sizeof(*given));
	char *origin = joined->origin.text;
	struct cli_args changed = *args;
	int status;

	for (int i = 0; i < args->nr_given; i++) {
		given[i] = args->given[i];
		if (strcmp(given[i].option->name, "log") == 0)
			given[i].value = joined->log.text;
	}
	changed.given = given;
	changed.argv = &origin;
	status = run(&changed);
	free(given);
	return status;
}

int joined_command(const struct cli_args *args, int (*run)(const struct cli_args *args), bool lift)
{
	const char *typed = cli_value(args, "log");
	struct stamp_probe stamp;
	struct log_volume log;
	struct joined joined;
	dev_t volume, dev;
	int status;

	if (!typed || !strchr(typed, '/') || !device_lookup(typed, &dev) ||
	    log_volume_probe(dev, &log))
		return run(args);
	if (mapper_open() || blockdev_find(args->argv[0], &volume))
		return CLI_EXIT_FAILURE;
	/* That of a running cache is joined already. */
	if (!stamp_probe(args->argv[0], &stamp) && stamp.found) {
		joined.origin = blockdev_path(volume);
		joined.log = log.stamp.internal ? (struct blockdev_text){ "internal" } : log.path;
		return run_joined(args, run, &joined);
	}
	status = join(volume, &log, &joined) ?: run_joined(args, run, &joined);
	joined_remove(&log);
	if (status || !lift || !log.label.sealed)
		return status;
	return log_volume_read(dev, &log) ?: seal_lift(volume, &log);
}
