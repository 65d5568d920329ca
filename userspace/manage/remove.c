// SPDX-License-Identifier: GPL-2.0
/*
 * The target drains by itself when it is removed, but cannot refuse the
 * removal if that fails. So drain first, while failing is still possible.
 */
#include <stdio.h>
#include <stdlib.h>

#include "cache/drain.h"
#include "lease.h"
#include "lifecycle.h"
#include "system/blockdev.h"
#include "system/interrupt.h"

static int check_unclaimed(const struct mapper_device *device)
{
	char *claim = device->open_count ? blockdev_claim(device->dev) : NULL;

	if (!claim)
		return 0;
	cli_error("cannot remove %s: it is %s", device->name, claim);
	free(claim);
	return CLI_EXIT_FAILURE;
}

int volume_remove(const struct mapper_device *device)
{
	if (check_unclaimed(device))
		return CLI_EXIT_FAILURE;
	if (mapper_remove(device->name))
		return 0;
	return cli_error("cannot remove %s: %s%s", device->name, mapper_reason(),
			 device->open_count ? "; a program has it open" : "");
}

static int drain_and_remove(struct cache *cache, bool despite_loss)
{
	const char *name = cache->device.name;
	int status;

	if (cache_is_attached(cache))
		return cli_error("the cache is attached under the volume %s; "
				 "take it out with 'ramcachectl detach'",
				 name);
	if (check_unclaimed(&cache->device))
		return CLI_EXIT_FAILURE;
	/* Suspending has drained it already, unless that failed. */
	if (cache->device.suspended && !cache_number(cache, "dirty_bytes"))
		return volume_remove(&cache->device);

	status = quiesce_cache(cache);
	if (status && despite_loss && !interrupt_signal()) {
		cli_warn("giving up the data of %s that could not be written", name);
		status = 0;
	} else if (status) {
		cli_error("%s is left in place, with its data", name);
	}
	status = status ?: volume_remove(&cache->device);
	if (status)
		unquiesce_cache(cache);
	return status;
}

int cache_remove(struct cache *cache, bool despite_loss)
{
	dev_t *below = blockdev_below(cache->device.dev);
	int status = drain_and_remove(cache, despite_loss);

	for (const dev_t *dev = below; *dev && !status; dev++)
		lease_unpin(*dev);
	free(below);
	return status;
}

int cache_become_stand_in(const char *name)
{
	struct mapper_table table = {};
	struct cache cache;
	int status;

	if (!cache_load(name, &cache))
		return 0;
	mapper_table_add_linear(&table, cache.origin, 0, mapper_table_sectors(&cache.device.table));
	status = quiesce_cache(&cache);
	if (!status && !mapper_replace(&cache.device, &table))
		status = cli_error("cannot take the cache out of %s: %s", name, mapper_reason());
	if (status)
		unquiesce_cache(&cache);
	mapper_table_free(&table);
	cache_release(&cache);
	return status;
}

static int run_remove(const struct cli_args *args)
{
	struct mapper_device device;
	struct cache cache;
	int status;

	if (volume_find_top(args->argv[0], &device))
		return CLI_EXIT_FAILURE;
	interrupt_catch();
	if (volume_is_stand_in(&device)) {
		status = volume_remove(&device);
	} else if (cache_load(device.name, &cache)) {
		status = cache_remove(&cache, cli_flag(args, CONSENT_OPTION));
		cache_release(&cache);
	} else {
		status = cli_error("%s is not a cache", device.name);
	}
	if (!status)
		printf("Removed %s.\n", device.name);
	mapper_table_free(&device.table);
	return status;
}

static const struct cli_option remove_options[] = {
	{ .name = CONSENT_OPTION, .help = "remove it even if dirty data cannot be written" }, {}
};

static const struct cli_command remove_command = {
	.name = "remove",
	.group = CLI_GROUP_MANAGE,
	.summary = "drain a cache made by 'create', and remove its device",
	.usage = "NAME [--" CONSENT_OPTION "]",
	.description = "Stops, and leaves the cache as it was, if it is in use or if its data\n"
		       "cannot be written.\n",
	.examples = "umount /srv/build && ramcachectl remove build\n",
	.options = remove_options,
	.min_operands = 1,
	.max_operands = 1,
	.operand = CLI_OPERAND_CACHE,
	.run = run_remove,
};
CLI_REGISTER(remove_command);
