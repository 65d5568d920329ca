/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a trial has changed and must change back. The record is shared with a
 * guardian process, which does the undoing if the trial is killed outright.
 * So note each change before making it.
 */
#ifndef RAMCACHECTL_TRIAL_UNDO_H
#define RAMCACHECTL_TRIAL_UNDO_H

#include <limits.h>

#include "system/mapper.h"

struct undo {
	char volume[MAPPER_NAME_SIZE];
	dev_t dev;
	bool attached;
	bool tracing;
	char line[MAPPER_NAME_SIZE]; /* the name of our line in ramcachetab, or "" */
	pid_t group; /* of the running command, or 0 */
	char scratch[PATH_MAX]; /* a folder of traces to delete, or "" */
};

/* Starts the guardian. Returns NULL after printing why it cannot. */
struct undo *undo_begin(const struct mapper_device *volume);
int undo_attach(struct undo *undo);
void undo_empty_scratch(const struct undo *undo);
/* Undoes everything, whatever signals come, and dismisses the guardian. */
int undo_end(struct undo *undo);

#endif
