/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A cache's keys, from the spellings that people use to the one the target
 * takes. Ranges and combinations are left to the target, which knows them.
 * Functions that fail print why and return CLI_EXIT_USAGE.
 */
#ifndef RAMCACHECTL_SETTINGS_H
#define RAMCACHECTL_SETTINGS_H

#include "cli.h"

#define MAX_SETTINGS 24
#define MIN_CACHE_BYTES (4ULL << 20)
#define CONSENT_OPTION "accept-data-loss"

struct setting {
	const char *key;
	char value[24];
};

struct settings {
	uint64_t cache_bytes;
	const char *log; /* as typed: a device, "internal" or "none"; or NULL */
	bool consent; /* to durability=unsafe */
	int count;
	struct setting list[MAX_SETTINGS];
};

/* Options that settings_from_args() reads. */
#define SETTINGS_CACHE_OPTION(is_required)                                                \
	{                                                                                 \
		.name = "cache", .letter = 'c', .arg = "SIZE", .required = (is_required), \
		.help = "the most RAM to use: 512M, 4G, or 10% of the machine's"          \
	}
#define SETTINGS_DURABILITY_OPTION(modes)                                \
	{                                                                \
		.name = "durability", .arg = "MODE", .choices = (modes), \
		.help = "what survives a power cut; strict by default"   \
	}
#define SETTINGS_LOG_VOLUME_OPTION                                                  \
	{                                                                           \
		.name = "log", .arg = "DEVICE",                                     \
		.help = "a spare device, a physical volume of the group, or 'none'" \
	}
#define SETTINGS_SET_OPTION                                                  \
	{                                                                    \
		.name = "set", .arg = "KEY=VALUE", .repeats = true,          \
		.help = "any other key; 'ramcachectl set --help' lists them" \
	}
#define SETTINGS_CONSENT_OPTION                                                       \
	{                                                                             \
		.name = CONSENT_OPTION,                                               \
		.help = "agree that with 'unsafe' a crash can destroy the filesystem" \
	}

int settings_from_args(struct settings *settings, const struct cli_args *args);
int settings_set_size(struct settings *settings, const char *text);
/* Keeps a pointer to @value if the key is "log". */
int settings_add(struct settings *settings, const char *name, const char *value);
/* The same for "KEY=VALUE". */
int settings_add_pair(struct settings *settings, const char *pair);
/* Overrides whatever was added for @key with a @value that is known to be good. */
void settings_replace(struct settings *settings, const char *key, const char *value);
int settings_check_consent(const struct settings *settings);

/* The value that was added, or else the target's default. */
const char *settings_get(const struct settings *settings, const char *key);
const char *settings_default(const char *name);

/* The table's words after "ramcache"; @log may be NULL. The caller frees them. */
char *settings_table_params(const struct settings *settings, const char *origin, const char *log);

#endif
