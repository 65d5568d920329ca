// SPDX-License-Identifier: GPL-2.0
/* The commands that change a running cache: set, resize and drain. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cache/drain.h"
#include "cache/spanning.h"
#include "lifecycle.h"
#include "system/interrupt.h"

static int set_size(const struct cache *cache, uint64_t bytes)
{
	char value[32];

	snprintf(value, sizeof(value), "%" PRIu64 "K", bytes >> 10);
	return cache_set(cache, "cache_size", value);
}

/* Applies all of @settings or, by undoing the earlier ones, none. */
static int apply(const struct cache *cache, const struct settings *settings)
{
	const struct setting *list = settings->list;
	int done = 0;

	while (done < settings->count && !cache_set(cache, list[done].key, list[done].value))
		done++;
	if (done == settings->count &&
	    (!settings->cache_bytes || !set_size(cache, settings->cache_bytes)))
		return 0;
	while (done--)
		cache_set(cache, list[done].key, cache_setting(cache, list[done].key));
	return CLI_EXIT_FAILURE;
}

static int read_settings(const struct cli_args *args, struct settings *settings)
{
	int status = 0;

	/* As dmsetup message has it: KEY VALUE. */
	if (args->argc == 3 && !strchr(args->argv[1], '=') && !strchr(args->argv[2], '='))
		status = settings_add(settings, args->argv[1], args->argv[2]);
	else
		for (int i = 1; !status && i < args->argc; i++)
			status = settings_add_pair(settings, args->argv[i]);
	if (!status && settings->log)
		return cli_usage_error("the log of a running cache cannot be changed");
	return status ?: settings_check_consent(settings);
}

static int run_set(const struct cli_args *args)
{
	struct settings settings = { .consent = cli_flag(args, CONSENT_OPTION) };
	struct cache cache;
	int status = read_settings(args, &settings) ?: cache_find(args->argv[0], &cache);

	if (status)
		return status;
	status = apply(&cache, &settings);
	if (!status && !strcmp(settings_get(&settings, "durability"), "ordered"))
		warn_if_spanned(&cache);
	for (size_t i = 0; args->argc == 1 && i < cache.settings.count; i++)
		printf("%s=%s\n", cache.settings.list[i].key, cache.settings.list[i].value);
	cache_release(&cache);
	return status;
}

static const struct cli_option set_options[] = { SETTINGS_CONSENT_OPTION, {} };

static const struct cli_command set_command = {
	.name = "set",
	.group = CLI_GROUP_MANAGE,
	.summary = "change a running cache's settings, or list them",
	.usage = "NAME [KEY=VALUE]...",
	.description = "Either every change is made or none. The keys, with the default first:\n"
		       "\n"
		       "  durability           strict, ordered, unsafe\n"
		       "  commit_interval      5s\n"
		       "  log_timeout          10s\n"
		       "  shutdown_timeout     60s\n"
		       "  dirty_limit          25% of the cache\n"
		       "  max_age              auto, or up to 24h\n"
		       "  update_policy        decluster, individual, periodic\n"
		       "  decluster_range      10s\n"
		       "  decluster_threshold  auto, or blocks per second of age\n"
		       "  oaw                  on, off\n"
		       "  read_priority        on, off\n"
		       "  write_behind         on, off\n"
		       "  write_through        off, on\n"
		       "  check_stamp          on, off\n"
		       "  forget_discarded     off, on\n"
		       "  readahead            cursors, slowdown, sequential, off\n",
	.examples = "ramcachectl set build max_age=2m dirty_limit=50%\n"
		    "ramcachectl set build\n",
	.options = set_options,
	.min_operands = 1,
	.max_operands = CLI_UNLIMITED,
	.operand = CLI_OPERAND_CACHE,
	.run = run_set,
};
CLI_REGISTER(set_command);

static int run_resize(const struct cli_args *args)
{
	const char *size = args->argc > 1 ? args->argv[1] : cli_value(args, "cache");
	struct settings settings = {};
	struct cache cache;
	int status;

	if (!size || (args->argc > 1 && cli_flag(args, "cache")))
		return cli_usage_error("give the cache's new size, once");
	status = settings_set_size(&settings, size) ?: cache_find(args->argv[0], &cache);
	if (status)
		return status;
	status = set_size(&cache, settings.cache_bytes);
	if (!status)
		printf("The cache of %s is now %s.\n", cache.device.name,
		       human_size(settings.cache_bytes).text);
	cache_release(&cache);
	return status;
}

static const struct cli_option resize_options[] = { SETTINGS_CACHE_OPTION(false), {} };

static const struct cli_command resize_command = {
	.name = "resize",
	.group = CLI_GROUP_MANAGE,
	.summary = "give a running cache more RAM, or less",
	.usage = "NAME SIZE",
	.examples = "ramcachectl resize build 8G\n"
		    "ramcachectl resize build --cache 5%\n",
	.options = resize_options,
	.min_operands = 1,
	.max_operands = 2,
	.operand = CLI_OPERAND_CACHE,
	.run = run_resize,
};
CLI_REGISTER(resize_command);

static int run_drain(const struct cli_args *args)
{
	struct cache_list list;
	int status = 0;

	if (cache_list_find(&list, args->argv, args->argc))
		return CLI_EXIT_FAILURE;
	interrupt_catch();
	for (size_t i = 0; i < list.count && !interrupt_signal(); i++) {
		if (drain_cache(&list.caches[i]))
			status = CLI_EXIT_FAILURE;
		else
			printf("Drained %s.\n", list.caches[i].device.name);
	}
	cache_list_free(&list);
	return interrupt_signal() ? CLI_EXIT_FAILURE : status;
}

static const struct cli_command drain_command = {
	.name = "drain",
	.group = CLI_GROUP_MANAGE,
	.summary = "write all dirty data to the origin",
	.usage = "[NAME]...",
	.description = "Returns when all that was dirty at the start is on the origin. With no\n"
		       "NAME, drains every cache. Run 'sync' first to include what the\n"
		       "filesystem still holds.\n",
	.examples = "sync && ramcachectl drain build\n",
	.max_operands = CLI_UNLIMITED,
	.operand = CLI_OPERAND_CACHE,
	.run = run_drain,
};
CLI_REGISTER(drain_command);
