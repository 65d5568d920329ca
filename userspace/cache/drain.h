/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Emptying a cache, with progress on standard error once that has taken a
 * second. A signal stops it, if interrupt_catch() is in force. Each function
 * returns 0, or CLI_EXIT_FAILURE after printing why.
 */
#ifndef RAMCACHECTL_DRAIN_H
#define RAMCACHECTL_DRAIN_H

#include "cache.h"

/* Writes out all that is dirty now. */
int drain_cache(struct cache *cache);
/* Turns write_through on and drains, so that nothing is dirty and nothing can become so. */
int quiesce_cache(struct cache *cache);
/* The same, but sooner under load, since writers are slowed from the start. */
int quiesce_cache_now(struct cache *cache);
/* Puts write_through back as it was when @cache was loaded. */
void unquiesce_cache(const struct cache *cache);

#endif
