// SPDX-License-Identifier: GPL-2.0
/*
 * The systemd generator: a service for each line of /etc/ramcachetab. The
 * service waits for its devices itself, because our udev rules tell systemd
 * that a formatted origin is not ready, so that nothing mounts it.
 */
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <blkid.h>

#include "tab.h"

/* A path as part of a unit's name, as "systemd-escape --path" gives it. */
static char *escape_path(const char *path)
{
	char *escaped = xcalloc(4 * strlen(path) + 1, 1), *out = escaped;

	for (path += strspn(path, "/"); *path; path++) {
		if (*path == '/')
			*out++ = '-';
		else if (isalnum((unsigned char)*path) || strchr(":_.", *path))
			*out++ = *path;
		else
			out += sprintf(out, "\\x%02x", (unsigned char)*path);
	}
	return escaped;
}

/* systemd stops whatever provides a device only after the users of this target. */
static void print_blockdev_order(FILE *unit, const char *relation, const char *path)
{
	char *escaped;

	if (!path || path[0] != '/')
		return;
	escaped = escape_path(path);
	fprintf(unit, "%s=blockdev@%s.target\n", relation, escaped);
	free(escaped);
}

/* The paths by which a mount may ask for a device that only this entry brings up. */
struct provided {
	char *paths[2];
	size_t count;
};

/* As systemd reads the first field of fstab. */
static char *fstab_path(const char *source)
{
	char *tag, *value, *path;
	char encoded[PATH_MAX];

	if (blkid_parse_tag_string(source, &tag, &value))
		return xstrdup(source);
	for (char *letter = tag; *letter; letter++)
		*letter = (char)tolower((unsigned char)*letter);
	blkid_encode_string(value, encoded, sizeof(encoded));
	path = xasprintf("/dev/disk/by-%s/%s", tag, encoded);
	free(value);
	free(tag);
	return path;
}

static struct provided list_provided(const struct tab_entry *entry)
{
	struct provided provided = {};

	if (entry->initramfs || entry->off || (entry->attach && !entry->log_volume))
		return provided;
	provided.paths[provided.count++] = entry->attach ? xstrdup(entry->origin) :
							   xasprintf("/dev/mapper/%s", entry->name);
	if (entry->attach && entry->fstab)
		provided.paths[provided.count++] = fstab_path(entry->fstab);
	return provided;
}

static void print_heading(FILE *unit, const struct tab_entry *entry)
{
	fprintf(unit,
		"# Generated from line %d of " TAB_PATH ".\n\n"
		"[Unit]\n"
		"Description=RAM cache %s\n"
		"Documentation=man:ramcachetab(5) man:ramcachectl(8)\n"
		"SourcePath=" TAB_PATH "\n",
		entry->line, entry->name);
}

/* The volume is up without a cache, and what is left to do may need /boot. */
static void print_last_service(FILE *unit, const struct tab_entry *entry, const char *program)
{
	print_heading(unit, entry);
	if (entry->trial)
		fprintf(unit, "After=ramcache@%s.service\n", entry->name);
	fprintf(unit,
		"RequiresMountsFor=/boot\n"
		"\n[Service]\n"
		"Type=oneshot\n"
		"ExecStart=\"%s\" disable %s\n",
		program, entry->name);
}

static void print_service(FILE *unit, const struct tab_entry *entry,
			  const struct provided *provided, const char *program)
{
	print_heading(unit, entry);
	fputs("DefaultDependencies=no\n"
	      "IgnoreOnIsolate=yes\n"
	      "After=systemd-udevd.service systemd-udev-trigger.service\n"
	      "# Starting may add to the record of pairings, in /etc.\n"
	      "After=systemd-remount-fs.service\n",
	      unit);
	/* What the initramfs started stays to the end, when the module drains it. */
	if (!entry->initramfs)
		fputs("Conflicts=umount.target\nBefore=umount.target\n", unit);
	if (entry->netdev)
		fputs("Wants=network-online.target remote-fs-pre.target\n"
		      "After=network-online.target remote-fs-pre.target\n",
		      unit);
	if (!entry->attach || !entry->log_volume)
		print_blockdev_order(unit, "After", entry->origin);
	print_blockdev_order(unit, "After", entry->log_volume ?: entry->settings.log);
	for (size_t i = 0; i < provided->count; i++) {
		print_blockdev_order(unit, "Wants", provided->paths[i]);
		print_blockdev_order(unit, "Before", provided->paths[i]);
		/* The order reaches the mount only if the target is stopped as well. */
		print_blockdev_order(unit, "PropagatesStopTo", provided->paths[i]);
	}
	fprintf(unit,
		"\n[Service]\n"
		"Type=oneshot\n"
		"RemainAfterExit=yes\n"
		"# Replaying and draining take as long as the disk needs.\n"
		"TimeoutSec=infinity\n"
		"ExecStart=\"%s\" start %s\n",
		program, entry->name);
	if (!entry->initramfs)
		fprintf(unit, "ExecStop=\"%s\" stop %s\n", program, entry->name);
}

