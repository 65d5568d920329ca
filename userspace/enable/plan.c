// SPDX-License-Identifier: GPL-2.0
/* What kind of volume it is, whether it can have a cache, and its line in ramcachetab. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boot/links.h"
#include "boot/operands.h"
#include "enable.h"
#include "machine.h"
#include "manage/lifecycle.h"
#include "manage/seal.h"
#include "system/module.h"
#include "system/mounts.h"
#include "system/state.h"

/* Memory is taken on demand. A share stays right when the machine is resized. */
#define DEFAULT_CACHE "10%"

static bool is_taken(const struct plan *plan, const char *name)
{
	for (size_t i = 0; i < plan->tab.count; i++)
		if (!strcmp(plan->tab.entries[i].name, name))
			return true;
	return cache_name_problem(name) || (!plan->entry.attach && mapper_exists(name));
}

static void choose_name(struct plan *plan, const char *stem)
{
	char *name = plan->name;
	int length;

	length = snprintf(name, sizeof(plan->name), "%s%.80s",
			  isalnum((unsigned char)*stem) ? "" : "cache", stem);
	for (char *letter = name; *letter; letter++)
		if (!isalnum((unsigned char)*letter) && !strchr("-.", *letter))
			*letter = '_';
	for (int number = 2; is_taken(plan, name); number++)
		snprintf(name + length, sizeof(plan->name) - length, "%d", number);
	plan->entry.name = name;
}

/* A mount is the only use that we know how to bring back at boot. */
static int check_use(dev_t dev)
{
	char *claim = blockdev_claim(dev), *folder = blockdev_mount_point(dev);
	char *holder = blockdev_holder(dev);
	const char *advice = NULL;
	int status = 0;

	if (holder || (claim && strstr(claim, "partition")))
		advice = "name the mount point or the volume above it";
	else if (claim && strstr(claim, "swap"))
		advice = "swap gains nothing from a cache in RAM";
	else if (folder && !strncmp(folder, "/boot", strlen("/boot")) && strchr("/", folder[5]))
		advice = "the boot loader reads that without a cache, so leave it bare";
	if (advice)
		status = cli_error("%s is %s; %s", blockdev_path(dev).text, claim, advice);
	free(holder);
	free(folder);
	free(claim);
	return status;
}

static int survey_volume(struct plan *plan, const struct mapper_device *volume)
{
	struct cache cache;
	int status;

	plan->entry.attach = true;
	if (!lvm_name_of_mapped(volume->name, &plan->volume))
		return cli_error("%s is not named as a logical volume is", volume->name);
	choose_name(plan, volume->name);
	snprintf(plan->origin, sizeof(plan->origin), "%s", plan->volume.path);
	if (!cache_load(volume->name, &cache))
		return cache_check_attach(volume, &(struct settings){});
	status = cli_error("%s has a cache from 'attach'; run 'ramcachectl detach %s' first",
			   volume->name, volume->name);
	cache_release(&cache);
	return status;
}

static int check_disk(const struct plan *plan, bool is_root)
{
	struct blockdev_text path = blockdev_path(plan->dev);
	char uuid[STAMP_UUID_TEXT_SIZE];
	struct stamp_probe stamp;

	if (blockdev_number(plan->dev, "ro"))
		return cli_error("%s is read-only", path.text);
	if (!is_root && path_is_on("/usr", plan->dev))
		return cli_error("/usr can have a cache only on LVM, or as part of the root "
				 "filesystem");
	if (is_root && (blockdev_attribute(plan->dev, "dm/name").text[0] ||
			!strncmp(path.text, "/dev/md", strlen("/dev/md"))))
		return cli_error("the root filesystem can have a cache only on a logical volume or "
				 "a plain partition; give the busy folders a volume of their own");
	if (log_probe(path.text, uuid))
		return cli_error("%s is a log; name the volume that it serves", path.text);
	if (origin_read_stamp(path.text, &(struct settings){}, &stamp))
		return CLI_EXIT_FAILURE;
	if (stamp.found)
		return cli_error("%s is formatted for a log; give it a line in " TAB_PATH
				 ", or run 'ramcachectl unformat' first",
				 path.text);
	if (!is_root && plan->fstab.ambiguous)
		return cli_error(FSTAB_PATH " names %s in several ways; make them the same first",
				 path.text);
	return 0;
}

static int survey_disk(struct plan *plan, const char *typed)
{
	bool is_root = path_is_on("/", plan->dev);
	struct remount remount = {};
	struct log_label label;
	int status = check_disk(plan, is_root);
	char *spec;

	if (!status && !is_root)
		status = remount_find(&remount, plan->dev);
	remount_default(&remount, typed);
	if (is_root)
		choose_name(plan, "root");
	else
		choose_name(plan, basename(remount.folder ?: blockdev_path(plan->dev).text));
	spec = device_spec_choose(plan->dev,
				  seal_make_label(plan->dev, &label) ? label.owner : NULL);
	snprintf(plan->origin, sizeof(plan->origin), "%s", spec);
	plan->entry.initramfs = is_root;
	free(spec);
	remount_free(&remount);
	return status;
}

