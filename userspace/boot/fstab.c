// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <blkid.h>

#include "cache/commit.h"
#include "cache/naming.h"
#include "cli/errors.h"
#include "fstab.h"
#include "system/file.h"
#include "system/mounts.h"
#include "system/state.h"

struct reader {
	FILE *file;
	char *line;
	size_t size;
	size_t start, end; /* of the source within the line */
	char source[PATH_MAX]; /* empty for a comment */
};

/* Start with a zeroed @reader, and go on until this is false. */
static bool next_line(struct reader *reader)
{
	size_t length = 0;

	reader->file = reader->file ?: fopen(FSTAB_PATH, "re");
	if (!reader->file)
		return false;
	if (getline(&reader->line, &reader->size, reader->file) < 0) {
		if (ferror(reader->file))
			exit(cli_error("cannot read " FSTAB_PATH ": %m"));
		fclose(reader->file);
		free(reader->line);
		return false;
	}
	reader->start = strspn(reader->line, " \t");
	reader->end = reader->start;
	if (reader->line[reader->start] != '#')
		reader->end += strcspn(reader->line + reader->start, " \t\r\n");
	for (size_t i = reader->start; i < reader->end && length < PATH_MAX - 1; i++)
		if (reader->line[i] != '"')
			reader->source[length++] = reader->line[i];
	reader->source[length] = '\0';
	return true;
}

static bool means(const char *source, dev_t dev)
{
	char *path = *source ? blkid_evaluate_spec(source, NULL) : NULL;
	dev_t found;
	bool same = path && !strncmp(path, "/dev/", strlen("/dev/")) &&
		    device_lookup(path, &found) && found == dev;

	free(path);
	return same;
}

struct fstab_use fstab_find(dev_t dev)
{
	struct reader reader = {};
	struct fstab_use use = {};

	while (next_line(&reader)) {
		if (!means(reader.source, dev))
			continue;
		use.ambiguous |= *use.source && strcmp(use.source, reader.source);
		use.netdev |= !!strstr(reader.line, "_netdev");
		memcpy(use.source, reader.source, sizeof(use.source));
	}
	return use;
}

bool fstab_has_source(const char *source)
{
	struct reader reader = {};
	bool found = false;

	while (next_line(&reader))
		found |= !strcmp(reader.source, source);
	return found;
}

int fstab_replace_source(const char *old, const char *source)
{
	int lock = state_lock_files(), status = 0;
	struct reader reader = {};
	bool changed = false;
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		exit(cli_error("out of memory"));
	while (next_line(&reader)) {
		bool same = !strcmp(reader.source, old);

		if (same)
			fprintf(out, "%.*s%s", (int)reader.start, reader.line, source);
		fputs(reader.line + (same ? reader.end : 0), out);
		changed |= same;
	}
	fclose(out);
	if (changed)
		status = file_replace(FSTAB_PATH, text);
	status = status ?: commit_path(FSTAB_PATH);
	free(text);
	close(lock);
	return status;
}
