// SPDX-License-Identifier: GPL-2.0
/*
 * dm lets any number of tables open one device, so exclusion is up to us. Only a
 * later table of the same dm device may name the same origin or log, and it
 * shares the cache, so that data which could not be drained survives a reload.
 */

#include <linux/blkdev.h>

#include "dm/target.h"

/* One look is not enough: between a PREFLUSH and its payload, a bio is with dm's own worker. */
#define QUIET_LOOKS 5U
#define PAUSE_MS 10U

static DEFINE_MUTEX(registry_lock);
static LIST_HEAD(targets);
static unsigned long system_through; /* the reasons that apply to every cache */

/* A partition overlaps its disk. Aliases made with other dm tables cannot be seen. */
static bool overlap(const struct dm_dev *a, const struct dm_dev *b)
{
	return a && b && a->bdev->bd_disk == b->bdev->bd_disk &&
	       get_start_sect(a->bdev) < get_start_sect(b->bdev) + bdev_nr_sectors(b->bdev) &&
	       get_start_sect(b->bdev) < get_start_sect(a->bdev) + bdev_nr_sectors(a->bdev);
}

static bool succeeds(const struct rc_target *target, const struct rc_target *other)
{
	return target->ti->table != other->ti->table &&
	       dm_table_get_md(target->ti->table) == other->cache->ctx.md;
}

static bool inherits(const struct rc_target *target, const struct rc_target *other)
{
	return succeeds(target, other) && target->origin->bdev == other->origin->bdev;
}

static char *conflict(const struct rc_target *target, const struct rc_target *other)
{
	if (overlap(target->origin, other->origin) && !inherits(target, other))
		return "the origin is already cached";
	if (overlap(target->origin, other->log))
		return "the origin is in use as another cache's log";
	if (overlap(target->log, other->origin))
		return "the log is in use as another cache's origin";
	if (overlap(target->log, other->log) && !succeeds(target, other))
		return "the log is already in use by another cache";
	return NULL;
}

static int find_cache(struct rc_target *target)
{
	struct dm_target *ti = target->ti;
	struct rc_target *other;

	if (overlap(target->origin, target->log)) {
		ti->error = "the log overlaps the origin; use log internal";
		return -EINVAL;
	}
	list_for_each_entry(other, &targets, registered) {
		char *cause = conflict(target, other);

		if (cause) {
			ti->error = cause;
			return -EBUSY;
		}
		if (inherits(target, other))
			target->cache = other->cache;
	}
	if (target->cache)
		return 0;

	target->cache = rc_cache_create(dm_table_get_md(ti->table), target->origin->bdev);
	if (!target->cache) {
		ti->error = "out of memory";
		return -ENOMEM;
	}
	target->cache->ctx.through = system_through;
	return 0;
}

int rc_register(struct rc_target *target)
{
	int r;

	mutex_lock(&registry_lock);
	r = find_cache(target);
	if (!r) {
		target->cache->users++;
		list_add(&target->registered, &targets);
	}
	mutex_unlock(&registry_lock);
	return r;
}

void rc_unregister(struct rc_target *target)
{
	mutex_lock(&registry_lock);
	list_del(&target->registered);
	if (!--target->cache->users)
		rc_cache_destroy(target->cache);
	mutex_unlock(&registry_lock);
}

/* Returns -EINPROGRESS while any cache drains, and then the first error. */
static int poll_drains(void)
{
	struct rc_target *target;
	int result = 0;

	list_for_each_entry(target, &targets, registered) {
		int r = rc_drain_poll(target->cache);

		if (!result || r == -EINPROGRESS)
			result = r;
	}
	return result;
}

/* All drain at once. Stacked caches need no order, since each one stays write-through. */
int rc_registry_write_through(enum rc_through reason)
{
	struct rc_target *target;
	int r;

	mutex_lock(&registry_lock);
	__set_bit(reason, &system_through);
	list_for_each_entry(target, &targets, registered) {
		set_bit(reason, &target->cache->ctx.through);
		/* A write sees the bit, or the poll sees its block. */
		smp_mb__after_atomic();
		rc_drain_begin(target->cache);
	}
	while ((r = poll_drains()) == -EINPROGRESS)
		schedule_timeout_idle(msecs_to_jiffies(PAUSE_MS));
	list_for_each_entry(target, &targets, registered) {
		if (!rc_store_keeps_clean(&target->cache->store))
			rc_cache_drop_clean(target->cache);
	}
	mutex_unlock(&registry_lock);
	return r;
}

static void write_back(struct rc_cache *cache, enum rc_through reason)
{
	clear_bit(reason, &cache->ctx.through);
	rc_sync_kick(&cache->sync);
	/* A silent origin may be why the machine stayed awake. */
	if (READ_ONCE(cache->watch.silent_ms))
		return;
	down_read(&cache->active);
	if (cache->running)
		rc_sync_request(&cache->sync, false);
	up_read(&cache->active);
}

void rc_registry_write_back(enum rc_through reason)
{
	struct rc_target *target;

	mutex_lock(&registry_lock);
	__clear_bit(reason, &system_through);
	list_for_each_entry(target, &targets, registered)
		write_back(target->cache, reason);
	mutex_unlock(&registry_lock);
}

static struct rc_cache *find_busy(void)
{
	struct rc_target *target;

	list_for_each_entry(target, &targets, registered) {
		if (READ_ONCE(target->cache->running) && !rc_cache_quiet(target->cache))
			return target->cache;
	}
	return NULL;
}

static int await_quiet(unsigned long deadline)
{
	unsigned int looks = 0;

	while (looks < QUIET_LOOKS) {
		struct rc_cache *busy = find_busy();

		if (busy && time_after(jiffies, deadline)) {
			rc_error(&busy->ctx, "cannot sleep: the origin is still busy, or failing");
			return -EBUSY;
		}
		looks = busy ? 0 : looks + 1;
		schedule_timeout_idle(msecs_to_jiffies(PAUSE_MS));
	}
	return 0;
}

int rc_registry_await_quiet(unsigned long timeout)
{
	int r = 0;

	mutex_lock(&registry_lock);
	/* Xen's migration suspends the devices without notice, and the caches stay as they are. */
	if (test_bit(RC_THROUGH_SLEEP, &system_through) && !list_empty(&targets))
		r = await_quiet(jiffies + timeout);
	mutex_unlock(&registry_lock);
	return r;
}
