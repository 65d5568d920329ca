// SPDX-License-Identifier: GPL-2.0
/*
 * Attaching copies a volume's table to a hidden inner device, then swaps the
 * volume's own table for a cache over that. Detaching is the reverse.
 *
 * LVM knows nothing of this, and puts its own table back whenever it changes
 * the volume. That is safe because it suspends the volume first, which drains
 * the cache. The inner device of an LVM volume is named as LVM's own "real"
 * layer, so LVM suspends it second and removes it when it is no longer used.
 *
 * With a log volume, the inner device is the joined origin. The volume must then
 * be sealed, or after a crash it would come up without the replay.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cache/drain.h"
#include "lease.h"
#include "lifecycle.h"
#include "lvm.h"
#include "system/blockdev.h"
#include "system/module.h"
#include "system/stack.h"
#include "system/state.h"

#define INNER_SUFFIX "-ramcache-origin"
#define INNER_UUID_PREFIX "RAMCACHE_ORIGIN-"

struct inner_id {
	char name[MAPPER_NAME_SIZE + sizeof(INNER_SUFFIX)];
	char uuid[MAPPER_UUID_SIZE + sizeof(INNER_UUID_PREFIX)];
};

static struct inner_id inner_id(const struct mapper_device *volume)
{
	struct inner_id id;

	if (lvm_owns(volume)) {
		snprintf(id.name, sizeof(id.name), "%s" LVM_REAL_SUFFIX, volume->name);
		snprintf(id.uuid, sizeof(id.uuid), "%s" LVM_REAL_SUFFIX, volume->uuid);
	} else {
		snprintf(id.name, sizeof(id.name), "%s" INNER_SUFFIX, volume->name);
		snprintf(id.uuid, sizeof(id.uuid), INNER_UUID_PREFIX "%s", volume->name);
	}
	return id;
}

static bool is_inner(const char *uuid, const struct mapper_device *volume)
{
	return !strcmp(uuid, inner_id(volume).uuid) ||
	       !strncmp(uuid, INNER_UUID_PREFIX, strlen(INNER_UUID_PREFIX));
}

bool cache_is_attached(const struct cache *cache)
{
	return is_inner(blockdev_attribute(cache->origin, "dm/uuid").text, &cache->device);
}

/* An inner device stays behind if its volume is reloaded by hand, or if we are killed. */
static void remove_leftover(const struct mapper_device *volume)
{
	struct mapper_device inner;

	if (mapper_get(inner_id(volume).name, &inner) && is_inner(inner.uuid, volume) &&
	    !inner.open_count)
		mapper_remove(inner.name);
	mapper_table_free(&inner.table);
}

/* Two live copies of a table are harmless only if its targets keep no state. */
static const char *stateful_target(const struct mapper_table *table)
{
	static const char *const stateless[] = { "linear", "striped", "delay", "flakey", NULL };

	for (size_t i = 0; i < table->count; i++) {
		const char *const *type = stateless;

		while (*type && strcmp(*type, table->segments[i].type))
			type++;
		if (!*type)
			return table->segments[i].type;
	}
	return NULL;
}

/* The block layer strips FLUSH and FUA from whatever is sent to such a device. */
static bool drops_flushes(const struct mapper_device *volume)
{
	return !strcmp(blockdev_attribute(volume->dev, "queue/write_cache").text, "write through");
}

static int check_settled(const struct mapper_device *volume)
{
	if (volume->suspended || volume->table_pending || !volume->table.count)
		return cli_error("%s is suspended, or in the middle of a change of table",
				 volume->name);
	return 0;
}

static int check_table(const struct mapper_device *volume)
{
	const char *name = volume->name;

	if (volume_is_cache(volume))
		return cli_error("%s has a cache already", name);
	if (check_settled(volume))
		return CLI_EXIT_FAILURE;
	if (volume->read_only)
		return cli_error("%s is read-only", name);
	if (lvm_is_layer(volume) || is_inner(volume->uuid, volume))
		return cli_error("%s is an inner layer of another volume", name);
	if (stateful_target(&volume->table))
		return cli_error("%s is a '%s' volume, and only linear and striped ones take a "
				 "cache while in use; unmount it and use 'ramcachectl create'",
				 name, stateful_target(&volume->table));
	if (stack_is_moving(volume->dev))
		return cli_error("%s is being moved by pvmove", name);
	if (strlen(inner_id(volume).uuid) >= MAPPER_NAME_SIZE ||
	    strlen(inner_id(volume).name) >= MAPPER_NAME_SIZE)
		return cli_error("the name %s is too long to attach a cache", name);
	return 0;
}

