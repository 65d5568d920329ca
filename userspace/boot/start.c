// SPDX-License-Identifier: GPL-2.0
/* The commands that act on /etc/ramcachetab: start and stop, and those for udev and the initramfs. */
#include <stdio.h>
#include <stdlib.h>

#include "entry.h"
#include "links.h"
#include "manage/lifecycle.h"
#include "operands.h"
#include "system/interrupt.h"
#include "system/state.h"

static const char *tab_path(const struct cli_args *args)
{
	return cli_value(args, "file") ?: TAB_PATH;
}

static int start_entry(const struct tab_entry *entry)
{
	bool was_up = !entry->attach && !entry->log_volume && entry_is_up(entry->name);

	if (entry_start(entry))
		return CLI_EXIT_FAILURE;
	printf(was_up ? "%s is up already.\n" : "Started %s.\n", entry->name);
	return 0;
}

static int stop_entry(const struct tab_entry *entry)
{
	if (entry_stop(entry))
		return CLI_EXIT_FAILURE;
	printf("Stopped %s.\n", entry->name);
	return 0;
}

static bool is_chosen(const struct tab_entry *entry, const struct cli_args *args)
{
	return cli_flag(args, "initramfs") ? entry->initramfs : args->argc || !entry->noauto;
}

static int run_start(const struct cli_args *args)
{
	const char *name = args->argc ? args->argv[0] : NULL;
	struct tab tab;
	int status;

	if (mapper_open())
		return CLI_EXIT_FAILURE;
	status = tab_read(&tab, tab_path(args), name);
	/* The initramfs takes a failure to mean that a device is late. */
	if (cli_flag(args, "initramfs"))
		status = 0;
	if (name && !status && !tab.count)
		status = cli_error("%s has no line for %s", tab_path(args), name);
	for (size_t i = 0; i < tab.count; i++)
		if (is_chosen(&tab.entries[i], args) && start_entry(&tab.entries[i]))
			status = CLI_EXIT_FAILURE;
	tab_free(&tab);
	return status;
}

static int run_stop(const struct cli_args *args)
{
	const char *name = args->argc ? args->argv[0] : NULL;
	struct tab tab;
	int status;

	if (mapper_open())
		return CLI_EXIT_FAILURE;
	interrupt_catch();
	status = tab_read(&tab, tab_path(args), name);
	/* Its line may have been deleted, or spoilt, since it was started. */
	if (name && !tab.count)
		status = entry_is_up(name) ? stop_entry(&(struct tab_entry){ .name = name }) :
					     cli_error("%s is not up, and has no valid line in %s",
						       name, tab_path(args));
	for (size_t i = tab.count; i--;)
		if (stop_entry(&tab.entries[i]))
			status = CLI_EXIT_FAILURE;
	tab_free(&tab);
	return status;
}

#define FILE_OPTION                                                                     \
	{                                                                               \
		.name = "file", .arg = "FILE", .help = "read FILE instead of " TAB_PATH \
	}

static const struct cli_option start_options[] = {
	FILE_OPTION, { .name = "initramfs", .help = "start the entries that have this option" }, {}
};

static const struct cli_option stop_options[] = { FILE_OPTION, {} };

static const struct cli_command start_command = {
	.name = "start",
	.group = CLI_GROUP_BOOT,
	.summary = "wait for a cache's devices, and bring it up",
	.usage = "[NAME] [--file FILE]",
	.description = "With no NAME, starts every entry that lacks 'noauto'. Under systemd, use\n"
		       "'systemctl start ramcache@NAME', which runs this.\n",
	.examples = "ramcachectl start build\n",
	.options = start_options,
	.max_operands = 1,
	.operand = CLI_OPERAND_NONE,
	.resolve = resolve_entry,
	.run = run_start,
};
CLI_REGISTER(start_command);

static const struct cli_command stop_command = {
	.name = "stop",
	.group = CLI_GROUP_BOOT,
	.summary = "drain a cache and take it down",
	.usage = "[NAME] [--file FILE]",
	.description = "With no NAME, stops every entry. A cache that is still in use is drained\n"
		       "and left in write-through.\n",
	.examples = "ramcachectl stop build\n",
	.options = stop_options,
	.max_operands = 1,
	.operand = CLI_OPERAND_CACHE,
	.resolve = resolve_entry,
	.run = run_stop,
};
CLI_REGISTER(stop_command);

static int run_reattach(const struct cli_args *args)
{
	const char *volume = args->argv[0];
	const struct tab_entry *entry;
	struct tab tab;
	int status = 0;
	char *path;

	if (!state_get(STATE_WANTED, volume))
		return 0;
	if (mapper_open())
		return CLI_EXIT_FAILURE;
	tab_read(&tab, TAB_PATH, NULL);
	path = xasprintf("/dev/mapper/%s", volume);
	entry = tab_lookup(&tab, path);
	free(path);
	if (entry && entry->attach)
		status = entry_reattach(entry, volume);
	tab_free(&tab);
	return status;
}

static const struct cli_command reattach_command = {
	.name = "reattach",
	.group = CLI_GROUP_HIDDEN,
	.summary = "bring back a listed cache that LVM has taken out, for udev",
	.usage = "DM_NAME",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_reattach,
};
CLI_REGISTER(reattach_command);

/* One that is not there is named as it is written. */
static void print_device(const char *spec, const char *stamp_link)
{
	char *path = device_spec_find(spec, stamp_link);

	puts(path ?: spec);
	free(path);
}

static int run_initramfs_devices(const struct cli_args *args)
{
	struct tab tab;

	tab_read(&tab, TAB_PATH, NULL);
	for (const struct tab_entry *entry = tab.entries; entry < tab.entries + tab.count;
	     entry++) {
		if (entry->initramfs)
			print_device(entry->origin, ORIGIN_LINK);
		if (entry->initramfs && entry->log_volume)
			print_device(entry->log_volume, LOG_LINK);
	}
	tab_free(&tab);
	return 0;
}

static const struct cli_command initramfs_devices_command = {
	.name = "initramfs-devices",
	.group = CLI_GROUP_HIDDEN,
	.summary = "list the devices that 'start --initramfs' needs, for update-initramfs",
	.usage = "",
	.run = run_initramfs_devices,
};
CLI_REGISTER(initramfs_devices_command);
