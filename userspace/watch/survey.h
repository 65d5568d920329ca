/* SPDX-License-Identifier: GPL-2.0 */
/* The caches that run, and those that should and do not: these are down. */
#ifndef RAMCACHECTL_SURVEY_H
#define RAMCACHECTL_SURVEY_H

#include "cache/cache.h"

struct down_cache {
	char *name; /* the one that it has while it runs, if that is known */
	const char *reason;
	bool listed; /* in ramcachetab */
};

struct survey {
	struct cache_list running;
	struct down_cache *down;
	size_t nr_down;
};

/*
 * Looks at the caches that @typed names. If @count is 0, it looks at all that
 * run or that ramcachetab starts at boot. Fails, saying why, only if device-mapper
 * cannot be asked. A name that is neither running nor listed is down, with an error.
 */
int survey_take(struct survey *survey, char *const *typed, int count);
void survey_free(struct survey *survey);

#endif
