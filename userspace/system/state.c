// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/errors.h"
#include "run.h"
#include "state.h"

#define RUN_DIR "/run/ramcache"

static int lock = -1, lock_depth;

static int open_mark(const char *state, const char *name)
{
	char *folder = xasprintf(RUN_DIR "/%s", state);
	char *path = xasprintf("%s/%s", folder, name);
	int fd;

	mkdir(RUN_DIR, 0755);
	mkdir(folder, 0755);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (fd < 0)
		exit(cli_error("cannot make %s: %m", path));
	free(path);
	free(folder);
	return fd;
}

void state_set(const char *state, const char *name, bool on)
{
	char *path = xasprintf(RUN_DIR "/%s/%s", state, name);

	if (on)
		close(open_mark(state, name));
	else
		unlink(path);
	free(path);
}

bool state_get(const char *state, const char *name)
{
	char *path = xasprintf(RUN_DIR "/%s/%s", state, name);
	bool on = !access(path, F_OK);

	free(path);
	return on;
}

static int take_lock(const char *name)
{
	int fd = open_mark("entry-locks", name);

	TEMP_FAILURE_RETRY(flock(fd, LOCK_EX));
	return fd;
}

/* No line can have these names. */
void state_lock_setup(void)
{
	run_share_lock(take_lock(".setup"));
}

int state_lock_files(void)
{
	return take_lock(".files");
}

void state_lock(const char *name)
{
	if (!lock_depth++)
		lock = take_lock(name);
}

void state_unlock(void)
{
	if (!--lock_depth)
		close(lock);
}
