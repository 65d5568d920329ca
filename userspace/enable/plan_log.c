// SPDX-License-Identifier: GPL-2.0
/* Whether a volume gets a log, where, and how large. */
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "boot/links.h"
#include "cache/naming.h"
#include "enable.h"
#include "log/signature.h"
#include "log/stamp_probe.h"
#include "manage/seal.h"
#include "system/mounts.h"
#include "system/stack.h"

#define MIB (1ULL << 20)
#define NO_LOG_ADVICE "or go without fast fsyncs with --log none"

/* Four times the default dirty limit, which is seldom filled. */
static uint64_t choose_bytes(const struct plan *plan, uint64_t room)
{
	uint64_t volume = blockdev_number(plan->dev, "size") * RC_SECTOR_SIZE;
	uint64_t bytes = rc_min(plan->entry.settings.cache_bytes, volume);

	return rc_min(rc_max(bytes, LOG_VOLUME_MIN_BYTES), room) / MIB * MIB;
}

bool plan_name_log(const struct lvm_name *volume, struct lvm_name *log)
{
	char *path = xasprintf("%s" LOG_SUFFIX, volume->path);
	bool good = lvm_name_of_path(path, log);

	free(path);
	return good;
}

/* Leaves log_bytes at 0 if there is no room. */
static int place_in_group(struct plan *plan, uint64_t free_bytes)
{
	struct lvm_marks marks;
	struct lvm_name log;

	if (!plan_name_log(&plan->volume, &log))
		return cli_error("the name %s is too long to add a log volume", plan->volume.path);
	snprintf(plan->log, sizeof(plan->log), "%s", log.path);
	plan->makes_log = true;
	if (lvm_read_marks(&log, &marks)) {
		if (!marks.log)
			return cli_error(
				"%s exists already; rename it, or name another log with --log",
				log.path);
		/* A run that was cut short made it, and it is made anew. */
		free_bytes = rc_max(free_bytes, LOG_VOLUME_MIN_BYTES);
	}
	/* Snapshots and growth need room too. */
	if (free_bytes >= LOG_VOLUME_MIN_BYTES)
		plan->log_bytes = choose_bytes(plan, rc_max(free_bytes / 2, LOG_VOLUME_MIN_BYTES));
	return 0;
}

static int check_blank(const char *path, const struct log_label *label, dev_t dev)
{
	char name[SIGNATURE_NAME_SIZE], uuid[STAMP_UUID_TEXT_SIZE];
	struct seal_notice notice;
	struct stamp_probe stamp;
	struct log_volume log;
	struct volume volume;
	int found;

	/* A run that was cut short may have formatted it. */
	if (!log_volume_probe(dev, &log) && !strcmp(log.label.owner, label->owner) &&
	    log_volume_is_clean(&log) && !log.label.sealed)
		return 0;
	if (log_probe(path, uuid))
		return cli_error("%s is a log already, and may be unreplayed", path);
	if (stamp_probe(path, &stamp) || stamp.found || stamp.lost || seal_find(path, &notice))
		return cli_error("%s is the origin of a cache, or cannot be read", path);
	if (volume_open(&volume, path, VOLUME_PEEK))
		return volume_open_error(path);
	found = signature_find(&volume, 0, NULL, name);
	volume_close(&volume);
	if (found < 0)
		return cli_error("%s cannot be searched for signatures", path);
	if (found)
		return cli_error(
			"%s holds a signature (%s); if that is not needed, run 'wipefs -a %s'",
			path, name, path);
	return 0;
}

static int place_on_device(struct plan *plan, dev_t dev, const struct log_label *label)
{
	struct blockdev_text path = blockdev_path(dev);
	char *claim = blockdev_claim(dev), *spec;

	if (claim) {
		cli_error("the log's device %s is %s", path.text, claim);
		free(claim);
		return CLI_EXIT_FAILURE;
	}
	if (dev == plan->dev)
		return cli_error("%s cannot be its own log", path.text);
	if (blockdev_number(dev, "ro"))
		return cli_error("%s is read-only", path.text);
	if (check_blank(path.text, label, dev))
		return CLI_EXIT_FAILURE;
	plan->log_bytes = choose_bytes(plan, blockdev_number(dev, "size") * RC_SECTOR_SIZE);
	spec = device_spec_choose(dev, NULL);
	snprintf(plan->log, sizeof(plan->log), "%s", spec);
	free(spec);
	return 0;
}

static int place_as_typed(struct plan *plan, const char *typed, const struct log_label *label)
{
	uint64_t free_bytes;
	dev_t dev;
	int status;

	if (!strcmp(typed, "internal"))
		return cli_usage_error(
			"--log takes a device or 'none'; for a log behind a filesystem "
			"that leaves room, see 'ramcachectl format --help'");
	if (device_find(typed, &dev))
		return CLI_EXIT_FAILURE;
	if (stack_is_encrypted(plan->dev) && !stack_is_encrypted(dev))
		return cli_error(
			"the volume is encrypted, and %s would hold its data in the clear; "
			"name an encrypted device",
			typed);
	if (stack_sector_size(dev) > stack_sector_size(plan->dev))
		return cli_error("%s has larger sectors than the volume; name another device",
				 typed);
	if (plan->entry.attach && lvm_free_bytes(plan->volume.group, typed, &free_bytes)) {
		plan->log_place = typed;
		status = place_in_group(plan, free_bytes);
	} else {
		status = place_on_device(plan, dev, label);
	}
	if (!status && plan->log_bytes < LOG_VOLUME_MIN_BYTES)
		return cli_error("%s has no room for a log, which needs %s", typed,
				 human_size(LOG_VOLUME_MIN_BYTES).text);
	return status;
}