static int survey_new(struct plan *plan, const char *typed)
{
	struct tab_entry *entry = &plan->entry;
	struct mapper_device volume;
	int status;

	if (device_find(typed, &plan->dev) || check_use(plan->dev))
		return CLI_EXIT_FAILURE;
	plan->fstab = fstab_find(plan->dev);
	*entry = (struct tab_entry){ .origin = plan->origin,
				     .size = DEFAULT_CACHE,
				     .timeout = TAB_DEFAULT_TIMEOUT,
				     .netdev = plan->fstab.netdev };
	if (mapper_get_by_dev(plan->dev, &volume) && lvm_owns(&volume))
		status = survey_volume(plan, &volume);
	else if (volume_is_stand_in(&volume) && state_get(STATE_DISABLED, volume.name))
		status = cli_error("%s is being disabled; reboot first", volume.name);
	else if (volume_is_cache(&volume) || volume_is_ours(&volume))
		status = cli_error("%s was set up by hand; run 'ramcachectl %s %s' first",
				   volume.name, volume_is_ours(&volume) ? "remove" : "detach",
				   volume.name);
	else
		status = survey_disk(plan, typed);
	mapper_table_free(&volume.table);
	return status;
}

static int survey_listed(struct plan *plan, const struct tab_entry *entry)
{
	plan->entry = *entry;
	plan->listed = true;
	if (entry->trial)
		return cli_error(
			"%s has a trial; if that was cut short, run 'ramcachectl disable %s'",
			entry->name, entry->name);
	if (entry->off)
		return cli_error("%s is being disabled; reboot first", entry->name);
	if (entry->attach && !lvm_name_of_path(entry->origin, &plan->volume))
		return cli_error("%s has a line in " TAB_PATH " already", entry->name);
	if (!device_spec_lookup(entry->origin, ORIGIN_LINK, &plan->dev) &&
	    !(entry->attach && entry->log_volume))
		return cli_error("%s is not there", entry->origin);
	return 0;
}

static int take_settings(struct plan *plan, const struct settings *wanted, const char *size)
{
	struct tab_entry *entry = &plan->entry;
	uint64_t others = 0;

	if (!size && wanted->cache_bytes) {
		snprintf(plan->size, sizeof(plan->size), "%" PRIu64 "K", wanted->cache_bytes >> 10);
		size = plan->size;
	}
	entry->size = size ?: entry->size;
	entry->settings.consent |= wanted->consent;
	for (int i = 0; i < wanted->count; i++)
		settings_replace(&entry->settings, wanted->list[i].key, wanted->list[i].value);
	if (settings_set_size(&entry->settings, entry->size))
		return CLI_EXIT_USAGE;
	for (size_t i = 0; i < plan->tab.count; i++)
		if (strcmp(plan->tab.entries[i].name, entry->name))
			others += plan->tab.entries[i].settings.cache_bytes;
	if (others + entry->settings.cache_bytes >= total_ram_bytes())
		return cli_error("the other caches take %s of this machine's %s of RAM; give a "
				 "smaller --cache",
				 human_size(others).text, human_size(total_ram_bytes()).text);
	return 0;
}

/* A sealed logical volume is not there until we bring it up, nor is a disk's cache. */
static void tie_to_boot(struct plan *plan)
{
	struct tab_entry *entry = &plan->entry;

	if (entry->attach && !entry->log_volume)
		return;
	entry->initramfs |= path_is_on("/", plan->dev) || path_is_on("/usr", plan->dev);
	if (!entry->initramfs && *plan->fstab.source &&
	    (!entry->attach || strcmp(plan->fstab.source, entry->origin)))
		entry->fstab = plan->fstab.source;
}

int plan_survey(struct plan *plan, const char *typed, const struct settings *wanted,
		const char *size)
{
	const struct tab_entry *listed;
	int status;

	*plan = (struct plan){};
	if (!access(TAB_PATH, F_OK) && tab_read(&plan->tab, TAB_PATH, NULL))
		return cli_error("mend " TAB_PATH " first");
	listed = tab_lookup(&plan->tab, typed);
	status = listed ? survey_listed(plan, listed) : survey_new(plan, typed);
	status = status ?: module_load();
	status = status ?: take_settings(plan, wanted, size);
	status = status ?: plan_log(plan, wanted->log);
	if (status)
		return status;
	if (!listed)
		tie_to_boot(plan);
	return tab_check_entry(&plan->entry) ?: plan->entry.initramfs ? initramfs_check() : 0;
}

void plan_free(struct plan *plan)
{
	tab_free(&plan->tab);
}
