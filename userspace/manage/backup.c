// SPDX-License-Identifier: GPL-2.0
/*
 * backup, freeze and thaw: making origins whole while a snapshot is taken below
 * their caches. In write-through the log is closed and the stamp is clean, so a
 * snapshot holds what one of a bare disk would.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cache/drain.h"
#include "cache/hold.h"
#include "cli.h"
#include "system/blockdev.h"
#include "system/interrupt.h"

/* As a shell has them. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define EXIT_SIGNAL 128

/* LVM does not reach a filesystem through the cache, so it cannot have it synced. */
static int sync_filesystem(const struct cache *cache)
{
	char *folder = blockdev_mount_point(cache->device.dev);
	int fd = folder ? open(folder, O_RDONLY | O_CLOEXEC) : -1;
	int status = 0;

	if (fd < 0) {
		sync();
	} else {
		if (syncfs(fd))
			status = cli_error("cannot sync %s: %m", folder);
		close(fd);
	}
	free(folder);
	return status;
}

static int sync_and_quiesce(struct cache *cache)
{
	if (cache->device.suspended)
		return cli_error("cannot drain %s: it is suspended", cache->device.name);
	return sync_filesystem(cache) ?: quiesce_cache(cache);
}

/* Pass on the blocked @signals until @child has ended. Returns its exit status. */
static int supervise(pid_t child, const sigset_t *signals)
{
	siginfo_t info;
	int outcome = 0;

	while (!waitpid(child, &outcome, WNOHANG)) {
		/* What comes from the terminal has reached the child too. */
		if (sigwaitinfo(signals, &info) > 0 && info.si_signo != SIGCHLD &&
		    info.si_code != SI_KERNEL)
			kill(child, info.si_signo);
	}
	return WIFSIGNALED(outcome) ? EXIT_SIGNAL + WTERMSIG(outcome) : WEXITSTATUS(outcome);
}

static int spawn(char **command, const sigset_t *mask, pid_t *child)
{
	posix_spawnattr_t attributes;
	int error;

	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, mask);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	error = posix_spawnp(child, command[0], NULL, &attributes, command, environ);
	posix_spawnattr_destroy(&attributes);
	if (!error)
		return 0;
	cli_error("cannot run %s: %s", command[0], strerror(error));
	return error == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

static int run_step(char **command)
{
	static const int watched[] = { SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM };
	sigset_t signals, old;
	pid_t child;
	int status;

	sigemptyset(&signals);
	for (size_t i = 0; i < ARRAY_SIZE(watched); i++)
		sigaddset(&signals, watched[i]);
	sigprocmask(SIG_BLOCK, &signals, &old);
	if (interrupt_signal())
		status = EXIT_SIGNAL + interrupt_signal();
	else
		status = spawn(command, &old, &child) ?: supervise(child, &signals);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return status;
}

/* A cache that has gone was drained as it went. */
static int check_still_whole(struct cache_list *list)
{
	int status = 0;

	for (size_t i = 0; i < list->count; i++) {
		struct cache *cache = &list->caches[i];

		if (cache_refresh(cache) && !cache_number(cache, "write_through"))
			status = cli_error(
				"%s was taken out of write-through meanwhile: do not trust this backup",
				cache->device.name);
	}
	return status;
}

static int back_up(struct cache_list *list, char **command)
{
	struct holder holder = { .quiesce = sync_and_quiesce, .quiet = true };
	int status, restored;

	interrupt_catch();
	if (hold_begin_transient(&holder))
		return CLI_EXIT_FAILURE;
	if (hold_caches(&holder, list))
		status = cli_error("%s was not run", command[0]);
	else
		status = run_step(command) ?: check_still_whole(list);
	interrupt_ignore();
	restored = hold_end(&holder);
	return status ?: restored;
}

static int run_backup(const struct cli_args *args)
{
	struct cache_list list;
	int status;

	if (!args->tail)
		return cli_usage_error("give the command to run, after --");
	if (cache_list_find(&list, args->argv, args->argc))
		return CLI_EXIT_FAILURE;
	status = back_up(&list, args->tail);
	cache_list_free(&list);
	return status;
}

static const struct cli_command backup_command = {
	.name = "backup",
	.group = CLI_GROUP_MANAGE,
	.summary = "run a command, such as a snapshot, while the origin is whole",
	.usage = "[NAME]... -- COMMAND [ARGUMENT]...",
	.description =
		"Syncs and drains the caches, or all with no NAME, and has them write through\n"
		"until COMMAND has ended. The volumes stay in use, so COMMAND should take a\n"
		"snapshot, not a slow copy. Exits with COMMAND's status.\n",
	.examples = "ramcachectl backup build -- lvcreate --snapshot -L 10G -n nightly vg0/disk\n",
	.max_operands = CLI_UNLIMITED,
	.operand = CLI_OPERAND_CACHE,
	.takes_command = true,
	.run = run_backup,
};
CLI_REGISTER(backup_command);

static const struct holder hypervisor = { .name = HOLDER_FREEZE, .quiesce = quiesce_cache_now };

static int run_freeze(const struct cli_args *args)
{
	struct cache_list list;
	int status;

	if (cache_list_find(&list, args->argv, args->argc))
		return CLI_EXIT_FAILURE;
	status = hold_begin(&hypervisor) ?: hold_caches(&hypervisor, &list);
	cache_list_free(&list);
	return status;
}

static const struct cli_command freeze_command = {
	.name = "freeze",
	.group = CLI_GROUP_MANAGE,
	.summary = "keep origins whole until 'thaw', for a hypervisor's snapshot",
	.usage = "[NAME]...",
	.description =
		"Drains the caches, or all with no NAME, and has them write through. It stops\n"
		"no I/O: that is for whoever freezes the filesystems next.\n",
	.examples = "ramcachectl freeze\n",
	.max_operands = CLI_UNLIMITED,
	.operand = CLI_OPERAND_CACHE,
	.run = run_freeze,
};
CLI_REGISTER(freeze_command);

static int run_thaw(const struct cli_args *args)
{
	return mapper_open() ?: hold_end(&hypervisor);
}

static const struct cli_command thaw_command = {
	.name = "thaw",
	.group = CLI_GROUP_MANAGE,
	.summary = "undo 'freeze'",
	.examples = "ramcachectl thaw\n",
	.operand = CLI_OPERAND_NONE,
	.run = run_thaw,
};
CLI_REGISTER(thaw_command);
