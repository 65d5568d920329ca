// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "settings.h"

#define BLOCK_BYTES 4096

enum number_kind {
	NO_NUMBER,
	SECONDS,
	PERCENT,
	COUNT,
};

static const struct key {
	const char *name;
	const char *fallback;
	const char *words;
	enum number_kind number;
} keys[] = {
	{ "durability", "strict", "strict|ordered|unsafe", NO_NUMBER },
	{ "commit_interval", "5", "", SECONDS },
	{ "log_timeout", "10", "", SECONDS },
	{ "shutdown_timeout", "60", "", SECONDS },
	{ "dirty_limit", "25", "", PERCENT },
	{ "max_age", "auto", "auto", SECONDS },
	{ "update_policy", "decluster", "decluster|individual|periodic", NO_NUMBER },
	{ "decluster_range", "10", "", SECONDS },
	{ "decluster_threshold", "auto", "auto", COUNT },
	{ "oaw", "on", "on|off", NO_NUMBER },
	{ "read_priority", "on", "on|off", NO_NUMBER },
	{ "write_behind", "on", "on|off", NO_NUMBER },
	{ "write_through", "off", "on|off", NO_NUMBER },
	{ "check_stamp", "on", "on|off", NO_NUMBER },
	{ "forget_discarded", "off", "on|off", NO_NUMBER },
	{ "readahead", "cursors", "cursors|slowdown|sequential|off", NO_NUMBER },
};

_Static_assert(ARRAY_SIZE(keys) <= MAX_SETTINGS, "struct settings must hold every key");

/* Letter case makes no difference, and neither does "-" for "_". */
static bool spells(const char *typed, const char *name)
{
	for (; *typed; typed++, name++)
		if ((*typed == '-' ? '_' : tolower((unsigned char)*typed)) != *name)
			return false;
	return !*name;
}

static const struct key *find_key(const char *typed)
{
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (spells(typed, keys[i].name))
			return &keys[i];
	return NULL;
}

static bool take_word(const struct key *key, const char *typed, struct setting *setting)
{
	for (const char *word = key->words; *word; word += *word == '|') {
		int length = (int)strcspn(word, "|");

		snprintf(setting->value, sizeof(setting->value), "%.*s", length, word);
		if (spells(typed, setting->value))
			return true;
		word += length;
	}
	return false;
}

static bool take_number(const struct key *key, const char *typed, struct setting *setting)
{
	size_t digits = strspn(typed, "0123456789");
	double number;

	if (key->number == NO_NUMBER || parse_duration(typed, &number)) {
		if (key->number != PERCENT || !digits || strcmp(typed + digits, "%"))
			return false;
		number = strtod(typed, NULL);
	} else if (key->number != SECONDS && typed[digits]) {
		return false;
	}
	snprintf(setting->value, sizeof(setting->value), "%.0f", number);
	return number == floor(number) && number <= UINT32_MAX;
}

static int refuse_value(const struct key *key, const char *value)
{
	static const char *const numbers[] = {
		[NO_NUMBER] = "",
		[SECONDS] = "whole seconds, such as 30 or 5m",
		[PERCENT] = "a whole percentage of the cache",
		[COUNT] = "a whole number",
	};

	return cli_usage_error("%s '%s': expected %s%s%s", key->name, value, key->words,
			       *key->words && key->number ? " or " : "", numbers[key->number]);
}

static int add_log(struct settings *settings, const char *value)
{
	if (spells(value, "internal"))
		value = "internal";
	else if (spells(value, "none"))
		value = "none";
	if (!*value)
		return cli_usage_error("log: expected a device, internal or none");
	if (settings->log && strcmp(settings->log, value))
		return cli_usage_error("log is given twice, as %s and %s", settings->log, value);
	settings->log = value;
	return 0;
}

static const struct setting *find_setting(const struct settings *settings, const char *key)
{
	for (int i = 0; i < settings->count; i++)
		if (!strcmp(settings->list[i].key, key))
			return &settings->list[i];
	return NULL;
}

