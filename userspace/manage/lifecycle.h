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
/* Maps an origin that has no log straight through, for when the module is missing. */
int cache_create_stand_in(const char *name, const char *origin, const struct settings *settings);
bool volume_is_stand_in(const struct mapper_device *device);
int volume_remove(const struct mapper_device *device);
int cache_remove(struct cache *cache, bool despite_loss);

/* Says whether cache_attach() would take @volume, without touching it. */
int cache_check_attach(const struct mapper_device *volume, const struct settings *settings);
int cache_attach(const char *name, const struct settings *settings);
bool cache_is_attached(const struct cache *cache);
/* Succeeds too if the volume has no cache, once any remains of one are gone. */
int cache_detach(const char *name);

/* While the machine is on battery, makes the cache @name start in write-through. */
void power_adjust_settings(const char *name, struct settings *settings);

#endif
