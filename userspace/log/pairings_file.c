// SPDX-License-Identifier: GPL-2.0
/*
 * The record is a text file with a line "UUID SECTORS CLAIMED DEVICE CACHE" for
 * each origin, and "-" for an empty word. The sizes also go to the module: at
 * once if it is loaded, and through modprobe's options for when it next is.
 */
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uuid.h>

#include "cache/commit.h"
#include "cli.h"
#include "log/pairings_file.h"
#include "system/file.h"

#define PAIRINGS_DIR "/etc/ramcache"
#define MODPROBE_DIR "/etc/modprobe.d"
#define MODPROBE_PATH MODPROBE_DIR "/ramcache-pairings.conf"
#define PARAMETER "formatted_sizes"
#define PARAMETER_PATH "/sys/module/dm_ramcache/parameters/" PARAMETER

#define BLANKS " \t\r\n"

static bool parse_sectors(const char *word, u64 *sectors)
{
	char *end;

	if (!word || !isdigit((unsigned char)*word))
		return false;
	errno = 0;
	*sectors = strtoull(word, &end, 10);
	return !errno && !*end;
}

static bool parse_word(const char *word, char out[PAIRING_WORD_SIZE])
{
	return !word || strcmp(word, "-") == 0 ||
	       snprintf(out, PAIRING_WORD_SIZE, "%s", word) < PAIRING_WORD_SIZE;
}

static bool parse_line(const char *line, struct pairing *pairing)
{
	char *copy = xstrdup(line), *rest;
	uuid_t uuid;
	bool good;

	*pairing = (struct pairing){};
	good = !uuid_parse(strtok_r(copy, BLANKS, &rest), uuid) &&
	       parse_sectors(strtok_r(NULL, BLANKS, &rest), &pairing->size.sectors) &&
	       parse_sectors(strtok_r(NULL, BLANKS, &rest), &pairing->size.claimed) &&
	       parse_word(strtok_r(NULL, BLANKS, &rest), pairing->device) &&
	       parse_word(strtok_r(NULL, BLANKS, &rest), pairing->cache);
	if (good)
		uuid_unparse_lower(uuid, pairing->uuid);
	free(copy);
	return good;
}

void pairings_append(struct pairings *all, const struct pairing *pairing)
{
	all->list = xreallocarray(all->list, all->count + 1, sizeof(*pairing));
	all->list[all->count++] = *pairing;
}

static void take_line(struct pairings *all, char *line)
{
	char *earlier = all->unparsed;
	struct pairing pairing;

	line += strspn(line, BLANKS);
	if (!*line || *line == '#')
		return;
	if (parse_line(line, &pairing)) {
		pairings_append(all, &pairing);
		return;
	}
	all->unparsed = xasprintf("%s%.*s\n", earlier ?: "", (int)strcspn(line, "\n"), line);
	free(earlier);
}

/* Returns 0, or -1 with errno set. Call pairings_release() either way. */
static int load(struct pairings *all)
{
	FILE *file = fopen(PAIRINGS_PATH, "re");
	static bool warned;
	char *line = NULL;
	size_t size = 0;
	bool failed;

	*all = (struct pairings){};
	if (!file)
		return errno == ENOENT ? 0 : -1;
	while (getline(&line, &size, file) > 0)
		take_line(all, line);
	if (all->unparsed && !warned)
		cli_warn(PAIRINGS_PATH " has a faulty line: %.*s",
			 (int)strcspn(all->unparsed, "\n"), all->unparsed);
	warned = warned || all->unparsed;
	failed = ferror(file);
	free(line);
	fclose(file);
	return failed ? -1 : 0;
}

void pairings_load(struct pairings *all)
{
	if (load(all))
		cli_warn("cannot read " PAIRINGS_PATH ": %m");
}

void pairings_release(struct pairings *all)
{
	free(all->list);
	free(all->unparsed);
}

unsigned int pairings_list_sizes(const struct pairings *all, struct rc_known_size *sizes)
{
	unsigned int count = 0;

	for (size_t i = all->count; i-- && count < RC_MAX_KNOWN_SIZES;) {
		const struct rc_known_size *size = &all->list[i].size;
		unsigned int at = 0;

		while (at < count && memcmp(&sizes[at], size, sizeof(*size)) != 0)
			at++;
		if (at == count)
			sizes[count++] = *size;
	}
	return count;
}

static void print_sizes(FILE *file, const struct pairings *all)
{
	struct rc_known_size sizes[RC_MAX_KNOWN_SIZES];
	unsigned int count = pairings_list_sizes(all, sizes);

	for (unsigned int i = 0; i < count; i++)
		fprintf(file, "%s%" PRIu64 ":%" PRIu64, i ? "," : "", sizes[i].sectors,
			sizes[i].claimed);
	fputc('\n', file);
}

static void print_options(FILE *file, const struct pairings *all)
{
	fputs("# Made by ramcachectl from " PAIRINGS_PATH ".\n"
	      "options dm_ramcache " PARAMETER "=",
	      file);
	print_sizes(file, all);
}

static void print_records(FILE *file, const struct pairings *all)
{
	fputs("# The origins that have a log: see ramcachectl-adopt(8).\n"
	      "# UUID SECTORS CLAIMED DEVICE CACHE\n",
	      file);
	for (const struct pairing *p = all->list; p < all->list + all->count; p++)
		fprintf(file, "%s %" PRIu64 " %" PRIu64 " %s %s\n", p->uuid, p->size.sectors,
			p->size.claimed, *p->device ? p->device : "-", *p->cache ? p->cache : "-");
	fputs(all->unparsed ?: "", file);
}

static int replace_file(const char *folder, const char *path, const struct pairings *all,
			void (*print)(FILE *file, const struct pairings *all))
{
	char *text = NULL;
	size_t size;
	FILE *file = open_memstream(&text, &size);
	int failed;

	if (!file)
		return 1;
	print(file, all);
	mkdir(folder, 0755);
	failed = fclose(file) || !file_put(path, text);
	free(text);
	return failed;
}

static int save(const struct pairings *all)
{
	return replace_file(MODPROBE_DIR, MODPROBE_PATH, all, print_options) ||
	       replace_file(PAIRINGS_DIR, PAIRINGS_PATH, all, print_records);
}

/* It may not be loaded, or be of a release without the parameter. */
static void tell_module(const struct pairings *all)
{
	FILE *file = fopen(PARAMETER_PATH, "r+e");

	if (!file)
		return;
	print_sizes(file, all);
	if (fclose(file))
		cli_warn("cannot write " PARAMETER_PATH ": %m");
}

int pairings_update(pairings_edit_fn edit, const struct pairing *pairing, bool *changed)
{
	struct pairings all;
	int lock, failed;

	if (!mkdir(PAIRINGS_DIR, 0755))
		file_sync_folder(PAIRINGS_DIR "/..");
	lock = open(PAIRINGS_DIR, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (lock >= 0)
		TEMP_FAILURE_RETRY(flock(lock, LOCK_EX));
	failed = load(&all);
	*changed = !failed && edit(&all, pairing);
	if (!failed) {
		tell_module(&all);
		failed = *changed && save(&all);
	}
	if (failed)
		cli_warn("cannot update " PAIRINGS_PATH ": %m");
	else if (*changed)
		failed = commit_path(PAIRINGS_PATH);
	pairings_release(&all);
	if (lock >= 0)
		close(lock);
	return failed ? CLI_EXIT_FAILURE : 0;
}
