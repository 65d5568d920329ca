/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Bringing one line of ramcachetab up and down. Each can be repeated. Functions
 * that return int print why they failed.
 */
#ifndef RAMCACHECTL_ENTRY_H
#define RAMCACHECTL_ENTRY_H

#include "system/mapper.h"
#include "tab.h"

/* Succeeds too, with a warning, if the volume is whole and has to run uncached. */
int entry_start(const struct tab_entry *entry);
int entry_stop(const struct tab_entry *entry);
/* Starts it again if LVM has taken the cache from @volume, once LVM is done. */
int entry_reattach(const struct tab_entry *entry, const char *volume);

/* The dm device that is mounted. False if it is not there. */
bool entry_get_volume(const struct tab_entry *entry, struct mapper_device *volume);
bool entry_is_cached(const struct tab_entry *entry);
/* Is there a cache or a stand-in of that name? */
bool entry_is_up(const char *name);

/* For logged.c. */
bool entry_is_bypassed(const struct tab_entry *entry);
/* Says so, if @volume can have no cache for now. */
bool entry_awaits_lvm(const struct tab_entry *entry, const struct mapper_device *volume);
void entry_warn_uncached(const struct tab_entry *entry);

#endif
