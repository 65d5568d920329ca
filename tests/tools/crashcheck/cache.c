// SPDX-License-Identifier: GPL-2.0
#include <spawn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cache.h"
#include "disk.h"

#define COMMAND(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define TEXT_SIZE 2048

/* The command's output goes to @output, which has room for TEXT_SIZE bytes. */
static bool run(const char *const *argv, char *output)
{
	int fd = memfd_create("output", MFD_CLOEXEC);
	posix_spawn_file_actions_t actions;
	ssize_t size;
	int status;
	pid_t pid;

	if (fd < 0 || posix_spawn_file_actions_init(&actions) ||
	    posix_spawn_file_actions_adddup2(&actions, fd, STDOUT_FILENO) ||
	    posix_spawnp(&pid, argv[0], &actions, NULL, (char *const *)argv, environ) ||
	    waitpid(pid, &status, 0) < 0)
		errx(EXIT_TROUBLE, "cannot run %s", argv[0]);
	posix_spawn_file_actions_destroy(&actions);
	size = pread(fd, output, TEXT_SIZE - 1, 0);
	output[size > 0 ? size : 0] = '\0';
	close(fd);
	return !status;
}

static void must_run(const char *const *argv)
{
	char output[TEXT_SIZE];

	if (!run(argv, output))
		errx(EXIT_TROUBLE, "%s %s failed", argv[0], argv[1]);
}

static const char *log_argument(const struct setup *setup)
{
	if (setup->placement == LOG_NONE)
		return "none";
	return setup->placement == LOG_INTERNAL ? "internal" : LOG_DEVICE;
}

void cache_format(const struct setup *setup)
{
	char size[32];

	snprintf(size, sizeof(size), "%us", USER_SECTORS);
	if (setup->placement != LOG_NONE)
		must_run(COMMAND("ramcachectl", "format", ORIGIN_DEVICE, "--size", size, "--log",
				 log_argument(setup)));
}

bool cache_create(const struct setup *setup, const char *durability, char *const *words)
{
	char output[TEXT_SIZE];
	unsigned int count = 0;
	FILE *stream;
	bool created;
	char *table;
	size_t size;

	while (words[count])
		count++;
	stream = open_memstream(&table, &size);
	if (!stream)
		err(EXIT_TROUBLE, "open_memstream");
	fprintf(stream, "0 %u ramcache %s 8M %u durability %s log %s commit_interval 1",
		USER_SECTORS, ORIGIN_DEVICE, 6 + count, durability, log_argument(setup));
	while (*words)
		fprintf(stream, " %s", *words++);
	fclose(stream);
	created = run(COMMAND("dmsetup", "create", CACHE_NAME, "--table", table), output);
	free(table);
	return created;
}

void cache_message(const char *message)
{
	must_run(COMMAND("dmsetup", "message", CACHE_NAME, "0", message));
}

void cache_suspend_and_resume(void)
{
	must_run(COMMAND("dmsetup", "suspend", "--nolockfs", "--noflush", CACHE_NAME));
	must_run(COMMAND("dmsetup", "resume", CACHE_NAME));
}

void cache_remove(void)
{
	must_run(COMMAND("dmsetup", "remove", "--retry", CACHE_NAME));
}

bool cache_status_has(const char *word)
{
	char output[TEXT_SIZE];

	if (!run(COMMAND("dmsetup", "status", "--noflush", CACHE_NAME), output))
		errx(EXIT_TROUBLE, "dmsetup status failed");
	return strstr(output, word);
}
