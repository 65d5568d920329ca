/* SPDX-License-Identifier: GPL-2.0 */
/* A progress line on standard error: redrawn on a terminal, seldom repeated in a log. */
#ifndef RAMCACHECTL_PROGRESS_H
#define RAMCACHECTL_PROGRESS_H

#include <stdbool.h>

#include "cli/errors.h"

/* Starts zeroed. */
struct progress {
	bool shown;
	double shown_at;
};

void progress_show(struct progress *progress, const char *fmt, ...) CLI_PRINTF(2, 3);
void progress_end(struct progress *progress);

#endif