int settings_add(struct settings *settings, const char *name, const char *value)
{
	const struct key *key = find_key(name);
	const struct setting *earlier;
	struct setting setting;

	if (spells(name, "log"))
		return add_log(settings, value);
	if (spells(name, "cache_size"))
		return settings->cache_bytes ? cli_usage_error("the cache's size is given twice") :
					       settings_set_size(settings, value);
	if (!key)
		return cli_usage_error("unknown key '%s'; 'ramcachectl set --help' lists the keys",
				       name);
	setting.key = key->name;
	if (!take_word(key, value, &setting) && !take_number(key, value, &setting))
		return refuse_value(key, value);
	earlier = find_setting(settings, key->name);
	if (!earlier)
		settings->list[settings->count++] = setting;
	else if (strcmp(earlier->value, setting.value))
		return cli_usage_error("%s is given twice, as %s and %s", key->name, earlier->value,
				       setting.value);
	return 0;
}

int settings_add_pair(struct settings *settings, const char *pair)
{
	const char *equals = strchr(pair, '=');
	char *key;
	int status;

	if (!equals)
		return cli_usage_error("'%s' is not of the form KEY=VALUE", pair);
	key = xasprintf("%.*s", (int)(equals - pair), pair);
	status = settings_add(settings, key, equals + 1);
	free(key);
	return status;
}

void settings_replace(struct settings *settings, const char *key, const char *value)
{
	const struct setting *earlier = find_setting(settings, key);

	if (earlier)
		settings->list[earlier - settings->list] = settings->list[--settings->count];
	settings_add(settings, key, value);
}

int settings_set_size(struct settings *settings, const char *text)
{
	uint64_t ram = total_ram_bytes(), bytes = 0;
	const char *problem = parse_size(text, ram, &bytes);

	if (problem)
		return cli_usage_error("cache size '%s': %s", text, problem);
	if (bytes < MIN_CACHE_BYTES)
		return cli_usage_error("cache size '%s' is %s, and the least is 4M", text,
				       human_size(bytes).text);
	if (bytes >= ram)
		return cli_usage_error("cache size '%s' leaves nothing of this machine's %s of RAM",
				       text, human_size(ram).text);
	settings->cache_bytes = bytes - bytes % BLOCK_BYTES;
	return 0;
}

int settings_check_consent(const struct settings *settings)
{
	if (settings->consent || strcmp(settings_get(settings, "durability"), "unsafe"))
		return 0;
	return cli_usage_error("with durability 'unsafe' a crash can destroy the whole filesystem; "
			       "to agree to that, add the option --" CONSENT_OPTION);
}

int settings_from_args(struct settings *settings, const struct cli_args *args)
{
	const char *durability = cli_value(args, "durability");
	const char *size = cli_value(args, "cache");
	int status = size ? settings_set_size(settings, size) : 0;

	settings->consent = cli_flag(args, CONSENT_OPTION);
	if (!status && durability)
		status = settings_add(settings, "durability", durability);
	for (int i = 0; !status && cli_nth_value(args, "set", i); i++)
		status = settings_add_pair(settings, cli_nth_value(args, "set", i));
	return status ?: settings_check_consent(settings);
}

const char *settings_default(const char *name)
{
	const struct key *key = find_key(name);

	return key ? key->fallback : "";
}

const char *settings_get(const struct settings *settings, const char *key)
{
	const struct setting *setting = find_setting(settings, key);

	return setting ? setting->value : settings_default(key);
}

char *settings_table_params(const struct settings *settings, const char *origin, const char *log)
{
	char *params = xasprintf("%s %" PRIu64 "K %d%s%s", origin, settings->cache_bytes >> 10,
				 2 * (settings->count + !!log), log ? " log " : "", log ?: "");

	for (int i = 0; i < settings->count; i++) {
		char *start = params;

		params = xasprintf("%s %s %s", start, settings->list[i].key,
				   settings->list[i].value);
		free(start);
	}
	return params;
}
