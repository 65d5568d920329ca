// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "manage/lifecycle.h"
#include "manage/lvm.h"
#include "tab.h"
#include "text.h"

#define BLANKS " \t\f\v"

/* Cuts off the next word, less any double quotes. NULL at the end of the line or a comment. */
static char *next_word(char **rest, const char *separators)
{
	char *in = *rest + strspn(*rest, separators);
	char *word = in, *out = in;
	bool quoted = false;

	if (!*in || *in == '#')
		return NULL;
	for (; *in && (quoted || !strchr(separators, *in)); in++) {
		if (*in == '"')
			quoted = !quoted;
		else
			*out++ = *in;
	}
	*rest = in + !!*in;
	*out = '\0';
	return word;
}

static int parse_timeout(struct tab_entry *entry, const char *text)
{
	const char *problem = parse_duration(text, &entry->timeout);

	return problem ? cli_error("timeout '%s': %s", text, problem) : 0;
}

static int parse_option(struct tab_entry *entry, char *word)
{
	const char *key = strsep(&word, "=");
	bool nothing;
	const struct {
		const char *name;
		bool *flag;
	} flags[] = {
		{ "noauto", &entry->noauto },
		{ "_netdev", &entry->netdev },
		{ "attach", &entry->attach },
		{ CONSENT_OPTION, &entry->settings.consent },
		{ "initramfs", &entry->initramfs },
		{ "off", &entry->off },
		{ "trial", &entry->trial },
		{ "nofail", &nothing },
		{ "defaults", &nothing },
		{ "none", &nothing },
		{ "-", &nothing },
	};

	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		if (!strcasecmp(key, flags[i].name)) {
			*flags[i].flag = true;
			return word ? cli_error("%s takes no value", flags[i].name) : 0;
		}
	}
	if (!word)
		return cli_error("unknown option '%s'; a setting is written KEY=VALUE", key);
	if (!strcasecmp(key, "timeout"))
		return parse_timeout(entry, word);
	if (!strcasecmp(key, "log_volume"))
		entry->log_volume = word;
	else if (!strcasecmp(key, "fstab"))
		entry->fstab = word;
	else
		return settings_add(&entry->settings, key, word);
	return 0;
}

static int check_log_volume(const struct tab_entry *entry)
{
	struct lvm_name name;

	if (device_spec_problem(entry->log_volume))
		return cli_error("log_volume '%s': %s", entry->log_volume,
				 device_spec_problem(entry->log_volume));
	if (entry->settings.log)
		return cli_error("log and log_volume exclude each other");
	if (entry->attach && !lvm_name_of_path(entry->origin, &name))
		return cli_error("with attach and log_volume, the origin must be /dev/VG/LV");
	return 0;
}

int tab_check_entry(const struct tab_entry *entry)
{
	const char *durability = settings_get(&entry->settings, "durability");
	const char *log = entry->settings.log;
	bool named = log && strcmp(log, "none");

	if (named && strcmp(log, "internal") && device_spec_problem(log))
		return cli_error("log '%s': %s", log, device_spec_problem(log));
	if (entry->log_volume && check_log_volume(entry))
		return CLI_EXIT_FAILURE;
	if (entry->attach && !entry->log_volume && (named || !strcmp(durability, "ordered")))
		return cli_error("an attached cache cannot have a log, nor be 'ordered', unless "
				 "'ramcachectl enable' gave it a log volume");
	named = named || entry->log_volume;
	if (named && !strcmp(settings_get(&entry->settings, "check_stamp"), "off"))
		return cli_error("check_stamp=off takes no log");
	if (named && !strcmp(durability, "unsafe"))
		return cli_error("durability 'unsafe' takes no log");
	if (log && !named && !strcmp(durability, "ordered"))
		return cli_error("durability 'ordered' needs a log");
	if (!strcmp(durability, "unsafe") && !entry->settings.consent)
		return cli_error("with durability 'unsafe' a crash can destroy the whole "
				 "filesystem; to agree to that, add the option " CONSENT_OPTION);
	return 0;
}

static int parse_entry(struct tab_entry *entry, char *rest)
{
	char *word;

	if (cache_name_problem(entry->name))
		return cli_error("'%s' cannot be a cache's name: %s", entry->name,
				 cache_name_problem(entry->name));
	entry->origin = next_word(&rest, BLANKS);
	entry->size = next_word(&rest, BLANKS);
	if (!entry->origin || !entry->size)
		return cli_error("expected NAME ORIGIN CACHE_SIZE [OPTION,...]");
	if (device_spec_problem(entry->origin))
		return cli_error("origin '%s': %s", entry->origin,
				 device_spec_problem(entry->origin));
	if (settings_set_size(&entry->settings, entry->size))
		return CLI_EXIT_FAILURE;
	while ((word = next_word(&rest, BLANKS ",")))
		if (parse_option(entry, word))
			return CLI_EXIT_FAILURE;
	return tab_check_entry(entry);
}

static int add_entry(struct tab *tab, const struct tab_entry *entry)
{
	for (size_t i = 0; i < tab->count; i++) {
		const struct tab_entry *earlier = &tab->entries[i];

		if (!strcmp(earlier->name, entry->name))
			return cli_error("line %d has the name %s too", earlier->line, entry->name);
		if (!strcmp(earlier->origin, entry->origin))
			return cli_error("line %d has the origin %s too", earlier->line,
					 entry->origin);
	}
	tab->entries = xreallocarray(tab->entries, tab->count + 1, sizeof(*entry));
	tab->entries[tab->count++] = *entry;
	return 0;
}

int tab_read(struct tab *tab, const char *path, const char *only)
{
	int status = 0;
	char *rest;

	*tab = (struct tab){ .text = read_text_file(path) };
	if (!tab->text)
		return CLI_EXIT_FAILURE;
	rest = tab->text;
	for (int number = 1; rest; number++) {
		struct tab_entry entry = { .line = number, .timeout = TAB_DEFAULT_TIMEOUT };
		char *line = strsep(&rest, "\n");
		char *location;

		entry.name = next_word(&line, BLANKS);
		if (!entry.name || (only && strcmp(entry.name, only)))
			continue;
		location = xasprintf("%s:%d", path, number);
		cli_set_location(location);
		if (parse_entry(&entry, line) || add_entry(tab, &entry))
			status = CLI_EXIT_FAILURE;
		cli_set_location(NULL);
		free(location);
	}
	return status;
}

void tab_free(struct tab *tab)
{
	free(tab->entries);
	free(tab->text);
}
