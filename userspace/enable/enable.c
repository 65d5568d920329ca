// SPDX-License-Identifier: GPL-2.0
/*
 * ramcachectl enable. The log volume comes first, then all that the next boot needs
 * to replay it. Only then is the volume sealed, and only a sealed one gets the log.
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "boot/links.h"
#include "boot/logged.h"
#include "cache/cache.h"
#include "enable.h"
#include "machine.h"
#include "manage/seal.h"
#include "system/interrupt.h"
#include "system/state.h"

static int make_log_volume(const struct plan *plan)
{
	struct lvm_marks marks;
	struct lvm_name log;

	plan_name_log(&plan->volume, &log);
	if (lvm_read_marks(&log, &marks) && marks.log && lvm_remove(&log))
		return CLI_EXIT_FAILURE;
	return lvm_create_log(&log, plan->log_bytes, plan->log_place);
}

static int make_log(const struct plan *plan)
{
	struct log_label label;
	dev_t dev;

	if (!plan->log_bytes)
		return 0;
	if (plan->makes_log && make_log_volume(plan))
		return CLI_EXIT_FAILURE;
	if (!device_spec_lookup(plan->entry.log_volume, LOG_LINK, &dev))
		return cli_error("%s is not there", plan->entry.log_volume);
	if (!lvm_make_label(plan->dev, &label) && !seal_make_label(plan->dev, &label))
		return cli_error("%s has changed meanwhile", plan->entry.origin);
	return log_volume_format(dev, plan->log_bytes, plan->dev, &label);
}

/* Nothing tells whether a run that was cut short got as far as the initramfs. */
static int configure(const struct plan *plan)
{
	return make_log(plan)		     ?:
		       tab_put(&plan->entry) ?:
		       plan->entry.initramfs ? initramfs_update() :
					       0;
}

/* A 'disable' that was cut short leaves the line, and no log. */
static int check_log(const struct tab_entry *entry)
{
	struct log_volume log;

	if (!logged_find_log(entry, 0, &log))
		return 0;
	return cli_error("bring the log volume back, or run 'ramcachectl disable %s'", entry->name);
}

static int seal_volume(const struct plan *plan)
{
	struct lvm_marks marks;

	if (!plan->entry.log_volume || (lvm_read_marks(&plan->volume, &marks) && marks.sealed))
		return 0;
	if (logged_needs_seal(&plan->entry, 0))
		return logged_reseal(&plan->entry, &plan->volume);
	return lvm_seal(&plan->volume, true);
}

int enable_set_up(const struct plan *plan)
{
	int status;

	state_lock(plan->entry.name);
	status = configure(plan) ?: seal_volume(plan);
	state_unlock();
	return status;
}

static int enable_volume(const struct plan *plan)
{
	int status = enable_set_up(plan);

	if (status)
		return status;
	systemd_reload();
	return entry_start(&plan->entry);
}

static int switch_disk(const struct plan *plan, const char *device)
{
	const struct tab_entry *entry = &plan->entry;

	if (configure(plan) || (entry->fstab && fstab_replace_source(entry->fstab, device)))
		return CLI_EXIT_FAILURE;
	systemd_reload();
	return entry_start(entry);
}

static int enable_disk(const struct plan *plan, const char *typed)
{
	char *device = xasprintf("/dev/mapper/%s", plan->entry.name);
	struct remount remount;
	int status = remount_find(&remount, plan->dev) ?: remount_unmount(&remount);

	if (!status) {
		remount_default(&remount, typed);
		status = switch_disk(plan, device);
		/* A disk that has been sealed cannot be mounted bare. */
		status |= remount_mount(&remount, entry_is_up(plan->entry.name) ?
							  device :
							  blockdev_path(plan->dev).text);
	}
	remount_free(&remount);
	free(device);
	return status;
}

