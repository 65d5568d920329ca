// SPDX-License-Identifier: GPL-2.0
/* ramcachectl check: each line of /etc/ramcachetab, and the faults that take several. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "links.h"
#include "tab.h"

static bool has_unstable_name(const char *spec)
{
	static const char *const starts[] = { "/dev/sd", "/dev/vd", "/dev/nvme", "/dev/dm-" };

	for (size_t i = 0; spec && i < ARRAY_SIZE(starts); i++)
		if (!strncmp(spec, starts[i], strlen(starts[i])) && !strchr(spec + 5, '/'))
			return true;
	return false;
}

static void describe_entry(const char *path, const struct tab_entry *entry)
{
	const struct settings *settings = &entry->settings;

	printf("%s: %s cache %s %s", entry->name, human_size(settings->cache_bytes).text,
	       entry->attach ? "attached to" : "over", entry->origin);
	if (settings->log)
		printf(", log=%s", settings->log);
	if (entry->log_volume)
		printf(", log_volume=%s", entry->log_volume);
	for (int i = 0; i < settings->count; i++)
		printf(", %s=%s", settings->list[i].key, settings->list[i].value);
	printf("%s%s%s%s\n", entry->initramfs ? ", initramfs" : "", entry->off ? ", off" : "",
	       entry->noauto ? ", noauto" : "", entry->netdev ? ", _netdev" : "");
	if (has_unstable_name(entry->origin) ||
	    has_unstable_name(entry->log_volume ?: settings->log))
		cli_warn("%s:%d: a name such as /dev/sdb may mean another disk at the next boot; "
			 "use ID= or PARTUUID=",
			 path, entry->line);
}

/* An origin or a log, as a line names it. */
struct use {
	const char *role, *spec;
	int line;
	bool present;
	dev_t dev;
};

/* UUID= of a pairing means the origin in one column, and the log in the other. */
static bool same_device(const struct use *a, const struct use *b)
{
	if (a->present && b->present)
		return a->dev == b->dev;
	if (strncasecmp(a->spec, "UUID=", strlen("UUID=")))
		return !strcmp(a->spec, b->spec);
	return !strcmp(a->role, b->role) && !strcasecmp(a->spec, b->spec);
}

static size_t list_uses(const struct tab *tab, struct use *uses)
{
	struct use *use = uses;

	for (size_t i = 0; i < tab->count; i++) {
		const struct tab_entry *entry = &tab->entries[i];
		const char *log = entry->log_volume ?: entry->settings.log;

		*use = (struct use){ .role = "origin", .spec = entry->origin, .line = entry->line };
		use->present = device_spec_lookup(use->spec, ORIGIN_LINK, &use->dev);
		use++;
		if (!log || device_spec_problem(log))
			continue;
		*use = (struct use){ .role = "log", .spec = log, .line = entry->line };
		use->present = device_spec_lookup(use->spec, LOG_LINK, &use->dev);
		use++;
	}
	return use - uses;
}

static int check_devices(const char *path, const struct tab *tab)
{
	struct use *uses = xcalloc(2 * tab->count + 1, sizeof(*uses));
	size_t count = list_uses(tab, uses);
	int status = 0;

	for (const struct use *use = uses; use < uses + count; use++) {
		const struct use *earlier = uses;

		while (earlier < use && !same_device(earlier, use))
			earlier++;
		if (earlier < use)
			status = cli_error("%s:%d: the %s %s is also the %s on line %d", path,
					   use->line, use->role, use->spec, earlier->role,
					   earlier->line);
	}
	free(uses);
	return status;
}

static int check_memory(const char *path, const struct tab *tab)
{
	uint64_t ram = total_ram_bytes(), at_boot = 0, all = 0;

	for (size_t i = 0; i < tab->count; i++) {
		all += tab->entries[i].settings.cache_bytes;
		at_boot += tab->entries[i].noauto ? 0 : tab->entries[i].settings.cache_bytes;
	}
	if (at_boot >= ram)
		return cli_error("%s: the caches add up to %s, and this machine has %s of RAM",
				 path, human_size(at_boot).text, human_size(ram).text);
	if (all >= ram)
		cli_warn("%s: with those that have 'noauto', the caches add up to %s, and this "
			 "machine has %s of RAM",
			 path, human_size(all).text, human_size(ram).text);
	return 0;
}

static int run_check(const struct cli_args *args)
{
	const char *path = args->argc ? args->argv[0] : TAB_PATH;
	struct tab tab;
	int status = tab_read(&tab, path, NULL);

	for (size_t i = 0; i < tab.count; i++)
		describe_entry(path, &tab.entries[i]);
	status |= check_devices(path, &tab);
	status |= check_memory(path, &tab);
	if (!status && !tab.count)
		printf("%s lists no cache.\n", path);
	tab_free(&tab);
	return status;
}

static const struct cli_command check_command = {
	.name = "check",
	.group = CLI_GROUP_BOOT,
	.summary = "show how the file is understood, and its faults by line",
	.usage = "[FILE]",
	.examples = "ramcachectl check\n",
	.max_operands = 1,
	.run = run_check,
};
CLI_REGISTER(check_command);
