/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The two ways for a cache to come and go: as a new device over an origin, or
 * slipped under a volume that keeps its name. Functions that return int print
 * why they failed, and then have changed nothing.
 */
#ifndef RAMCACHECTL_LIFECYCLE_H
#define RAMCACHECTL_LIFECYCLE_H

#include "origin.h"

/* NULL if @name will do for a new device, or else what is wrong with it. */
const char *cache_name_problem(const char *name);
int cache_create(const char *name, const char *origin, const struct settings *wanted);
/* Replays any log and maps the origin straight through, for when the module is missing. */
int cache_create_stand_in(const char *name, const char *origin, const struct settings *settings);
int volume_create(const char *name, const struct mapper_table *table);
/* Did we make it, be it a cache now or a stand-in? */
bool volume_is_ours(const struct mapper_device *device);
bool volume_is_stand_in(const struct mapper_device *device);
/* Drains a created cache, and maps its origin straight through, while in use. */
int cache_become_stand_in(const char *name);
int volume_remove(const struct mapper_device *device);
int cache_remove(struct cache *cache, bool despite_loss);

/* Says whether cache_attach() would take @volume, without touching it. */
int cache_check_attach(const struct mapper_device *volume, const struct settings *settings);
/*
 * The volume must be sealed, or @log_volume be 0. Replays the log, unless the volume is in
 * use or has another size.
 */
int cache_attach(const char *name, const struct settings *settings, dev_t log_volume);
/* Reads a volume's table once any LVM command on its group has ended. */
int volume_reload(const char *name, struct mapper_device *volume);
bool cache_is_attached(const struct cache *cache);
/* Succeeds too if the volume has no cache, once any remains of one are gone. */
int cache_detach(const char *name);

/* While the machine is on battery, makes the cache @name start in write-through. */
void power_adjust_settings(const char *name, struct settings *settings);

#endif
