// SPDX-License-Identifier: GPL-2.0
/* A plan in words. */
#include <string.h>

#include "enable.h"
#include "system/mounts.h"

static void describe_log(const struct plan *plan, FILE *out)
{
	const char *log = plan->entry.log_volume;

	if (!log)
		fprintf(out, "  Log         none%s%s\n", plan->why_no_log ? ": " : "",
			plan->why_no_log ?: "");
	else if (!plan->log_bytes)
		fprintf(out, "  Log         on %s\n", log);
	else if (plan->makes_log)
		fprintf(out, "  Log         %s, in the new logical volume %s\n",
			human_size(plan->log_bytes).text, log);
	else
		fprintf(out, "  Log         %s, written over the start of %s\n",
			human_size(plan->log_bytes).text, log);
}

static void describe_durability(const struct plan *plan, FILE *out)
{
	const char *mode = settings_get(&plan->entry.settings, "durability");
	const char *cost = "a power cut loses nothing that was fsynced", *other = NULL;

	if (!strcmp(mode, "ordered"))
		cost = "a power cut loses the last seconds, and leaves the filesystem whole";
	else if (!strcmp(mode, "unsafe"))
		cost = "a power cut can destroy the filesystem";
	else if (plan->entry.log_volume)
		other = "With --durability ordered, an fsync would not wait even for the log;\n"
			"              a power cut would lose the last seconds, and leave the "
			"filesystem whole.";
	else
		other = "An fsync still waits for the disk. On a throw-away machine,\n"
			"              --durability unsafe ends that wait.";
	fprintf(out, "  Durability  %s: %s\n", mode, cost);
	if (other)
		fprintf(out, "              %s\n", other);
}

static void describe_changes(const struct plan *plan, FILE *out)
{
	const struct tab_entry *entry = &plan->entry;

	fprintf(out, "  Changes     the line '%s' in " TAB_PATH "\n", entry->name);
	if (entry->fstab && !entry->attach)
		fprintf(out, "              /dev/mapper/%s in place of %s in " FSTAB_PATH "\n",
			entry->name, entry->fstab);
	if (entry->initramfs)
		fputs("              the initramfs\n", out);
	if (entry->log_volume)
		fprintf(out, "              %s, so that nothing uses the volume without its log\n",
			entry->attach ? "LVM's activation-skip flag" :
					"the superblock moves to the log volume");
}

static const char *downtime(const struct plan *plan)
{
	if (plan->entry.attach || entry_is_up(plan->entry.name))
		return "none";
	return plan->entry.initramfs ? "one reboot, when you choose" : "one unmount, now";
}

void plan_describe(const struct plan *plan, FILE *out)
{
	const struct tab_entry *entry = &plan->entry;

	fprintf(out, "%s%s\n", entry->origin, plan->listed ? " is in " TAB_PATH " already" : "");
	fprintf(out, "  Cache       up to %s of RAM\n",
		human_size(entry->settings.cache_bytes).text);
	describe_log(plan, out);
	describe_durability(plan, out);
	if (!plan->listed)
		describe_changes(plan, out);
	fprintf(out, "  Downtime    %s\n", downtime(plan));
}