static int check_volume(const struct mapper_device *volume, const struct settings *settings)
{
	struct stamp_probe stamp;
	char *holder;

	if (check_table(volume) || lease_check(volume->dev) ||
	    origin_read_stamp(blockdev_path(volume->dev).text, settings, &stamp))
		return CLI_EXIT_FAILURE;
	if (stamp.found)
		return cli_error("%s is formatted for a log; use 'ramcachectl create'",
				 volume->name);
	holder = drops_flushes(volume) ? blockdev_holder(volume->dev) : NULL;
	if (!holder)
		return module_load();
	cli_error("%s stands on %s and would send its cache no flushes, having been set up over a "
		  "disk that needs none; attach to the topmost volume",
		  holder, volume->name);
	free(holder);
	return CLI_EXIT_FAILURE;
}

int cache_check_attach(const struct mapper_device *volume, const struct settings *settings)
{
	if ((settings->log && strcmp(settings->log, "none")) ||
	    !strcmp(settings_get(settings, "durability"), "ordered"))
		return cli_usage_error("a cache from 'attach' cannot have a log, which 'ordered' "
				       "needs; 'ramcachectl enable' sets one up");
	return check_volume(volume, settings);
}

/* The module replays the log, which must not happen under a filesystem that went without it. */
static int prepare_log(const struct mapper_device *volume, dev_t dev, struct log_volume *log)
{
	char *claim;

	if (log_volume_read(dev, log))
		return CLI_EXIT_FAILURE;
	claim = log_volume_is_clean(log) ? NULL : blockdev_claim(volume->dev);
	if (!claim)
		return log_volume_fit(log, mapper_table_sectors(&volume->table));
	cli_error("%s is %s, although its log has not been replayed: stop using it at once",
		  volume->name, claim);
	free(claim);
	return CLI_EXIT_FAILURE;
}

static bool create_inner(const struct mapper_device *volume, const struct log_volume *log)
{
	struct mapper_table table = mapper_table_copy(&volume->table, UINT64_MAX);
	struct inner_id inner = inner_id(volume);
	bool done;

	if (log)
		log_volume_join(log, &table);
	done = mapper_create(inner.name, inner.uuid, &table, true);
	mapper_table_free(&table);
	return done;
}

static bool swap_in_cache(const struct mapper_device *volume, const struct settings *settings,
			  const struct log_volume *log)
{
	struct blockdev_text device = blockdev_id(log ? log->dev : 0);
	const char *word = !log ? NULL : log->stamp.internal ? "internal" : device.text;
	struct segment line = { .length = mapper_table_sectors(&volume->table),
				.type = TARGET_NAME };
	struct mapper_table table = { &line, 1 };
	struct mapper_device inner;
	bool done;

	if (!mapper_get(inner_id(volume).name, &inner))
		return false;
	line.params = settings_table_params(settings, blockdev_id(inner.dev).text, word);
	done = mapper_replace(volume, &table);
	free(line.params);
	mapper_table_free(&inner.table);
	return done;
}

static int attach_locked(const struct mapper_device *volume, const struct settings *wanted,
			 const struct log_volume *log)
{
	struct settings settings = *wanted;
	bool ease_in;

	power_adjust_settings(volume->name, &settings);
	/*
	 * Writes that wait out the swap have lost their FUA flag already. A frozen
	 * filesystem sends none, but a program on the raw volume may.
	 */
	ease_in = drops_flushes(volume) && volume->open_count &&
		  strcmp(settings_get(&settings, "write_through"), "on");
	if (ease_in)
		settings_replace(&settings, "write_through", "on");

	remove_leftover(volume);
	if (!create_inner(volume, log))
		return cli_error("cannot create %s: %s", inner_id(volume).name, mapper_reason());
	if (!swap_in_cache(volume, &settings, log)) {
		cli_error("cannot attach a cache to %s: %s", volume->name, mapper_reason());
		/* Putting the old table back is an event for udev, which would have us try again. */
		state_set(STATE_WANTED, volume->name, false);
		remove_leftover(volume);
		return CLI_EXIT_FAILURE;
	}
	if (ease_in) {
		sleep(1);
		if (!mapper_message(volume->name, "write_through off"))
			cli_warn("%s stays in write-through: %s", volume->name, mapper_reason());
	}
	return 0;
}

