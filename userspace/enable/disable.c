// SPDX-License-Identifier: GPL-2.0
/*
 * ramcachectl disable. The volume is made whole and unsealed first, while its line
 * can still bring it up after a power cut. The line goes last.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "boot/links.h"
#include "boot/logged.h"
#include "boot/operands.h"
#include "cache/drain.h"
#include "enable.h"
#include "machine.h"
#include "manage/joined.h"
#include "manage/lifecycle.h"
#include "manage/seal.h"
#include "system/interrupt.h"
#include "system/mounts.h"
#include "system/state.h"

#define ABANDON_OPTION "abandon-log"

struct job {
	struct tab_entry entry;
	const char *typed;
	bool abandon;
};

static bool find_log(const struct tab_entry *entry, dev_t *dev)
{
	return entry->log_volume && device_spec_lookup(entry->log_volume, LOG_LINK, dev);
}

/* Sets *@lost if the log volume has to be done without. */
static int read_log(const struct job *job, struct log_volume *log, bool *lost)
{
	*lost = logged_find_log(&job->entry, 0, log);
	if (*lost && !job->abandon && !job->entry.line)
		return cli_error(
			"%s is sealed; if it was renamed or its line was lost, put that line "
			"back in " TAB_PATH " with the names of today",
			job->entry.origin);
	if (*lost && !job->abandon)
		return cli_error("%s may be incomplete without its log volume. If that is gone for "
				 "good, --" ABANDON_OPTION
				 " gives up every write that only it held",
				 job->entry.name);
	if (!*lost && job->abandon)
		return cli_error("the log volume is there, so leave out --" ABANDON_OPTION
				 "; if its log is damaged, see 'ramcachectl recover'");
	return 0;
}

static int replay_volume(const struct job *job, const struct lvm_name *name)
{
	struct mapper_device volume;
	struct log_volume log;
	struct log_label label;
	bool lost;

	if (read_log(job, &log, &lost) || logged_activate(name, &volume))
		return CLI_EXIT_FAILURE;
	mapper_table_free(&volume.table);
	if (lost) {
		puts("Gave the log up. Check the filesystem in full before you mount it.");
		return 0;
	}
	lvm_make_label(volume.dev, &label);
	return log_volume_check_owner(&log, label.owner, name->path) ?:
		       joined_replay(volume.dev, &log);
}

/* A volume that still needs its log must not be left for someone to mount. */
static int make_volume_whole(const struct job *job, const struct lvm_name *name)
{
	bool was_active = mapper_exists(name->mapped);
	int status = replay_volume(job, name);

	if (status && !was_active)
		logged_deactivate(&job->entry, 0);
	return status;
}

static int unseal_volume(const struct job *job, const struct lvm_name *name)
{
	struct lvm_marks marks;

	/* Its line may have outlived it. */
	if (!lvm_read_marks(name, &marks))
		return job->abandon ? 0 :
				      cli_error("LVM does not know %s; if it is gone for good, add "
						"--" ABANDON_OPTION,
						name->path);
	if (!marks.sealed && !job->abandon && logged_needs_seal(&job->entry, 0)) {
		if (logged_reseal(&job->entry, name))
			return CLI_EXIT_FAILURE;
		marks.sealed = true;
	}
	if (marks.sealed && (make_volume_whole(job, name) || lvm_seal(name, false)))
		return CLI_EXIT_FAILURE;
	/* A filesystem that needs a check must not be mounted at once. */
	if (!job->abandon)
		logged_show(name->mapped);
	state_set(STATE_HIDDEN, name->mapped, false);
	return 0;
}

/* @owner is empty if there is no volume to tell it. Whatever else stands there is left alone. */
static int drop_log(const struct tab_entry *entry, const char *owner)
{
	struct lvm_name volume, name;
	struct lvm_marks marks;
	struct log_volume log;
	dev_t dev;

	if (entry->attach && lvm_name_of_path(entry->origin, &volume) &&
	    plan_name_log(&volume, &name) && !strcmp(name.path, entry->log_volume) &&
	    lvm_read_marks(&name, &marks) && marks.log)
		return lvm_remove(&name);
	if (!find_log(entry, &dev) || log_volume_probe(dev, &log) || strcmp(log.label.owner, owner))
		return 0;
	joined_remove(&log);
	return log_volume_erase(&log);
}

static bool is_in_initramfs(const struct tab_entry *entry)
{
	return entry->initramfs || entry->off;
}

/* The line stays as a reminder until the initramfs is without it. */
static int leave_initramfs(const struct tab_entry *entry)
{
	struct tab_entry leaving = *entry;

	leaving.initramfs = false;
	leaving.off = true;
	return tab_put(&leaving) ?: initramfs_update();
}

static int drop_line(const struct tab_entry *entry)
{
	if ((is_in_initramfs(entry) && leave_initramfs(entry)) || tab_delete(entry->name))
		return CLI_EXIT_FAILURE;
	systemd_reload();
	/* With 'off', the service is what runs us. */
	if (!entry->off)
		systemd_follow("stop", entry->name);
	return 0;
}

