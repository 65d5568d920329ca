// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "manage/lifecycle.h"
#include "recorder.h"
#include "rig.h"
#include "system/interrupt.h"
#include "undo.h"

static pid_t guardian;
/* The guardian reads end of file from this pipe when the trial ends, however it does. */
static int lifeline;

int undo_attach(struct undo *undo)
{
	if (undo->attached && cache_detach(undo->volume))
		return CLI_EXIT_FAILURE;
	undo->attached = false;
	return 0;
}

void undo_empty_scratch(const struct undo *undo)
{
	glob_t found = {};
	char *pattern;

	if (!undo->scratch[0])
		return;
	pattern = xasprintf("%s/*.blktrace.*", undo->scratch);
	glob(pattern, 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		unlink(found.gl_pathv[i]);
	globfree(&found);
	free(pattern);
}

static int undo_all(struct undo *undo)
{
	int status;

	if (undo->group)
		kill(-undo->group, SIGTERM);
	if (undo->tracing)
		recorder_tear_down(undo->dev);
	undo_empty_scratch(undo);
	if (undo->scratch[0])
		rmdir(undo->scratch);
	status = undo_attach(undo) ?: rig_take_down(undo);
	if (status)
		cli_error("once the cause is mended, run 'ramcachectl %s %s'",
			  undo->line[0] ? "disable" : "detach", undo->volume);
	*undo = (struct undo){};
	return status;
}

static _Noreturn void guard(struct undo *undo, int trial)
{
	char byte;

	setsid();
	interrupt_ignore();
	prctl(PR_SET_NAME, "ramcache-guard");
	while (read(trial, &byte, 1) < 0 && errno == EINTR)
		;
	if (undo->attached || undo->line[0])
		cli_warn("the trial was killed; putting %s back as it was", undo->volume);
	_exit(undo_all(undo));
}

struct undo *undo_begin(const struct mapper_device *volume)
{
	struct undo *undo = mmap(NULL, sizeof(*undo), PROT_READ | PROT_WRITE,
				 MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	int ends[2];

	if (undo == MAP_FAILED || pipe2(ends, O_CLOEXEC))
		goto failed;
	snprintf(undo->volume, sizeof(undo->volume), "%s", volume->name);
	undo->dev = volume->dev;
	fflush(stdout);
	guardian = fork();
	if (!guardian) {
		close(ends[1]);
		guard(undo, ends[0]);
	}
	close(ends[0]);
	lifeline = ends[1];
	if (guardian > 0)
		return undo;
failed:
	cli_error("cannot start the trial: %m");
	return NULL;
}

int undo_end(struct undo *undo)
{
	int status;

	interrupt_ignore();
	status = undo_all(undo);
	close(lifeline);
	waitpid(guardian, NULL, 0);
	munmap(undo, sizeof(*undo));
	return status;
}
