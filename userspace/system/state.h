/* SPDX-License-Identifier: GPL-2.0 */
/* What is to happen to a dm device until the next boot: marks in /run, which our udev rules test. */
#ifndef RAMCACHECTL_STATE_H
#define RAMCACHECTL_STATE_H

#include <stdbool.h>

/* Its cache is to come back when LVM has taken it out. */
#define STATE_WANTED "wanted"
/* Its log may not be replayed yet, so nothing is to mount it. */
#define STATE_HIDDEN "hidden"
/* It was disabled, and stays only because the root filesystem is mounted from it. */
#define STATE_DISABLED "disabled"

void state_set(const char *state, const char *name, bool on);
bool state_get(const char *state, const char *name);

/* Keeps apart the commands that act on the line @name of ramcachetab. May nest, for one name. */
void state_lock(const char *name);
void state_unlock(void);
/* Keeps apart those who edit ramcachetab or fstab, until the descriptor is closed. */
int state_lock_files(void);
/*
 * Keeps apart the runs of enable and disable, until we and the programs that we run have
 * ended. Comes before the others.
 */
void state_lock_setup(void);

#endif
