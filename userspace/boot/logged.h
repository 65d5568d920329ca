/* SPDX-License-Identifier: GPL-2.0 */
/* The lines of ramcachetab that have a log volume. These print why they failed. */
#ifndef RAMCACHECTL_LOGGED_H
#define RAMCACHECTL_LOGGED_H

#include "manage/lvm.h"
#include "tab.h"

int logged_start(const struct tab_entry *entry);
/* For a sealed logical volume without its cache, unless it is in use. @volume may be 0. */
int logged_deactivate(const struct tab_entry *entry, dev_t volume);
/* Extends the running cache of a disk to the disk's end. */
int logged_grow(const struct tab_entry *entry);

/* Waits up to @timeout seconds for the log volume, and reads it. */
int logged_find_log(const struct tab_entry *entry, double timeout, struct log_volume *log);
/* For a logical volume without the seal's tag. May that have gone while the log was open? */
bool logged_needs_seal(const struct tab_entry *entry, double timeout);
/* If so, this puts it back and deactivates the bare volume, unless that is in use. */
int logged_reseal(const struct tab_entry *entry, const struct lvm_name *name);
/* Activates a sealed logical volume, which nothing will mount until logged_show(). */
int logged_activate(const struct lvm_name *name, struct mapper_device *volume);
void logged_show(const char *name);

#endif
