// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "lifecycle.h"
#include "system/interrupt.h"

static int run_attach(const struct cli_args *args)
{
	struct settings settings = {};
	struct mapper_device volume;
	int status = settings_from_args(&settings, args) ?: volume_find(args->argv[0], &volume);

	if (status)
		return status;
	interrupt_catch();
	status = cache_attach(volume.name, &settings, 0);
	if (!status)
		printf("Attached a %s cache to %s, durability %s.\n",
		       human_size(settings.cache_bytes).text, volume.name,
		       settings_get(&settings, "durability"));
	mapper_table_free(&volume.table);
	return status;
}

static const struct cli_option attach_options[] = {
	SETTINGS_CACHE_OPTION(true),
	SETTINGS_DURABILITY_OPTION("strict|unsafe"),
	SETTINGS_SET_OPTION,
	SETTINGS_CONSENT_OPTION,
	{},
};

static const struct cli_command attach_command = {
	.name = "attach",
	.group = CLI_GROUP_MANAGE,
	.summary = "slip a cache under a dm or LVM volume that is in use",
	.usage = "VOLUME --cache SIZE [OPTION]...",
	.description = "VOLUME is a dm name, VG/LV, a device or a mount point, and must be linear\n"
		       "or striped. Nothing is unmounted, and nothing of ours is written to it.\n"
		       "The cache lasts until 'detach', a reboot, or an LVM command that changes\n"
		       "the volume.\n",
	.examples = "ramcachectl attach vg0/build --cache 4G\n"
		    "ramcachectl attach /srv/build --cache 10% --set dirty_limit=50\n",
	.options = attach_options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run_attach,
};
CLI_REGISTER(attach_command);

static int run_detach(const struct cli_args *args)
{
	struct mapper_device volume;
	int status = volume_find(args->argv[0], &volume);

	if (status)
		return status;
	interrupt_catch();
	status = cache_detach(volume.name);
	if (!status && !volume_is_cache(&volume))
		status = cli_error("%s has no cache", volume.name);
	if (!status)
		printf("Detached the cache from %s.\n", volume.name);
	mapper_table_free(&volume.table);
	return status;
}

static const struct cli_command detach_command = {
	.name = "detach",
	.group = CLI_GROUP_MANAGE,
	.summary = "drain an attached cache and take it out, while in use",
	.usage = "VOLUME",
	.description = "Gives the volume its own table back. Stops, and leaves the cache in\n"
		       "place, if its data cannot be written.\n",
	.examples = "ramcachectl detach vg0/build\n",
	.min_operands = 1,
	.max_operands = 1,
	.operand = CLI_OPERAND_CACHE,
	.run = run_detach,
};
CLI_REGISTER(detach_command);
