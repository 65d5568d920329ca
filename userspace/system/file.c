// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/errors.h"
#include "file.h"

static bool write_draft(const char *draft, const char *text, const struct stat *like)
{
	FILE *file = fopen(draft, "we");
	bool done;

	if (!file)
		return false;
	done = !fchmod(fileno(file), like->st_mode & ALLPERMS) && fputs(text, file) >= 0 &&
	       !fflush(file) && !fsync(fileno(file));
	return !fclose(file) && done;
}

bool file_sync_folder(const char *path)
{
	int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool done = fd >= 0 && !fsync(fd);

	if (fd >= 0)
		close(fd);
	return done;
}

bool file_put(const char *path, const char *text)
{
	char *real = realpath(path, NULL) ?: xstrdup(path);
	char *draft = xasprintf("%s.ramcache-new", real);
	struct stat old = { .st_mode = 0644 };
	bool done;
	int error;

	stat(real, &old);
	done = write_draft(draft, text, &old) && !rename(draft, real) &&
	       file_sync_folder(dirname(real));
	error = errno;
	if (!done)
		unlink(draft);
	free(draft);
	free(real);
	errno = error;
	return done;
}

int file_replace(const char *path, const char *text)
{
	return file_put(path, text) ? 0 : cli_error("cannot write %s: %m", path);
}
