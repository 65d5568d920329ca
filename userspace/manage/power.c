// SPDX-License-Identifier: GPL-2.0
/*
 * While the machine is on battery, BATTERY_DIR exists. It holds a file for each
 * cache that we switched to write-through, so that the return of mains does
 * not switch back one that the operator wants that way.
 */
#include <errno.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cache/drain.h"
#include "lifecycle.h"

#define RUN_DIR "/run/ramcache"
#define BATTERY_DIR RUN_DIR "/on-battery"

static void mark(const char *name, bool ours)
{
	char *path = xasprintf(BATTERY_DIR "/%s", name);

	if (!ours)
		unlink(path);
	else if (mknod(path, S_IFREG | 0644, 0) && errno != EEXIST)
		cli_warn("%s: %m; 'power on-line' will leave %s in write-through", path, name);
	free(path);
}

void power_adjust_settings(const char *name, struct settings *settings)
{
	if (access(BATTERY_DIR, F_OK))
		return;
	mark(name, strcmp(settings_get(settings, "write_through"), "on"));
	settings_replace(settings, "write_through", "on");
	cli_warn("the machine is on battery: %s writes through until 'ramcachectl power on-line'",
		 name);
}

static int quiesce_for_battery(struct cache *cache)
{
	if (strcmp(cache_setting(cache, "write_through"), "on"))
		mark(cache->device.name, true);
	if (quiesce_cache_now(cache))
		return CLI_EXIT_FAILURE;
	printf("%s is drained, and writes through.\n", cache->device.name);
	return 0;
}

/* Time is short, so the caches drain side by side. */
static int on_battery(void)
{
	struct cache_list list;
	int status = 0, outcome;

	if (mapper_open())
		return CLI_EXIT_FAILURE;
	mkdir(RUN_DIR, 0755);
	mkdir(BATTERY_DIR, 0755);
	if (cache_list_find(&list, NULL, 0))
		return CLI_EXIT_FAILURE;
	for (size_t i = 0; i < list.count; i++) {
		pid_t child;

		fflush(stdout);
		child = fork();
		if (!child)
			exit(quiesce_for_battery(&list.caches[i]));
		if (child < 0)
			status |= quiesce_for_battery(&list.caches[i]);
	}
	while (wait(&outcome) > 0)
		status |= outcome ? CLI_EXIT_FAILURE : 0;
	cache_list_free(&list);
	return status;
}

static int resume_caching(const char *name)
{
	struct cache cache;
	int status = 0;

	if (cache_load(name, &cache)) {
		status = cache_set(&cache, "write_through", "off");
		if (!status)
			printf("%s caches writes again.\n", name);
		cache_release(&cache);
	}
	if (!status)
		mark(name, false);
	return status;
}

static int on_line(void)
{
	glob_t marks = {};
	int status = 0;

	if (mapper_open())
		return CLI_EXIT_FAILURE;
	glob(BATTERY_DIR "/*", 0, NULL, &marks);
	for (size_t i = 0; i < marks.gl_pathc; i++)
		status |= resume_caching(basename(marks.gl_pathv[i]));
	globfree(&marks);
	rmdir(BATTERY_DIR);
	return status;
}

static int run_power(const struct cli_args *args)
{
	if (!args->argc) {
		puts(access(BATTERY_DIR, F_OK) ? "on-line" : "on-battery");
		return 0;
	}
	if (!strcasecmp(args->argv[0], "on-battery"))
		return on_battery();
	if (!strcasecmp(args->argv[0], "on-line"))
		return on_line();
	return cli_usage_error("'%s': expected on-battery or on-line", args->argv[0]);
}

static const struct cli_command power_command = {
	.name = "power",
	.group = CLI_GROUP_MANAGE,
	.summary = "drain and write through while the UPS is on battery",
	.usage = "[on-battery|on-line]",
	.description = "For a UPS monitor to call. It acts on every cache, those started later\n"
		       "included. With no operand, prints which was given last.\n",
	.examples = "ramcachectl power on-battery\n"
		    "ramcachectl power on-line\n",
	.max_operands = 1,
	.operand = CLI_OPERAND_NONE,
	.operand_choices = "on-battery|on-line",
	.run = run_power,
};
CLI_REGISTER(power_command);
