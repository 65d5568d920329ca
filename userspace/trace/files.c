// SPDX-License-Identifier: GPL-2.0
/* Finds the files that make up a trace. blktrace writes BASE.blktrace.CPU, one for each CPU. */
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/errors.h"
#include "trace.h"

#define INFIX ".blktrace."

static bool same_file(const char *a, const char *b)
{
	struct stat first, second;

	if (!strcmp(a, "-") || !strcmp(b, "-"))
		return !strcmp(a, b);
	return !stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev &&
	       first.st_ino == second.st_ino;
}

static bool contains(const struct trace_files *files, const char *path)
{
	for (size_t i = 0; i < files->nr_paths; i++)
		if (same_file(files->paths[i], path))
			return true;
	return false;
}

static void add_path(struct trace_files *files, const char *path)
{
	if (contains(files, path))
		return;
	files->paths = xreallocarray(files->paths, files->nr_paths + 1, sizeof(*files->paths));
	files->paths[files->nr_paths++] = xstrdup(path);
}

/* Where INFIX begins if @path names a member of a set, gzipped or not; otherwise NULL. */
static const char *find_infix(const char *path)
{
	for (const char *infix = strstr(path, INFIX); infix; infix = strstr(infix + 1, INFIX)) {
		const char *cpu = infix + strlen(INFIX), *end = cpu + strspn(cpu, "0123456789");

		if (end > cpu && (!*end || !strcmp(end, ".gz")))
			return infix;
	}
	return NULL;
}

/* "gzip --keep" leaves a member there twice. */
static bool has_plain_copy(const char *path)
{
	const char *suffix = strrchr(path, '.');
	char *plain = xasprintf("%.*s", (int)(suffix - path), path);
	bool found = !strcmp(suffix, ".gz") && !access(plain, F_OK);

	free(plain);
	return found;
}

/* Adds the set called @base, or every set if @base ends in a slash. Returns whether any. */
static bool add_set(struct trace_files *files, const char *base)
{
	const char *name = basename(base);
	char *folder = xasprintf("%.*s", (int)(name - base), base);
	struct dirent **entries = NULL;
	int count = scandir(*folder ? folder : ".", &entries, NULL, versionsort);
	bool found = false;

	for (int i = 0; i < count; i++) {
		const char *entry = entries[i]->d_name, *infix = find_infix(entry);
		char *path = xasprintf("%s%s", folder, entry);

		if (infix && !has_plain_copy(path) &&
		    (!*name ||
		     (infix == entry + strlen(name) && !strncmp(entry, name, infix - entry)))) {
			add_path(files, path);
			found = true;
		}
		free(path);
		free(entries[i]);
	}
	free(entries);
	free(folder);
	return found;
}

/* Takes "sda", and "sda.blktrace" or "sda.blktrace.", where the shell's completion stops. */
static char *base_of_missing(const char *operand)
{
	const char *infix = strstr(basename(operand), ".blktrace");

	if (infix && !strncmp(infix, INFIX, strlen(infix)))
		return xasprintf("%.*s", (int)(infix - operand), operand);
	return xstrdup(operand);
}

/* Sets @name, which the caller frees in any case. */
static int add_operand(struct trace_files *files, const char *operand, char **name)
{
	const char *infix = find_infix(operand);
	struct stat info;

	if (stat(operand, &info)) {
		int error = errno;

		*name = base_of_missing(operand);
		if (**name && add_set(files, *name))
			return 0;
		return cli_error("cannot open %s: %s", operand, strerror(error));
	}
	if (S_ISBLK(info.st_mode))
		return cli_error(
			"%s is a device, not a trace; record one with: blktrace -d %s -w 60",
			operand, operand);
	if (S_ISDIR(info.st_mode)) {
		*name = xasprintf("%s%s", operand, *basename(operand) ? "/" : "");
		if (add_set(files, *name))
			return 0;
		return cli_error("%s is a folder with no *" INFIX "* files in it", operand);
	}
	*name = xasprintf("%.*s", (int)(infix ? infix - operand : (long)strlen(operand)), operand);
	if (!infix || !add_set(files, *name))
		add_path(files, operand);
	return 0;
}

int trace_files_add(struct trace_files *files, const char *operand)
{
	char *name = NULL;
	int status = 0;

	if (!strcmp(operand, "-")) {
		name = xstrdup("standard input");
		add_path(files, operand);
	} else {
		status = add_operand(files, operand, &name);
	}
	if (files->name)
		free(name);
	else
		files->name = name;
	return status;
}

bool trace_files_overlap(const struct trace_files *a, const struct trace_files *b)
{
	for (size_t i = 0; i < b->nr_paths; i++)
		if (contains(a, b->paths[i]))
			return true;
	return false;
}

void trace_files_free(struct trace_files *files)
{
	for (size_t i = 0; i < files->nr_paths; i++)
		free(files->paths[i]);
	free(files->paths);
	free(files->name);
	*files = (struct trace_files){};
}
