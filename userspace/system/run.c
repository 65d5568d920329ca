// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/errors.h"
#include "run.h"

static int shared_lock = -1;

void run_share_lock(int lock)
{
	shared_lock = lock;
}

/* Returns its wait status, or -1 with errno set. An @errors of -1 leaves it ours. */
static int spawn_and_wait(const char *const *argv, int output, int errors)
{
	posix_spawn_file_actions_t actions;
	int outcome = -1;
	pid_t child;

	fflush(stdout);
	/* If our parent ignored this, no child could be waited for. */
	signal(SIGCHLD, SIG_DFL);
	posix_spawn_file_actions_init(&actions);
	/* LVM complains of any further descriptor, and a daemon would keep it. */
	if (shared_lock >= 0)
		posix_spawn_file_actions_adddup2(&actions, shared_lock, STDIN_FILENO);
	else
		posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	if (errors >= 0)
		posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
	posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
	errno = posix_spawnp(&child, argv[0], &actions, NULL, (char *const *)argv, environ);
	if (!errno)
		TEMP_FAILURE_RETRY(waitpid(child, &outcome, 0));
	posix_spawn_file_actions_destroy(&actions);
	return outcome;
}

int run_program(const char *const *argv)
{
	int null = open("/dev/null", O_WRONLY | O_CLOEXEC);
	int outcome = spawn_and_wait(argv, null, -1);

	if (outcome < 0)
		cli_error("cannot run %s: %m", argv[0]);
	else if (outcome)
		cli_error("'%s %s' failed", argv[0], argv[1]);
	close(null);
	return outcome ? CLI_EXIT_FAILURE : 0;
}

static char *read_trimmed(int fd)
{
	off_t size = lseek(fd, 0, SEEK_END);
	char *text = xcalloc(size + 1, 1);
	ssize_t length = pread(fd, text, size, 0);
	size_t blanks;

	while (length > 0 && isspace((unsigned char)text[length - 1]))
		text[--length] = '\0';
	blanks = strspn(text, " \t\n");
	return memmove(text, text + blanks, strlen(text + blanks) + 1);
}

char *ask_program(const char *const *argv)
{
	int null = open("/dev/null", O_WRONLY | O_CLOEXEC);
	int output = memfd_create("output", MFD_CLOEXEC);
	char *text = output < 0 || spawn_and_wait(argv, output, null) ? NULL : read_trimmed(output);

	close(output);
	close(null);
	return text;
}
