/* SPDX-License-Identifier: GPL-2.0 */
/* Lets a command or a stretch of time pass, calling @tick some twenty times a second. */
#ifndef RAMCACHECTL_TRIAL_WORKLOAD_H
#define RAMCACHECTL_TRIAL_WORKLOAD_H

#include "undo.h"

typedef void workload_tick_fn(void *context);

/*
 * The command's output goes to standard error, and a signal that we catch ends
 * its whole process group. Fails, saying why, unless it exits with 0. @tick may be NULL.
 */
int workload_run(char *const *command, struct undo *undo, workload_tick_fn *tick, void *context);
/* Fails only if interrupted. */
int workload_wait(double seconds, workload_tick_fn *tick, void *context);

#endif
