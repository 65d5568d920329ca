// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "progress.h"

#define TERMINAL_INTERVAL_S 0.2
#define LOG_INTERVAL_S 5.0

void progress_show(struct progress *progress, const char *fmt, ...)
{
	bool terminal = isatty(STDERR_FILENO);
	struct timespec clock;
	va_list ap;
	double now;

	clock_gettime(CLOCK_MONOTONIC, &clock);
	now = (double)clock.tv_sec + (double)clock.tv_nsec / 1e9;
	if (progress->shown &&
	    now - progress->shown_at < (terminal ? TERMINAL_INTERVAL_S : LOG_INTERVAL_S))
		return;
	progress->shown = true;
	progress->shown_at = now;
	va_start(ap, fmt);
	vfprintf(stderr, fmt, ap);
	va_end(ap);
	fputs(terminal ? "\033[K\r" : "\n", stderr);
}

void progress_end(struct progress *progress)
{
	if (progress->shown && isatty(STDERR_FILENO))
		fputs("\033[K", stderr);
	progress->shown = false;
}
