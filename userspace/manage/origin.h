/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What must be known of an origin before it is served, and what is recorded of
 * it afterwards. Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_MANAGE_ORIGIN_H
#define RAMCACHECTL_MANAGE_ORIGIN_H

#include "cache/cache.h"
#include "cache/settings.h"
#include "log/stamp_probe.h"

bool origin_checks_stamp(const struct settings *settings);
/* Fails if @origin may have a log, and no stamp says where. Follows check_stamp. */
int origin_read_stamp(const char *origin, const struct settings *settings,
		      struct stamp_probe *stamp);
/* Fails if the entry @name of ramcachetab last ran with a log, and @origin shows no stamp. */
int origin_check_entry(const char *name, const char *origin, const struct settings *settings);
/* Fails if @path is one of our links to an origin or a log, and udev had a choice for it. */
int origin_check_link(const char *path);

/* Records the origin of @cache if it has a log, and with @is_entry the cache's name too. */
int origin_record(const struct cache *cache, bool is_entry);
/* The same for the cache @name, if there is one. A failure is only a warning. */
void origin_record_cache(const char *name, bool is_entry);

#endif
