// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/errors.h"
#include "system/interrupt.h"
#include "workload.h"

#define TICK_MS 50
/* For an interrupted build to delete its half-made files. */
#define GRACE_SECONDS 10
#define EXIT_NOT_RUN 127

static _Noreturn void execute(char *const *command, struct undo *undo)
{
	int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);

	setpgid(0, 0);
	undo->group = getpid();
	dup2(nothing, STDIN_FILENO);
	dup2(STDERR_FILENO, STDOUT_FILENO);
	execvp(command[0], command);
	cli_error("cannot run %s: %m", command[0]);
	_exit(EXIT_NOT_RUN);
}

/* Returns the child's wait status. */
static int supervise(pid_t child, workload_tick_fn *tick, void *context)
{
	struct pollfd ended = { .fd = (int)syscall(SYS_pidfd_open, child, 0), .events = POLLIN };
	double deadline = 0;
	int outcome = -1;

	while (!waitpid(child, &outcome, WNOHANG)) {
		if (interrupt_signal() && !deadline) {
			kill(-child, SIGTERM);
			deadline = monotonic_seconds() + GRACE_SECONDS;
		} else if (deadline && monotonic_seconds() > deadline) {
			kill(-child, SIGKILL);
		}
		if (tick)
			tick(context);
		poll(&ended, 1, TICK_MS);
	}
	if (ended.fd >= 0)
		close(ended.fd);
	return outcome;
}

int workload_run(char *const *command, struct undo *undo, workload_tick_fn *tick, void *context)
{
	pid_t child = fork();
	int outcome;

	if (!child)
		execute(command, undo);
	if (child < 0)
		return cli_error("cannot run %s: %m", command[0]);
	setpgid(child, child);
	outcome = supervise(child, tick, context);
	undo->group = 0;
	if (interrupt_signal())
		return CLI_EXIT_FAILURE;
	if (WIFSIGNALED(outcome))
		return cli_error("%s was ended by a signal: %s", command[0],
				 strsignal(WTERMSIG(outcome)));
	if (outcome)
		return cli_error("%s exited with status %d", command[0], WEXITSTATUS(outcome));
	return 0;
}

int workload_wait(double seconds, workload_tick_fn *tick, void *context)
{
	double end = monotonic_seconds() + seconds;

	while (monotonic_seconds() < end) {
		if (!interruptible_sleep(fmin(end - monotonic_seconds(), TICK_MS / 1000.0)))
			return CLI_EXIT_FAILURE;
		tick(context);
	}
	return 0;
}
