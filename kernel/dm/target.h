/* SPDX-License-Identifier: GPL-2.0 */
/* One line of a dm table, and the parts of the module that face dm and the system. */
#ifndef RC_TARGET_H
#define RC_TARGET_H

#include "cache/cache.h"

struct rc_target {
	struct dm_target *ti;
	struct rc_cache *cache;
	struct dm_dev *origin;
	struct dm_dev *log; /* NULL for none, and for an internal one */
	bool internal_log;
	struct rc_settings settings; /* as the table gave them, and messages changed them */
	struct list_head registered;
};

static inline bool rc_target_has_log(const struct rc_target *target)
{
	return target->log || target->internal_log;
}

/* registry.c: all of these sleep. Registering sets target->cache, or else ti->error. */
int rc_register(struct rc_target *target);
void rc_unregister(struct rc_target *target);
/* Drain every cache, and make it and those to come write through. Returns the first error. */
int rc_registry_write_through(enum rc_through reason);
void rc_registry_write_back(enum rc_through reason);
/* Before a sleep, wait until all caches are quiet. Returns -EBUSY after @timeout jiffies. */
int rc_registry_await_quiet(unsigned long timeout);

/* power.c */
int rc_power_init(void);
void rc_power_exit(void);

/* status.c */
void rc_status(struct dm_target *ti, status_type_t type, unsigned int flags, char *result,
	       unsigned int maxlen);
void rc_reset_stats(struct rc_cache *cache);

/* message.c */
int rc_message(struct dm_target *ti, unsigned int argc, char **argv, char *result,
	       unsigned int maxlen);

#endif
