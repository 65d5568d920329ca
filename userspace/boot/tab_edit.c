// SPDX-License-Identifier: GPL-2.0
/* Writing one line of /etc/ramcachetab. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cache/commit.h"
#include "system/file.h"
#include "system/state.h"
#include "tab.h"
#include "text.h"

static void print_word(FILE *out, const char *word)
{
	const char *quote = strpbrk(word, " \t,") ? "\"" : "";

	fprintf(out, "%s%s%s", quote, word, quote);
}

static void print_option(FILE *out, const char **separator, const char *key, const char *value)
{
	fprintf(out, "%s%s%s", *separator, key, value ? "=" : "");
	print_word(out, value ?: "");
	*separator = ",";
}

static void print_entry(FILE *out, const struct tab_entry *entry)
{
	const struct settings *settings = &entry->settings;
	const char *separator = "  ";
	char timeout[32];
	const struct {
		bool given;
		const char *key, *value;
	} options[] = {
		{ entry->attach, "attach", NULL },
		{ entry->initramfs, "initramfs", NULL },
		{ entry->off, "off", NULL },
		{ entry->trial, "trial", NULL },
		{ entry->noauto, "noauto", NULL },
		{ entry->netdev, "_netdev", NULL },
		{ settings->consent, CONSENT_OPTION, NULL },
		{ settings->log, "log", settings->log },
		{ entry->log_volume, "log_volume", entry->log_volume },
		{ entry->fstab, "fstab", entry->fstab },
		{ entry->timeout != TAB_DEFAULT_TIMEOUT, "timeout", timeout },
	};

	snprintf(timeout, sizeof(timeout), "%.0fs", entry->timeout);
	fprintf(out, "%s  ", entry->name);
	print_word(out, entry->origin);
	fputs("  ", out);
	print_word(out, entry->size);
	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		if (options[i].given)
			print_option(out, &separator, options[i].key, options[i].value);
	for (int i = 0; i < settings->count; i++)
		print_option(out, &separator, settings->list[i].key, settings->list[i].value);
	fputc('\n', out);
}

static bool is_line_of(const char *line, const char *name)
{
	line += strspn(line, " \t\"");
	return !strncmp(line, name, strlen(name)) && strchr(" \t\"\n", line[strlen(name)]);
}

/* @old with @entry, which may be NULL, in place of the line of @name or else at the end. */
static char *edited(const char *old, const char *name, const struct tab_entry *entry)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		exit(cli_error("out of memory"));
	for (size_t length; *old; old += length + !!old[length]) {
		length = strcspn(old, "\n");
		if (!is_line_of(old, name)) {
			fprintf(out, "%.*s\n", (int)length, old);
		} else if (entry) {
			print_entry(out, entry);
			entry = NULL;
		}
	}
	if (entry)
		print_entry(out, entry);
	fclose(out);
	return text;
}

static int edit(const char *name, const struct tab_entry *entry)
{
	int lock = state_lock_files();
	char *old = access(TAB_PATH, F_OK) ? xstrdup("") : read_text_file(TAB_PATH);
	char *text = old ? edited(old, name, entry) : NULL;
	int status = old ? 0 : CLI_EXIT_FAILURE;

	if (old && strcmp(old, text))
		status = file_replace(TAB_PATH, text);
	/* A run that was killed may have got no further. */
	status = status ?: commit_path(TAB_PATH);
	free(text);
	free(old);
	close(lock);
	return status;
}

int tab_put(const struct tab_entry *entry)
{
	return edit(entry->name, entry);
}

int tab_delete(const char *name)
{
	return edit(name, NULL);
}
