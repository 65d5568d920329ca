/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Holding caches in write-through for a while. A UPS on battery, a hypervisor's
 * freeze and any number of backups may each do so at once. A cache goes back
 * when the last of them lets go, unless the operator had it write through anyway.
 * Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_HOLD_H
#define RAMCACHECTL_HOLD_H

#include "cache.h"

#define HOLDER_BATTERY "on-battery"
#define HOLDER_FREEZE "frozen"

struct holder {
	const char *name;
	int (*quiesce)(struct cache *cache); /* from drain.h */
	bool quiet; /* nothing on standard output */
};

/* Begin a hold that outlasts this process. */
int hold_begin(const struct holder *holder);
/* Begin one that does not, and name @holder for it. */
int hold_begin_transient(struct holder *holder);
bool hold_in_force(const struct holder *holder);

/* Drains the caches side by side, and leaves them in write-through, also if that fails. */
int hold_caches(const struct holder *holder, struct cache_list *list);
/* Say whether the cache @name, which is about to start, writes through for @holder's sake. */
void hold_mark(const struct holder *holder, const char *name, bool held);
/* Lets go of every cache, and ends the hold. */
int hold_end(const struct holder *holder);

#endif
