// SPDX-License-Identifier: GPL-2.0
/* One table of options drives the constructor, messages and "dmsetup table". */

#include <linux/ctype.h>
#include <linux/kernel.h>
#include <linux/mm.h>
#include <linux/sizes.h>

#include "base/settings.h"
#include "policy/ages.h"
#include "policy/readahead.h"

/* Below this, the fixed bookkeeping and reserves would be a tenth of the cache. */
#define MIN_CACHE_BYTES SZ_4M

struct option {
	const char *key;
	size_t offset;
	u32 initial;
	const char *const *words; /* the values' names, ended by NULL; or else a number */
	u32 min, max;
	bool has_auto;
	bool mode; /* see rc_settings_names_mode() */
	char *refusal;
};

const char *const rc_durability_names[] = {
	[RC_STRICT] = "strict",
	[RC_ORDERED] = "ordered",
	[RC_UNSAFE] = "unsafe",
	NULL,
};

static const char *const update_names[] = {
	[RC_UPDATE_DECLUSTER] = "decluster",
	[RC_UPDATE_INDIVIDUAL] = "individual",
	[RC_UPDATE_PERIODIC] = "periodic",
	NULL,
};

static const char *const readahead_names[] = {
	[RC_READAHEAD_CURSORS] = "cursors",
	[RC_READAHEAD_SLOWDOWN] = "slowdown",
	[RC_READAHEAD_SEQUENTIAL] = "sequential",
	[RC_READAHEAD_OFF] = "off",
	NULL,
};

static const char *const switch_names[] = { "off", "on", NULL };

#define OPTION(name, first, takes, ...)                                                         \
	{                                                                                       \
		.key = #name, .offset = offsetof(struct rc_settings, name), .initial = (first), \
		.refusal = #name " must be " takes, __VA_ARGS__                                 \
	}

static const struct option options[] = {
	OPTION(durability, RC_STRICT, "strict, ordered or unsafe", .words = rc_durability_names,
	       .mode = true),
	OPTION(commit_interval, 5, "1 to 3600 seconds", .min = 1, .max = 3600, .mode = true),
	OPTION(log_timeout, 10, "1 to 3600 seconds", .min = 1, .max = 3600),
	OPTION(dirty_limit, 25, "1 to 100 percent", .min = 1, .max = 100),
	OPTION(max_age, RC_AUTO, "auto or 0 to 86400 seconds", .max = 86400, .has_auto = true),
	OPTION(update_policy, RC_UPDATE_DECLUSTER, "decluster, individual or periodic",
	       .words = update_names),
	OPTION(decluster_range, 10, "1 to 600 seconds", .min = 1, .max = RC_MAX_DECLUSTER_RANGE),
	OPTION(decluster_threshold, RC_AUTO, "auto or 1 to 1000000000 blocks", .min = 1,
	       .max = 1000000000, .has_auto = true),
	OPTION(oaw, true, "on or off", .words = switch_names),
	OPTION(read_priority, true, "on or off", .words = switch_names),
	OPTION(write_behind, true, "on or off", .words = switch_names),
	OPTION(readahead, RC_READAHEAD_CURSORS, "cursors, slowdown, sequential or off",
	       .words = readahead_names),
	OPTION(check_stamp, true, "on or off", .words = switch_names),
	OPTION(forget_discarded, false, "on or off", .words = switch_names),
	OPTION(write_through, false, "on or off", .words = switch_names, .mode = true),
	OPTION(shutdown_timeout, 60, "1 to 86400 seconds", .min = 1, .max = 86400),
};

const unsigned int rc_nr_options = ARRAY_SIZE(options);

#define for_each_option(option) for (option = options; option < options + rc_nr_options; option++)

static u32 *field(const struct rc_settings *settings, const struct option *option)
{
	return (u32 *)((char *)settings + option->offset);
}

void rc_settings_init(struct rc_settings *settings)
{
	const struct option *option;

	for_each_option(option)
		*field(settings, option) = option->initial;
}

static bool parse(const struct option *option, const char *text, u32 *value)
{
	if (option->words) {
		int index = match_string(option->words, -1, text);

		*value = index;
		return index >= 0;
	}
	if (option->has_auto && !strcmp(text, "auto")) {
		*value = RC_AUTO;
		return true;
	}
	return !kstrtou32(text, 10, value) && *value >= option->min && *value <= option->max;
}

static const struct option *find_option(const char *key)
{
	const struct option *option;

	for_each_option(option) {
		if (!strcasecmp(key, option->key))
			return option;
	}
	return NULL;
}

char *rc_settings_set(struct rc_settings *settings, const char *key, const char *value)
{
	const struct option *option = find_option(key);
	u32 number;

	if (!option)
		return "unknown key";
	if (!parse(option, value, &number))
		return option->refusal;
	*field(settings, option) = number;
	return NULL;
}

bool rc_settings_names_mode(const char *key)
{
	const struct option *option = find_option(key);

	return option && option->mode;
}

/* memparse() would take a bare number for bytes, 010 for eight, and overflow unnoticed. */
static bool parse_size(const char *text, u64 *number, unsigned int *shift)
{
	static const char units[] = "KMGT";
	char digits[24];
	ssize_t length = strscpy(digits, text, sizeof(digits));
	const char *unit;

	if (length <= 0)
		return false;
	*shift = ilog2(RC_SECTOR_SIZE);
	unit = strchr(units, toupper(digits[length - 1]));
	if (unit) {
		*shift = 10 * (unit - units + 1);
		digits[length - 1] = '\0';
	}
	return !kstrtou64(digits, 10, number);
}

char *rc_settings_set_size(struct rc_settings *settings, const char *value)
{
	u64 ram = (u64)totalram_pages() << PAGE_SHIFT;
	unsigned int shift;
	u64 number;

	if (!parse_size(value, &number, &shift))
		return "cache size must be a number of sectors, or end in K, M, G or T";
	if (number > ram >> shift)
		return "cache size is larger than RAM";
	if (number << shift < MIN_CACHE_BYTES)
		return "cache size is too small: the least is 4M";
	settings->cache_bytes = number << shift;
	return NULL;
}

char *rc_settings_check(const struct rc_settings *settings, bool has_log)
{
	if (settings->durability == RC_ORDERED && !has_log)
		return "durability ordered needs a log";
	if (settings->durability == RC_UNSAFE && has_log)
		return "durability unsafe cannot have a log";
	if (!settings->check_stamp && has_log)
		return "check_stamp off cannot have a log";
	return NULL;
}

unsigned int rc_settings_emit(const struct rc_settings *settings, char *result, unsigned int maxlen)
{
	const struct option *option;
	unsigned int sz = 0;

	for_each_option(option) {
		u32 value = *field(settings, option);

		if (option->words || value == RC_AUTO)
			sz += scnprintf(result + sz, maxlen - sz, " %s %s", option->key,
					option->words ? option->words[value] : "auto");
		else
			sz += scnprintf(result + sz, maxlen - sz, " %s %u", option->key, value);
	}
	return sz;
}
