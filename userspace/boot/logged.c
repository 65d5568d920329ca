// SPDX-License-Identifier: GPL-2.0
/*
 * Such a cache is attached: to the logical volume, or for a disk to a stand-in
 * that has the superblock in place. Either exists before the log is replayed, so
 * until then udev is told to hide it. Once the log is clean the volume is whole,
 * and comes up even if it cannot have its cache.
 */
#include <stdio.h>
#include <stdlib.h>

#include "entry.h"
#include "links.h"
#include "logged.h"
#include "manage/joined.h"
#include "manage/lifecycle.h"
#include "manage/seal.h"
#include "system/interrupt.h"
#include "system/module.h"
#include "system/state.h"

#define LVM_POLL_SECONDS 1

/* Deactivating a volume takes its log volume along. */
static void activate_log(const struct tab_entry *entry)
{
	struct lvm_marks marks;
	struct lvm_name name;
	dev_t dev;

	if (!device_spec_lookup(entry->log_volume, LOG_LINK, &dev) &&
	    lvm_name_of_path(entry->log_volume, &name) && lvm_read_marks(&name, &marks))
		lvm_activate(&name, true);
}

/* Then LVM, which has found the volume's group, would know of the log volume too. */
static bool is_beside_origin(const struct tab_entry *entry)
{
	struct lvm_name origin, log;

	return lvm_name_of_path(entry->origin, &origin) &&
	       lvm_name_of_path(entry->log_volume, &log) && !strcmp(origin.group, log.group);
}

bool logged_needs_seal(const struct tab_entry *entry, double timeout)
{
	struct lvm_marks marks;
	struct lvm_name name;
	dev_t dev;

	activate_log(entry);
	if (!device_spec_lookup(entry->log_volume, LOG_LINK, &dev)) {
		/* A 'disable' that was cut short may have removed or erased the log. */
		if (lvm_name_of_path(entry->log_volume, &name) && lvm_read_marks(&name, &marks))
			return true;
		if (timeout && !is_beside_origin(entry))
			free(device_spec_await(entry->log_volume, LOG_LINK, timeout));
		if (!device_spec_lookup(entry->log_volume, LOG_LINK, &dev))
			return false;
	}
	return log_volume_in_use(dev);
}

int logged_reseal(const struct tab_entry *entry, const struct lvm_name *name)
{
	struct mapper_device volume;
	bool bare = mapper_get(name->mapped, &volume) && !volume_is_cache(&volume);
	char *claim = bare ? blockdev_claim(volume.dev) : NULL;
	int status;

	mapper_table_free(&volume.table);
	if (claim) {
		status = cli_error(
			"%s has lost its seal, and is %s without what its log may hold; unmount it "
			"and try again, or give the log up with 'ramcachectl disable %s "
			"--abandon-log'",
			entry->origin, claim, entry->name);
	} else {
		cli_warn("%s has lost its seal, and may need its log; sealing it again",
			 entry->origin);
		status = lvm_seal(name, true) ?: bare ? lvm_activate(name, false) : 0;
	}
	free(claim);
	return status;
}

int logged_find_log(const struct tab_entry *entry, double timeout, struct log_volume *log)
{
	char *path;
	dev_t dev;
	int status;

	activate_log(entry);
	path = device_spec_await(entry->log_volume, LOG_LINK, timeout);
	if (!path)
		return CLI_EXIT_FAILURE;
	status = origin_check_link(path) ?: blockdev_find(path, &dev) ?: log_volume_read(dev, log);
	free(path);
	return status;
}

/* Has udev look at it again. */
static void announce(dev_t dev)
{
	char *path = xasprintf("/sys/dev/block/%s/uevent", blockdev_id(dev).text);
	FILE *file = fopen(path, "we");

	if (file)
		fputs("change\n", file);
	if (!file || fclose(file))
		cli_warn("cannot write %s: %m", path);
	free(path);
}

void logged_show(const char *name)
{
	struct mapper_device volume;

	if (!state_get(STATE_HIDDEN, name))
		return;
	state_set(STATE_HIDDEN, name, false);
	if (mapper_get(name, &volume))
		announce(volume.dev);
	mapper_table_free(&volume.table);
}

