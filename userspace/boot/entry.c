// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cache/drain.h"
#include "entry.h"
#include "fstab.h"
#include "links.h"
#include "logged.h"
#include "manage/lifecycle.h"
#include "system/module.h"
#include "system/stack.h"
#include "system/state.h"

/* Sets *@path to the log's device, or to NULL if the entry needs none. */
static int wait_for_log(const struct tab_entry *entry, const char *origin, char **path)
{
	const char *spec = entry->settings.log;
	struct stamp_probe stamp;
	char *paired;

	*path = NULL;
	if (origin_read_stamp(origin, &entry->settings, &stamp))
		return CLI_EXIT_FAILURE;
	if (spec ? device_spec_problem(spec) != NULL : !stamp.found || stamp.internal)
		return 0;
	paired = xasprintf(LOG_LINK "%s", stamp.pairing.uuid);
	*path = device_spec_await(spec ?: paired, LOG_LINK, entry->timeout);
	free(paired);
	return *path ? 0 : CLI_EXIT_FAILURE;
}

static int start_created(const struct tab_entry *entry, const char *origin)
{
	struct settings settings = entry->settings;
	char *log;
	int status;

	if (wait_for_log(entry, origin, &log))
		return CLI_EXIT_FAILURE;
	settings.log = log ?: settings.log;
	/* A kernel upgrade that leaves the module behind should cost only speed. */
	if (module_load()) {
		status = cache_create_stand_in(entry->name, origin, &settings);
		if (!status)
			entry_warn_uncached(entry);
	} else {
		status = cache_create(entry->name, origin, &settings);
	}
	if (!status)
		origin_record_cache(entry->name, true);
	free(log);
	return status;
}

void entry_warn_uncached(const struct tab_entry *entry)
{
	cli_warn("%s runs with no cache", entry->name);
}

bool entry_awaits_lvm(const struct tab_entry *entry, const struct mapper_device *volume)
{
	const char *type = volume->table.count ? volume->table.segments[0].type : "";
	const char *until = NULL;

	if (!strncmp(type, "snapshot-", strlen("snapshot-")))
		until = "its snapshots are gone";
	else if (stack_is_moving(volume->dev))
		until = "pvmove is done";
	if (until)
		cli_warn("%s runs with no cache until %s", entry->name, until);
	return until;
}

static int start_attached(const struct tab_entry *entry, const char *path)
{
	struct mapper_device volume;
	int status = volume_find(path, &volume);

	if (status)
		return status;
	state_set(STATE_WANTED, volume.name, true);
	if (volume_is_cache(&volume) || entry_awaits_lvm(entry, &volume))
		status = 0;
	else if (module_load())
		entry_warn_uncached(entry);
	else
		status = cache_attach(volume.name, &entry->settings, 0);
	mapper_table_free(&volume.table);
	return status;
}

bool entry_is_up(const char *name)
{
	struct mapper_device device;
	bool up = mapper_get(name, &device) &&
		  (volume_is_cache(&device) || volume_is_stand_in(&device));

	mapper_table_free(&device.table);
	return up;
}

static void remove_half_made(const char *name)
{
	struct mapper_device device;

	if (mapper_get(name, &device) && volume_is_ours(&device) && !device.table.count)
		mapper_remove(name);
	mapper_table_free(&device.table);
}

/* Changing fstab is what turns a disk over to its cache, and back. */
bool entry_is_bypassed(const struct tab_entry *entry)
{
	return entry->off || (!entry->attach && entry->fstab && fstab_has_source(entry->fstab));
}

static int start(const struct tab_entry *entry)
{
	char *origin;
	int status;

	if (!entry->attach)
		remove_half_made(entry->name);
	if (entry->log_volume)
		return logged_start(entry);
	if (!entry->attach && entry_is_up(entry->name)) {
		origin_record_cache(entry->name, true);
		return 0;
	}
	if (entry_is_bypassed(entry)) {
		entry_warn_uncached(entry);
		return 0;
	}
	origin = device_spec_await(entry->origin, ORIGIN_LINK, entry->timeout);
	if (!origin)
		return CLI_EXIT_FAILURE;
	status = origin_check_entry(entry->name, origin, &entry->settings);
	if (!status)
		status = entry->attach ? start_attached(entry, origin) :
					 start_created(entry, origin);
	free(origin);
	return status;
}

int entry_start(const struct tab_entry *entry)
{
	int status;

	state_lock(entry->name);
	status = start(entry);
	state_unlock();
	return status;
}

/* In this order, since a detach clears the mark before it swaps the table. */
static bool has_lost_cache(const char *name)
{
	struct mapper_device volume = {};
	bool lost = mapper_exists(name) && !volume_reload(name, &volume) &&
		    !volume_is_cache(&volume);

	mapper_table_free(&volume.table);
	return lost && state_get(STATE_WANTED, name);
}

int entry_reattach(const struct tab_entry *entry, const char *volume)
{
	int status = 0;

	state_lock(entry->name);
	if (has_lost_cache(volume)) {
		cli_warn("the cache of %s is down, since its volume was changed", entry->name);
		status = start(entry);
		if (entry_is_cached(entry))
			printf("The cache of %s is back.\n", entry->name);
	}
	state_unlock();
	return status;
}

bool entry_get_volume(const struct tab_entry *entry, struct mapper_device *volume)
{
	dev_t dev;

	*volume = (struct mapper_device){};
	if (!entry->attach)
		return mapper_get(entry->name, volume);
	return device_spec_lookup(entry->origin, ORIGIN_LINK, &dev) &&
	       mapper_get_by_dev(dev, volume);
}

bool entry_is_cached(const struct tab_entry *entry)
{
	struct mapper_device volume;
	bool cached = entry_get_volume(entry, &volume) && volume_is_cache(&volume);

	mapper_table_free(&volume.table);
	return cached;
}

/* The machine may be going down, so a cache that must stay is at least left empty. */
static int stop_created(const char *name)
{
	struct mapper_device device;
	struct cache cache;
	int status = 0;

	if (cache_load(name, &cache)) {
		status = cache_remove(&cache, false);
		if (status && cache.device.open_count && !quiesce_cache_now(&cache))
			cli_warn("%s is drained, and now writes through", name);
		cache_release(&cache);
	} else if (mapper_get(name, &device)) {
		status = volume_is_stand_in(&device) ? volume_remove(&device) :
						       cli_error("%s is not a cache", name);
		mapper_table_free(&device.table);
	}
	return status;
}

static bool is_attached(const char *name)
{
	struct cache cache;
	bool attached;

	if (!cache_load(name, &cache))
		return false;
	attached = cache_is_attached(&cache);
	cache_release(&cache);
	return attached;
}

static int stop(const struct tab_entry *entry)
{
	struct mapper_device volume;
	int status = 0;

	if (!entry_get_volume(entry, &volume))
		return entry->attach && entry->log_volume ? logged_deactivate(entry, 0) : 0;
	if (entry->attach || volume_is_stand_in(&volume) || is_attached(volume.name))
		status = cache_detach(volume.name);
	if (!status && !entry->attach)
		status = stop_created(volume.name);
	else if (!status && entry->log_volume)
		status = logged_deactivate(entry, volume.dev);
	mapper_table_free(&volume.table);
	return status;
}

int entry_stop(const struct tab_entry *entry)
{
	int status;

	state_lock(entry->name);
	status = stop(entry);
	state_unlock();
	return status;
}