static int disable_volume(const struct job *job)
{
	const struct tab_entry *entry = &job->entry;
	struct mapper_device volume;
	struct log_label label = {};
	struct lvm_name name;
	int status = entry_get_volume(entry, &volume) ? cache_detach(volume.name) : 0;
	dev_t dev;

	mapper_table_free(&volume.table);
	if (status || !entry->log_volume)
		return status ?: drop_line(entry);
	lvm_name_of_path(entry->origin, &name);
	if (unseal_volume(job, &name))
		return CLI_EXIT_FAILURE;
	if (device_lookup(name.path, &dev))
		lvm_make_label(dev, &label);
	return drop_log(entry, label.owner) ?: drop_line(entry);
}

/* Something else has overwritten the notice, or it cannot be read. */
static int check_unsealed(const struct job *job, dev_t disk)
{
	dev_t log;

	if (job->abandon || !find_log(&job->entry, &log) || !log_volume_in_use(log))
		return 0;
	return cli_error(
		"%s does not bear the seal, but its log volume is still in use, or unreadable; "
		"if the disk was repaired or made anew, --" ABANDON_OPTION
		" gives up every write that only the log held",
		blockdev_path(disk).text);
}

static int unseal_disk(struct job *job, dev_t disk)
{
	struct seal_notice notice;
	struct log_volume log;
	bool lost;

	if (!seal_find(blockdev_path(disk).text, &notice))
		return check_unsealed(job, disk);
	if (read_log(job, &log, &lost))
		return CLI_EXIT_FAILURE;
	if (!lost) {
		joined_remove(&log);
		return joined_replay(disk, &log) ?: seal_lift(disk, &log);
	}
	if (seal_break(disk))
		return CLI_EXIT_FAILURE;
	printf("Gave the log up, and the superblock with it. Rebuild that from its spare copies\n"
	       "with e2fsck, xfs_repair or 'btrfs rescue super-recover' on %s,\n"
	       "and check the filesystem in full before you mount it.\n",
	       blockdev_path(disk).text);
	return 0;
}

static int finish_disk(const struct tab_entry *entry, dev_t disk)
{
	struct log_label label;

	if (entry->log_volume && seal_make_label(disk, &label) && drop_log(entry, label.owner))
		return CLI_EXIT_FAILURE;
	return drop_line(entry);
}

static int switch_disk(struct job *job, dev_t disk, const char *device)
{
	const struct tab_entry *entry = &job->entry;

	if (entry_stop(entry) || (entry->log_volume && unseal_disk(job, disk)))
		return CLI_EXIT_FAILURE;
	state_set(STATE_HIDDEN, entry->name, false);
	if (entry->fstab && fstab_replace_source(device, entry->fstab))
		return CLI_EXIT_FAILURE;
	systemd_reload();
	return 0;
}

static int disable_disk(struct job *job, dev_t disk)
{
	char *device = xasprintf("/dev/mapper/%s", job->entry.name);
	struct remount remount = {};
	int status = 0;
	dev_t dev;

	if (!job->entry.fstab && fstab_has_source(device))
		status = cli_error("put the disk itself in place of %s in " FSTAB_PATH " first",
				   device);
	else if (device_lookup(device, &dev))
		status = remount_find(&remount, dev) ?: remount_unmount(&remount);
	if (!status) {
		if (!job->abandon)
			remount_default(&remount, job->typed);
		status = switch_disk(job, disk, device);
		status |= remount_mount(&remount, entry_is_up(job->entry.name) ?
							  device :
							  blockdev_path(disk).text);
	}
	remount_free(&remount);
	free(device);
	return status ?: finish_disk(&job->entry, disk);
}

/* It cannot be unmounted, and its superblock cannot be moved while it is mounted. */
static int disable_root(struct job *job, dev_t disk)
{
	struct tab_entry *entry = &job->entry;
	bool sealed = entry->log_volume && entry_is_up(entry->name);

	if (entry_is_up(entry->name) &&
	    (sealed ? cache_detach(entry->name) : cache_become_stand_in(entry->name)))
		return CLI_EXIT_FAILURE;
	state_set(STATE_DISABLED, entry->name, entry_is_up(entry->name));
	if (!sealed)
		return (entry->log_volume ? unseal_disk(job, disk) : 0) ?: finish_disk(entry, disk);
	/* Only the initramfs can unseal it. A run that was cut short may have dropped this. */
	entry->initramfs = true;
	entry->off = true;
	if (tab_put(entry) || initramfs_update())
		return CLI_EXIT_FAILURE;
	printf("The next boot puts the superblock back, and removes the rest. Until then\n"
	       "the log volume %s must stay.\n",
	       entry->log_volume);
	return 0;
}

