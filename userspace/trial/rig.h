/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The log of a trial. It is set up as 'enable' does it, since after a power cut it
 * must be replayed like any other. Its line in ramcachetab has the option "trial":
 * the next boot then starts no cache, and runs 'disable'.
 * Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_TRIAL_RIG_H
#define RAMCACHECTL_TRIAL_RIG_H

#include "trial.h"
#include "undo.h"

/* Changes nothing. Sets trial->plan if there is to be a log. Call rig_free() either way. */
int rig_plan(struct trial *trial);
void rig_free(struct trial *trial);

int rig_set_up(const struct trial *trial, struct undo *undo);
/* A new cache, with the log if there is one. */
int rig_attach(const struct trial *trial);
/* Undoes rig_set_up(), however far that got. */
int rig_take_down(struct undo *undo);

#endif