/* With no @provided, it is the last one. */
static int write_service(const char *service, const struct tab_entry *entry,
			 const struct provided *provided)
{
	char *program = realpath("/proc/self/exe", NULL);
	FILE *unit = program ? fopen(service, "we") : NULL;

	if (unit && !provided)
		print_last_service(unit, entry, program);
	else if (unit)
		print_service(unit, entry, provided, program);
	free(program);
	return !unit || fclose(unit) ? cli_error("cannot write %s: %m", service) : 0;
}

/* Makes the folder UNIT.KIND, and returns the path of @file in it. */
static char *beside_unit(const char *unit, const char *kind, const char *file)
{
	char *folder = xasprintf("%s.%s", unit, kind);
	char *path = xasprintf("%s/%s", folder, file);

	mkdir(folder, 0755);
	free(folder);
	return path;
}

static int add_dependency(const char *unit, const char *kind, const char *service)
{
	char *path = beside_unit(unit, kind, service);
	char *target = xasprintf("../%s", service);
	int status = 0;

	if (symlink(target, path) && errno != EEXIST)
		status = cli_error("cannot write %s: %m", path);
	free(target);
	free(path);
	return status;
}

/* A mount then waits for as long as the service runs, and fails as soon as that does. */
static int tie_device(const char *device, const char *service)
{
	char *escaped = escape_path(device);
	char *unit = xasprintf("%s.device", escaped);
	char *path = beside_unit(unit, "d", "40-ramcache.conf");
	FILE *file = fopen(path, "we");
	int status;

	if (file)
		fputs("[Unit]\nJobRunningTimeoutSec=infinity\n", file);
	status = !file || fclose(file) ? cli_error("cannot write %s: %m", path) :
					 add_dependency(unit, "requires", service);
	free(path);
	free(unit);
	free(escaped);
	return status;
}

static const char *wanted_by(const struct tab_entry *entry)
{
	if (entry->off)
		return "multi-user.target";
	return entry->netdev ? "remote-fs.target" : "local-fs.target";
}

static int generate_end_of_trial(const struct tab_entry *entry)
{
	char *service = xasprintf("ramcache-trial@%s.service", entry->name);
	int status = write_service(service, entry, NULL);

	status = status ?: add_dependency("multi-user.target", "wants", service);
	free(service);
	return status;
}

static int generate_entry(const struct tab_entry *entry)
{
	char *service = xasprintf("ramcache@%s.service", entry->name);
	struct provided provided = list_provided(entry);
	int status = write_service(service, entry, entry->off ? NULL : &provided);

	for (size_t i = 0; i < provided.count; i++) {
		status = status ?: tie_device(provided.paths[i], service);
		free(provided.paths[i]);
	}
	if (!status && !entry->noauto)
		status = add_dependency(wanted_by(entry), "wants", service);
	if (!status && entry->trial)
		status = generate_end_of_trial(entry);
	free(service);
	return status;
}

static int run_generate(const struct cli_args *args)
{
	const char *path = cli_value(args, "file");
	struct tab tab;
	int status;

	if (!path && access(TAB_PATH, F_OK))
		return 0;
	status = tab_read(&tab, path ?: TAB_PATH, NULL);
	if (chdir(args->argv[0]))
		status = cli_error("%s: %m", args->argv[0]);
	else
		for (size_t i = 0; i < tab.count; i++)
			status |= generate_entry(&tab.entries[i]);
	tab_free(&tab);
	return status;
}

static const struct cli_option generate_options[] = {
	{ .name = "file", .arg = "FILE", .help = "read FILE instead of " TAB_PATH }, {}
};

static const struct cli_command generate_command = {
	.name = "systemd-generate",
	.group = CLI_GROUP_HIDDEN,
	.summary = "write the units for " TAB_PATH ", for systemd",
	.usage = "DIR",
	.options = generate_options,
	.min_operands = 1,
	.max_operands = 1,
	.run = run_generate,
};
CLI_REGISTER(generate_command);