static int check_unformatted(const struct tab_entry *entry, dev_t disk)
{
	struct stamp_probe stamp;

	if (entry->log_volume || !origin_checks_stamp(&entry->settings))
		return 0;
	stamp_probe(blockdev_path(disk).text, &stamp);
	if (!stamp.found && !stamp.unusable && !stamp.lost)
		return 0;
	return cli_error("%s was formatted by hand; unmount it, run 'ramcachectl stop' and "
			 "'ramcachectl unformat', and then this again",
			 entry->name);
}

static int disable(struct job *job)
{
	const struct tab_entry *entry = &job->entry;
	dev_t disk;
	int status;

	state_lock(entry->name);
	if (entry->attach)
		status = disable_volume(job);
	else if (!device_spec_lookup(entry->origin, ORIGIN_LINK, &disk))
		status = cli_error(
			"%s is not there; if it is gone for good, delete its line in " TAB_PATH,
			entry->origin);
	else if (check_unformatted(entry, disk))
		status = CLI_EXIT_FAILURE;
	else
		status = is_in_initramfs(entry) ? disable_root(job, disk) : disable_disk(job, disk);
	state_unlock();
	return status;
}

int disable_entry(const struct tab_entry *entry)
{
	return disable(&(struct job){ .entry = *entry, .typed = entry->origin });
}

/* A logical volume can be sealed, or have a log volume, and yet have no line. */
static bool find_unlisted(const char *typed, struct lvm_name *volume, struct lvm_name *log)
{
	struct lvm_marks marks;
	char *path;
	dev_t dev;
	bool named;

	if (device_lookup(typed, &dev))
		path = xstrdup(blockdev_path(dev).text);
	else
		path = *typed == '/' ? xstrdup(typed) : xasprintf("/dev/%s", typed);
	named = lvm_name_of_path(path, volume) && plan_name_log(volume, log);
	free(path);
	return named && ((lvm_read_marks(log, &marks) && marks.log) ||
			 (lvm_read_marks(volume, &marks) && marks.sealed));
}

static void describe(const struct tab_entry *entry)
{
	printf("Would drain the cache of %s, and delete the line '%s' in " TAB_PATH ".\n",
	       entry->origin, entry->name);
	if (entry->log_volume)
		printf("Would unseal the volume, and erase its log on %s.\n", entry->log_volume);
	if (entry->initramfs)
		puts("Would update the initramfs.");
	else if (!entry->attach)
		printf("Would unmount it once%s.\n",
		       entry->fstab ? ", and restore " FSTAB_PATH : "");
}

static int disable_typed(const struct tab *tab, const struct cli_args *args)
{
	struct job job = { .typed = args->argv[0], .abandon = cli_flag(args, ABANDON_OPTION) };
	const struct tab_entry *listed = tab_lookup(tab, job.typed);
	struct lvm_name volume, log;
	dev_t dev;

	if (listed) {
		job.entry = *listed;
	} else if (find_unlisted(job.typed, &volume, &log)) {
		job.entry = (struct tab_entry){ .name = volume.mapped,
						.origin = volume.path,
						.log_volume = log.path,
						.attach = true };
	} else {
		if (device_find(job.typed, &dev))
			return CLI_EXIT_FAILURE;
		printf("%s is not enabled.\n", job.typed);
		return 0;
	}
	if (cli_flag(args, "dry-run")) {
		describe(&job.entry);
		return 0;
	}
	interrupt_catch();
	if (disable(&job))
		return CLI_EXIT_FAILURE;
	printf("%s has no cache any more.\n", job.typed);
	return 0;
}

static int run(const struct cli_args *args)
{
	struct tab tab = {};
	int status;

	if (mapper_open())
		return CLI_EXIT_FAILURE;
	state_lock_setup();
	if (!access(TAB_PATH, F_OK) && tab_read(&tab, TAB_PATH, NULL))
		status = cli_error("mend " TAB_PATH " first");
	else
		status = disable_typed(&tab, args);
	tab_free(&tab);
	return status;
}

static const struct cli_option options[] = {
	{ .name = "dry-run", .letter = 'n', .help = "say what would be done, and change nothing" },
	{ .name = ABANDON_OPTION, .help = "give up a lost log, and every write that only it held" },
	{}
};

static const struct cli_command disable_command = {
	.name = "disable",
	.group = CLI_GROUP_MANAGE,
	.summary = "drain the cache, and undo all that 'enable' did",
	.usage = "MOUNTPOINT|VOLUME [OPTION]...",
	.description =
		"A logical volume stays mounted. A disk or partition is unmounted once; as the\n"
		"root filesystem with a log, it is finished by the next boot. Works without the\n"
		"module, and after a crash. Run it again to finish a run that was cut short.\n",
	.examples = "ramcachectl disable /srv/build\n",
	.options = options,
	.min_operands = 1,
	.max_operands = 1,
	.operand = CLI_OPERAND_CACHE,
	.run = run,
};
CLI_REGISTER(disable_command);
