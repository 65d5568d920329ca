// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <json.h>

#include "cache/spanning.h"
#include "manage/lifecycle.h"
#include "summary.h"
#include "survey.h"
#include "system/blockdev.h"

/* The target's words, as numbers where they are numbers. */
static struct json_object *json_word(const char *word)
{
	size_t digits = strspn(word, "0123456789");
	uint64_t number;

	if (!parse_number(word, &number))
		return json_object_new_uint64(number);
	if (digits && word[digits] == '.' && !parse_number(word + digits + 1, &number))
		return json_object_new_double_s(strtod(word, NULL), word);
	return json_object_new_string(word);
}

static void add_pairs(struct json_object *object, const struct pairs *pairs)
{
	for (size_t i = 0; i < pairs->count; i++)
		json_object_object_add(object, pairs->list[i].key, json_word(pairs->list[i].value));
}

/* What cannot be known yet is null. */
static void add_real(struct json_object *object, const char *key, double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.6g", value);
	json_object_object_add(object, key,
			       isfinite(value) ? json_object_new_double_s(value, text) : NULL);
}

static void add_share(struct json_object *object, const char *key, uint64_t part, uint64_t whole)
{
	add_real(object, key, whole ? (double)part / (double)whole : NAN);
}

static struct json_object *json_cache(const struct cache *cache)
{
	struct json_object *object = json_object_new_object();
	struct json_object *settings = json_object_new_object();
	uint64_t bytes = mapper_table_sectors(&cache->device.table) * SECTOR_BYTES;
	uint64_t hits = cache_number(cache, "read_hits");

	json_object_object_add(object, "name", json_object_new_string(cache->device.name));
	json_object_object_add(object, "origin",
			       json_object_new_string(blockdev_path(cache->origin).text));
	json_object_object_add(object, "size_bytes", json_object_new_uint64(bytes));
	json_object_object_add(object, "attached",
			       json_object_new_boolean(cache_is_attached(cache)));
	json_object_object_add(object, "suspended",
			       json_object_new_boolean(cache->device.suspended));
	add_share(object, "hit_rate", hits, hits + cache_number(cache, "read_misses"));
	add_share(object, "writes_saved", cache_number(cache, "cancelled_bytes"),
		  cache_number(cache, "write_bytes"));
	add_real(object, "drain_s", cache_drain_seconds(cache));
	add_pairs(object, &cache->status);
	add_pairs(settings, &cache->settings);
	json_object_object_add(object, "settings", settings);
	return object;
}

static struct json_object *json_down(const struct down_cache *cache)
{
	struct json_object *object = json_object_new_object();

	json_object_object_add(object, "name", json_object_new_string(cache->name));
	json_object_object_add(object, "reason", json_object_new_string(cache->reason));
	return object;
}

static void print_json(const struct survey *survey)
{
	int style = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED;
	struct json_object *root = json_object_new_object();
	struct json_object *caches = json_object_new_array();
	struct json_object *down = json_object_new_array();

	for (size_t i = 0; i < survey->running.count; i++)
		json_object_array_add(caches, json_cache(&survey->running.caches[i]));
	for (size_t i = 0; i < survey->nr_down; i++)
		json_object_array_add(down, json_down(&survey->down[i]));
	json_object_object_add(root, "caches", caches);
	json_object_object_add(root, "down", down);
	puts(json_object_to_json_string_ext(root, style | JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(root);
}

static void print_text(const struct survey *survey)
{
	bool first = true;

	for (size_t i = 0; i < survey->nr_down; i++) {
		if (!survey->down[i].listed)
			continue;
		printf("%s: down, %s\n", survey->down[i].name, survey->down[i].reason);
		first = false;
	}
	for (size_t i = 0; i < survey->running.count; i++) {
		if (i || !first)
			putchar('\n');
		print_summary(&survey->running.caches[i]);
	}
}

static int run_status(const struct cli_args *args)
{
	const struct cache_list *list;
	struct survey survey;
	int status;

	if (survey_take(&survey, args->argv, args->argc))
		return CLI_EXIT_FAILURE;
	list = &survey.running;
	if (cli_flag(args, "json")) {
		print_json(&survey);
	} else {
		print_text(&survey);
		if (!args->argc && !list->count)
			puts("No cache is running.");
	}
	for (size_t i = 0; i < list->count; i++)
		if (!strcmp(cache_setting(&list->caches[i], "durability"), "ordered"))
			warn_if_spanned(&list->caches[i]);
	status = args->argc && survey.nr_down ? CLI_EXIT_FAILURE : 0;
	survey_free(&survey);
	return status;
}

static const struct cli_option status_options[] = {
	{ .name = "json", .help = "print JSON, with every key of the target's status" }, {}
};

static const struct cli_command status_command = {
	.name = "status",
	.group = CLI_GROUP_WATCH,
	.summary = "show the hit rate, the writes saved and the data at risk",
	.usage = "[NAME]... [--json]",
	.examples = "ramcachectl status\n"
		    "ramcachectl status build --json | jq '.caches[0].at_risk_bytes'\n",
	.options = status_options,
	.max_operands = CLI_UNLIMITED,
	.operand = CLI_OPERAND_CACHE,
	.run = run_status,
};
CLI_REGISTER(status_command);