/* For a cache that was running already. */
static int retune(const struct tab_entry *entry, const struct settings *wanted)
{
	struct mapper_device volume;
	struct cache cache;
	char size[32];
	int status;

	entry_get_volume(entry, &volume);
	mapper_table_free(&volume.table);
	if (!cache_load(volume.name, &cache))
		return cli_error("%s is set up, but its cache is not running", entry->name);
	snprintf(size, sizeof(size), "%" PRIu64 "K", wanted->cache_bytes >> 10);
	status = wanted->cache_bytes ? cache_set(&cache, "cache_size", size) : 0;
	for (int i = 0; !status && i < wanted->count; i++)
		status = cache_set(&cache, wanted->list[i].key, wanted->list[i].value);
	cache_release(&cache);
	return status;
}

static int enable(const struct plan *plan, const char *typed, const struct settings *wanted)
{
	const struct tab_entry *entry = &plan->entry;
	int status;

	if (plan->listed && entry->log_volume && check_log(entry))
		return CLI_EXIT_FAILURE;
	if (entry->attach)
		status = enable_volume(plan);
	else if (!entry->initramfs)
		status = enable_disk(plan, typed);
	else if (entry_is_up(entry->name))
		status = configure(plan) ?: entry_start(entry);
	else
		status = configure(plan);
	if (status)
		return cli_error("run 'ramcachectl enable' again once that is mended, or "
				 "'ramcachectl disable %s' to undo what was done",
				 typed);
	if (!entry->attach && entry->initramfs && !entry_is_up(entry->name)) {
		puts("The cache starts at the next boot.");
		return 0;
	}
	systemd_follow("start", entry->name);
	if (retune(entry, wanted))
		return CLI_EXIT_FAILURE;
	printf("%s is cached, now and at every boot. 'ramcachectl disable' undoes that.\n", typed);
	return 0;
}

static int run(const struct cli_args *args)
{
	const char *log = cli_value(args, "log");
	struct settings wanted = {};
	struct plan plan;
	int status = settings_from_args(&wanted, args);

	if (!status && log)
		status = settings_add(&wanted, "log", log);
	if (status || mapper_open())
		return status ?: CLI_EXIT_FAILURE;
	/* Two that ran side by side might choose one name, or one log. */
	state_lock_setup();
	status = plan_survey(&plan, args->argv[0], &wanted, cli_value(args, "cache"));
	if (!status)
		plan_describe(&plan, stdout);
	if (!status && cli_flag(args, "dry-run")) {
		puts("Nothing was changed.");
	} else if (!status) {
		interrupt_catch();
		state_lock(plan.entry.name);
		status = enable(&plan, args->argv[0], &wanted);
		state_unlock();
	}
	plan_free(&plan);
	return status;
}

static const struct cli_option options[] = {
	SETTINGS_CACHE_OPTION(false),
	SETTINGS_DURABILITY_OPTION("strict|ordered|unsafe"),
	SETTINGS_LOG_VOLUME_OPTION,
	SETTINGS_SET_OPTION,
	SETTINGS_CONSENT_OPTION,
	{ .name = "dry-run", .letter = 'n', .help = "say what would be done, and change nothing" },
	{}
};

static const struct cli_command enable_command = {
	.name = "enable",
	.group = CLI_GROUP_MANAGE,
	.summary = "give a volume a cache and a log, now and at every boot",
	.usage = "MOUNTPOINT|VOLUME [OPTION]...",
	.description =
		"A logical volume stays mounted, and its log comes from its group. A disk or\n"
		"partition needs --log, and one unmount; as the root filesystem, one reboot.\n"
		"The cache is 10% of RAM unless you say otherwise. Run it again to change size\n"
		"or durability, or to finish a run that was cut short.\n",
	.examples = "ramcachectl enable /srv/build\n"
		    "ramcachectl enable /srv/build --log /dev/nvme0n1p3 --durability ordered\n"
		    "ramcachectl enable / --dry-run\n",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run,
};
CLI_REGISTER(enable_command);
