// SPDX-License-Identifier: GPL-2.0
/* The commands that act on /etc/ramcachetab: start and stop. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cache/drain.h"
#include "links.h"
#include "manage/lifecycle.h"
#include "operands.h"
#include "system/interrupt.h"
#include "system/module.h"
#include "tab.h"

#define POLL_SECONDS 0.1

static char *wait_for_device(const char *spec, const char *stamp_link, double timeout)
{
	double deadline = monotonic_seconds() + timeout;
	char *path;

	while (!(path = device_spec_find(spec, stamp_link))) {
		if (monotonic_seconds() >= deadline || !interruptible_sleep(POLL_SECONDS)) {
			cli_error("%s has not appeared within %s", spec,
				  human_duration(timeout).text);
			break;
		}
	}
	return path;
}

/* Sets *@path to the log's device, or to NULL if the entry needs none. */
static int wait_for_log(const struct tab_entry *entry, const char *origin, char **path)
{
	const char *spec = entry->settings.log;
	struct stamp_probe stamp;
	char *paired;

	*path = NULL;
	if (origin_read_stamp(origin, &entry->settings, &stamp))
		return CLI_EXIT_FAILURE;
	if (spec ? device_spec_problem(spec) != NULL : !stamp.found || stamp.internal)
		return 0;
	paired = xasprintf(LOG_LINK "%s", stamp.pairing.uuid);
	*path = wait_for_device(spec ?: paired, LOG_LINK, entry->timeout);
	free(paired);
	return *path ? 0 : CLI_EXIT_FAILURE;
}

static int start_created(const struct tab_entry *entry, const char *origin)
{
	struct settings settings = entry->settings;
	char *log;
	int status;

	/* A kernel upgrade that leaves the module behind should cost only speed. */
	if (module_load()) {
		status = cache_create_stand_in(entry->name, origin, &settings);
		if (!status)
			cli_warn("%s runs with no cache", entry->name);
		return status;
	}
	if (wait_for_log(entry, origin, &log))
		return CLI_EXIT_FAILURE;
	settings.log = log ?: settings.log;
	status = cache_create(entry->name, origin, &settings);
	if (!status)
		origin_record_cache(entry->name, true);
	free(log);
	return status;
}

static int start_attached(const struct tab_entry *entry, const char *path)
{
	struct mapper_device volume;
	int status = volume_find(path, &volume);

	if (status)
		return status;
	if (!volume_is_cache(&volume))
		status = cache_attach(volume.name, &entry->settings);
	mapper_table_free(&volume.table);
	return status;
}

static bool is_up(const char *name)
{
	struct mapper_device device;
	bool up = mapper_get(name, &device) &&
		  (volume_is_cache(&device) || volume_is_stand_in(&device));

	mapper_table_free(&device.table);
	return up;
}

static int start_entry(const struct tab_entry *entry)
{
	char *origin;
	int status;

	if (!entry->attach && is_up(entry->name)) {
		origin_record_cache(entry->name, true);
		printf("%s is up already.\n", entry->name);
		return 0;
	}
	origin = wait_for_device(entry->origin, ORIGIN_LINK, entry->timeout);
	if (!origin)
		return CLI_EXIT_FAILURE;
	status = origin_check_entry(entry->name, origin, &entry->settings);
	if (!status)
		status = entry->attach ? start_attached(entry, origin) :
					 start_created(entry, origin);
	if (!status)
		printf("Started %s.\n", entry->name);
	free(origin);
	return status;
}

/* The machine may be going down, so a cache that must stay is at least left empty. */
static int stop_created(const char *name)
{
	struct mapper_device device;
	struct cache cache;
	int status = 0;

	if (cache_load(name, &cache)) {
		status = cache_remove(&cache, false);
		if (status && cache.device.open_count && !quiesce_cache_now(&cache))
			cli_warn("%s is drained, and now writes through", name);
		cache_release(&cache);
	} else if (mapper_get(name, &device)) {
		status = volume_is_stand_in(&device) ? volume_remove(&device) :
						       cli_error("%s is not a cache", name);
		mapper_table_free(&device.table);
	}
	return status;
}

static int stop_attached(const struct tab_entry *entry)
{
	char *path = device_spec_find(entry->origin, ORIGIN_LINK);
	struct mapper_device volume = {};
	int status = 0;

	if (path)
		status = volume_find(path, &volume) ?: cache_detach(volume.name);
	mapper_table_free(&volume.table);
	free(path);
	return status;
}

static int stop_entry(const struct tab_entry *entry)
{
	int status = entry->attach ? stop_attached(entry) : stop_created(entry->name);

	if (!status)
		printf("Stopped %s.\n", entry->name);
	return status;
}

static const char *tab_path(const struct cli_args *args)
{
	return cli_value(args, "file") ?: TAB_PATH;
}

static int run_start(const struct cli_args *args)
{
	const char *name = args->argc ? args->argv[0] : NULL;
	struct tab tab;
	int status;

	if (mapper_open())
		return CLI_EXIT_FAILURE;
	status = tab_read(&tab, tab_path(args), name);
	if (name && !status && !tab.count)
		status = cli_error("%s has no line for %s", tab_path(args), name);
	for (size_t i = 0; i < tab.count; i++)
		if ((name || !tab.entries[i].noauto) && start_entry(&tab.entries[i]))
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
		status = is_up(name) ? stop_entry(&(struct tab_entry){ .name = name }) :
				       cli_error("%s is not up, and has no valid line in %s", name,
						 tab_path(args));
	for (size_t i = tab.count; i--;)
		if (stop_entry(&tab.entries[i]))
			status = CLI_EXIT_FAILURE;
	tab_free(&tab);
	return status;
}

static const struct cli_option tab_options[] = {
	{ .name = "file", .arg = "FILE", .help = "read FILE instead of " TAB_PATH }, {}
};

static const struct cli_command start_command = {
	.name = "start",
	.group = CLI_GROUP_BOOT,
	.summary = "wait for a cache's devices, and bring it up",
	.usage = "[NAME] [--file FILE]",
	.description = "With no NAME, starts every entry that lacks 'noauto'. Under systemd, use\n"
		       "'systemctl start ramcache@NAME', which runs this.\n",
	.examples = "ramcachectl start build\n",
	.options = tab_options,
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
	.options = tab_options,
	.max_operands = 1,
	.operand = CLI_OPERAND_CACHE,
	.resolve = resolve_entry,
	.run = run_stop,
};
CLI_REGISTER(stop_command);