static int make_stand_in(const struct tab_entry *entry, dev_t disk, const struct log_volume *log)
{
	struct mapper_table table;
	int status;

	if (entry->attach || mapper_exists(entry->name))
		return 0;
	state_set(STATE_HIDDEN, entry->name, true);
	table = seal_table(disk, log, blockdev_number(disk, "size"));
	status = volume_create(entry->name, &table);
	mapper_table_free(&table);
	return status;
}

/* The module keeps many writes at the disk, and the tool only one. */
static bool replay_in_module(const struct tab_entry *entry, const char *name, dev_t origin,
			     const struct log_volume *log)
{
	if (log_volume_is_clean(log) || log->stamp.sectors != blockdev_number(origin, "size"))
		return false;
	return !make_stand_in(entry, origin, log) &&
	       !cache_attach(name, &entry->settings, log->dev);
}

static int replay_in_tool(const struct tab_entry *entry, dev_t origin, struct log_volume *log)
{
	if (log_volume_read(log->dev, log))
		return CLI_EXIT_FAILURE;
	if (!entry->attach && !log_volume_is_clean(log))
		mapper_remove(entry->name);
	if (!joined_replay(origin, log))
		return 0;
	return cli_error("%s stays down; see 'ramcachectl recover %s --log %s'", entry->name,
			 entry->attach ? entry->origin : blockdev_path(origin).text,
			 log->path.text);
}

static int serve(const struct tab_entry *entry, const char *name, dev_t origin,
		 struct log_volume *log, bool can_cache)
{
	joined_remove(log);
	if (!can_cache || !replay_in_module(entry, name, origin, log)) {
		if (replay_in_tool(entry, origin, log) || make_stand_in(entry, origin, log))
			return CLI_EXIT_FAILURE;
		if (!can_cache || cache_attach(name, &entry->settings, log->dev))
			entry_warn_uncached(entry);
	}
	logged_show(name);
	return 0;
}

static int await_marks(const struct tab_entry *entry, const struct lvm_name *name,
		       struct lvm_marks *marks)
{
	double deadline = monotonic_seconds() + entry->timeout;

	while (!lvm_read_marks(name, marks))
		if (monotonic_seconds() >= deadline || !interruptible_sleep(LVM_POLL_SECONDS))
			return cli_error("LVM has not found %s within %s", name->path,
					 human_duration(entry->timeout).text);
	return 0;
}

int logged_activate(const struct lvm_name *name, struct mapper_device *volume)
{
	*volume = (struct mapper_device){};
	if (!mapper_exists(name->mapped)) {
		state_set(STATE_HIDDEN, name->mapped, true);
		if (lvm_activate(name, true))
			return CLI_EXIT_FAILURE;
	}
	return volume_reload(name->mapped, volume);
}

static int serve_volume(const struct tab_entry *entry, const struct mapper_device *volume)
{
	struct log_volume log;
	struct log_label label;
	int status = 0;

	lvm_make_label(volume->dev, &label);
	/* First, or an LVM command might take the cache out unnoticed. */
	state_set(STATE_WANTED, volume->name, !entry->trial);
	if (volume_is_cache(volume))
		logged_show(volume->name);
	else
		status = logged_find_log(entry, entry->timeout, &log)			  ?:
				 log_volume_check_owner(&log, label.owner, entry->origin) ?:
				 serve(entry, volume->name, volume->dev, &log,
				       !entry->trial && !entry_awaits_lvm(entry, volume) &&
					       !module_load());
	return status;
}

/* In a shared group, each has a lease that another host needs. */
static int deactivate_with_log(const struct tab_entry *entry, const struct lvm_name *volume)
{
	struct lvm_marks marks;
	struct lvm_name log;

	if (lvm_activate(volume, false))
		return CLI_EXIT_FAILURE;
	if (!lvm_name_of_path(entry->log_volume, &log) || !lvm_read_marks(&log, &marks))
		return 0;
	return lvm_activate(&log, false);
}