/* Reads the volume's table under LVM's lock, so that lvextend cannot change it meanwhile. */
static int get_locked(const char *name, struct mapper_device *volume, int *lock)
{
	*lock = -1;
	if (mapper_get(name, volume)) {
		*lock = lvm_lock(volume);
		/* Nobody else has a table pending on these, but we may have been killed. */
		if (volume->table_pending && !volume->suspended &&
		    (*lock >= 0 || volume_is_ours(volume)) && mapper_exists(inner_id(volume).name))
			mapper_clear(name);
		mapper_table_free(&volume->table);
	}
	return mapper_get(name, volume) ? 0 : cli_error("%s: %s", name, mapper_reason());
}

static void put_locked(struct mapper_device *volume, int lock)
{
	mapper_table_free(&volume->table);
	if (lock >= 0)
		close(lock);
}

static int attach_pinned(const char *name, const struct settings *settings, dev_t log_volume)
{
	struct mapper_device volume;
	struct log_volume log;
	int lock;
	int status = get_locked(name, &volume, &lock);

	if (log_volume)
		status = status					 ?:
				 check_volume(&volume, settings) ?:
				 prepare_log(&volume, log_volume, &log);
	else
		status = status ?: cache_check_attach(&volume, settings);
	status = status ?: attach_locked(&volume, settings, log_volume ? &log : NULL);
	put_locked(&volume, lock);
	return status;
}

int cache_attach(const char *name, const struct settings *settings, dev_t log_volume)
{
	struct mapper_device volume;
	int status;

	if (!mapper_get(name, &volume))
		return cli_error("%s: %s", name, mapper_reason());
	mapper_table_free(&volume.table);
	status = lease_pin(volume.dev) ?: attach_pinned(name, settings, log_volume);
	if (status)
		lease_unpin(volume.dev);
	return status;
}

int volume_reload(const char *name, struct mapper_device *volume)
{
	int lock;
	int status = get_locked(name, volume, &lock);

	if (lock >= 0)
		close(lock);
	return status;
}

static int swap_out_cache(struct cache *cache)
{
	const char *name = cache->device.name;
	struct mapper_device inner;
	struct mapper_table own;
	int status = 0;

	if (quiesce_cache(cache))
		return cli_error("the cache stays attached to %s, with its data", name);
	if (!mapper_get_by_dev(cache->origin, &inner))
		return cli_error("cannot read the table under %s: %s", name, mapper_reason());
	own = mapper_table_copy(&inner.table, mapper_table_sectors(&cache->device.table));
	state_set(STATE_WANTED, name, false);
	if (!mapper_replace(&cache->device, &own))
		status = cli_error("cannot detach the cache from %s: %s", name, mapper_reason());
	else if (!mapper_remove(inner.name))
		cli_warn("cannot remove %s: %s", inner.name, mapper_reason());
	mapper_table_free(&own);
	mapper_table_free(&inner.table);
	return status;
}

static int detach_locked(const struct mapper_device *volume)
{
	struct cache cache;
	int status;

	if (!cache_load(volume->name, &cache)) {
		state_set(STATE_WANTED, volume->name, false);
		remove_leftover(volume);
		return 0;
	}
	if (cache_is_attached(&cache))
		status = check_settled(volume);
	else
		status = cli_error("%s was created, not attached; unmount it and use "
				   "'ramcachectl remove'",
				   volume->name);
	if (!status) {
		status = swap_out_cache(&cache);
		if (status)
			unquiesce_cache(&cache);
	}
	cache_release(&cache);
	return status;
}

int cache_detach(const char *name)
{
	struct mapper_device volume;
	int lock;
	int status = get_locked(name, &volume, &lock) ?: detach_locked(&volume);

	put_locked(&volume, lock);
	if (!status)
		lease_unpin(volume.dev);
	return status;
}