static bool holds_kernels(dev_t dev)
{
	glob_t kernels = {};
	bool found = path_is_on("/boot", dev) && !glob("/boot/vmlinu[xz]*", 0, NULL, &kernels);

	globfree(&kernels);
	return found;
}

/* Each phrase ends with the way to a log. */
static const char *obstacle(const struct plan *plan, struct log_label *label)
{
	if (!lvm_make_label(plan->dev, label) && !seal_make_label(plan->dev, label))
		return "it holds no ext4, XFS or btrfs; make the filesystem first";
	if (blockdev_number(plan->dev, "size") < RC_MIN_SECTORS)
		return "it is smaller than 1 MiB; enlarge it";
	if (holds_kernels(plan->dev))
		return "the boot loader reads /boot from it, and cannot replay a log; give /boot a "
		       "partition of its own";
	return NULL;
}

static int place_by_default(struct plan *plan, const char **problem)
{
	uint64_t free_bytes;

	if (!plan->entry.attach) {
		*problem = "there is no room for one; name a spare disk, partition or logical "
			   "volume with --log";
		return 0;
	}
	if (!lvm_free_bytes(plan->volume.group, NULL, &free_bytes))
		return cli_error("LVM cannot read the group %s", plan->volume.group);
	if (place_in_group(plan, free_bytes))
		return CLI_EXIT_FAILURE;
	if (!plan->log_bytes)
		*problem = "its group is full; extend that, or name a spare device with --log";
	return 0;
}

static int check_unmarked(const struct lvm_name *volume)
{
	struct lvm_marks marks;

	if (!lvm_read_marks(volume, &marks))
		return cli_error("LVM does not know %s", volume->path);
	if (marks.sealed)
		return cli_error("%s is sealed, and has no line in " TAB_PATH
				 "; run 'ramcachectl disable %s' first",
				 volume->path, volume->path);
	if (marks.log)
		return cli_error("%s is a log; name the volume that it serves", volume->path);
	if (marks.skipped && !marks.pinned)
		return cli_error("%s is skipped at activation; end that with 'lvchange -kn' first",
				 volume->path);
	return 0;
}

static int choose_new(struct plan *plan, const char *typed)
{
	const char *durability = settings_get(&plan->entry.settings, "durability");
	const char *problem;
	struct log_label label;
	int status = 0;

	if (plan->entry.attach && check_unmarked(&plan->volume))
		return CLI_EXIT_FAILURE;
	if (typed ? !strcmp(typed, "none") : !strcmp(durability, "unsafe"))
		return 0;
	problem = obstacle(plan, &label);
	if (!problem)
		status = typed ? place_as_typed(plan, typed, &label) :
				 place_by_default(plan, &problem);
	if (!problem) {
		plan->entry.log_volume = plan->log;
		return status;
	}
	/* A machine with only a root filesystem has no other volume to try. */
	if (!typed && !strcmp(durability, "strict") && path_is_on("/", plan->dev)) {
		plan->why_no_log = problem;
		plan->makes_log = false;
		return 0;
	}
	return cli_error("%s cannot have a log: %s, " NO_LOG_ADVICE, blockdev_path(plan->dev).text,
			 problem);
}

static bool is_listed_log(const struct plan *plan, const char *typed)
{
	const char *spec = plan->entry.log_volume;
	uint64_t free_bytes;
	dev_t dev, listed;

	if (!spec || !strcmp(typed, "none"))
		return !spec && !strcmp(typed, "none");
	if (!device_lookup(typed, &dev))
		return false;
	if (device_spec_lookup(spec, LOG_LINK, &listed) && dev == listed)
		return true;
	return plan->entry.attach && lvm_free_bytes(plan->volume.group, typed, &free_bytes);
}

static bool suits_listed_log(const struct plan *plan, const char *durability)
{
	struct stamp_probe stamp = {};

	if (!plan->entry.log_volume)
		stamp_probe(blockdev_path(plan->dev).text, &stamp);
	return strcmp(durability, plan->entry.log_volume || stamp.found ? "unsafe" : "ordered");
}

int plan_log(struct plan *plan, const char *typed)
{
	const struct tab_entry *entry = &plan->entry;
	const char *durability = settings_get(&entry->settings, "durability");
	int status;

	if (!plan->listed) {
		status = choose_new(plan, typed);
		if (!status && !entry->log_volume && !strcmp(durability, "ordered"))
			return cli_usage_error("durability 'ordered' needs a log");
		return status;
	}
	if ((typed && !is_listed_log(plan, typed)) || !suits_listed_log(plan, durability))
		return cli_error("%s is enabled already, and that would change its log; run "
				 "'ramcachectl disable %s' first",
				 entry->name, entry->name);
	return 0;
}