/* Sealing is the last step of 'enable', and unsealing the first of 'disable'. */
static int start_volume(const struct tab_entry *entry)
{
	struct mapper_device volume;
	struct lvm_marks marks;
	struct lvm_name name;
	bool was_active;
	int status;

	lvm_name_of_path(entry->origin, &name);
	if (await_marks(entry, &name, &marks))
		return CLI_EXIT_FAILURE;
	if (!marks.sealed && !logged_needs_seal(entry, entry->timeout)) {
		cli_warn("%s runs with no cache: 'enable' or 'disable' was cut short; run it again",
			 entry->name);
		return 0;
	}
	if (marks.sealed ? !marks.skipped && lvm_seal(&name, true) : logged_reseal(entry, &name))
		return CLI_EXIT_FAILURE;
	was_active = mapper_exists(name.mapped);
	status = logged_activate(&name, &volume) ?: serve_volume(entry, &volume);
	if (status && !was_active) {
		state_set(STATE_WANTED, name.mapped, false);
		deactivate_with_log(entry, &name);
	}
	mapper_table_free(&volume.table);
	return status;
}

static int serve_disk(const struct tab_entry *entry, const char *path)
{
	struct seal_notice notice;
	struct log_volume log;
	dev_t disk;

	if (entry_is_bypassed(entry) && !seal_find(path, &notice)) {
		entry_warn_uncached(entry);
		return 0;
	}
	if (origin_check_link(path) || blockdev_find(path, &disk) ||
	    logged_find_log(entry, entry->timeout, &log))
		return CLI_EXIT_FAILURE;
	if (entry_is_up(entry->name))
		return serve(entry, entry->name, disk, &log, !entry->off && !module_load());
	joined_remove(&log);
	if (entry_is_bypassed(entry))
		return joined_replay(disk, &log) ?: seal_lift(disk, &log);
	return seal_apply(disk, &log) ?: serve(entry, entry->name, disk, &log, !module_load());
}

static int start_disk(const struct tab_entry *entry)
{
	char *path;
	int status;

	if (entry_is_cached(entry)) {
		logged_show(entry->name);
		return 0;
	}
	path = device_spec_await(entry->origin, ORIGIN_LINK, entry->timeout);
	status = path ? serve_disk(entry, path) : CLI_EXIT_FAILURE;
	free(path);
	return status;
}

int logged_start(const struct tab_entry *entry)
{
	return entry->attach ? start_volume(entry) : start_disk(entry);
}

int logged_deactivate(const struct tab_entry *entry, dev_t volume)
{
	char *claim = volume ? blockdev_claim(volume) : NULL;
	struct lvm_marks marks;
	struct lvm_name name;
	bool ours = !claim && lvm_name_of_path(entry->origin, &name) &&
		    lvm_read_marks(&name, &marks) && marks.sealed;

	free(claim);
	return ours ? deactivate_with_log(entry, &name) : 0;
}

static int extend_stand_in(const char *name, dev_t disk, const struct log_volume *log)
{
	struct mapper_table table = seal_table(disk, log, blockdev_number(disk, "size"));
	struct mapper_device volume;
	bool done = mapper_get(name, &volume) && mapper_replace(&volume, &table);

	mapper_table_free(&volume.table);
	mapper_table_free(&table);
	return done ? 0 : cli_error("cannot grow %s: %s", name, mapper_reason());
}

int logged_grow(const struct tab_entry *entry)
{
	struct log_volume log;
	dev_t disk;
	int status;

	if (!device_spec_lookup(entry->origin, ORIGIN_LINK, &disk))
		return cli_error("%s is not there", entry->origin);
	if (logged_find_log(entry, entry->timeout, &log))
		return CLI_EXIT_FAILURE;
	if (blockdev_number(disk, "size") <= log.stamp.sectors)
		return cli_error("%s covers all of %s already", entry->name, entry->origin);
	state_lock(entry->name);
	status = cache_detach(entry->name);
	if (!status) {
		status = extend_stand_in(entry->name, disk, &log);
		status = cache_attach(entry->name, &entry->settings, log.dev) ?: status;
	}
	state_unlock();
	return status;
}
