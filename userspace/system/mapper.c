// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <libdevmapper.h>

#include "blockdev.h"
#include "cli/errors.h"
#include "kmsg.h"
#include "mapper.h"

#define CONTROL_NODE "/dev/mapper/control"
#define HIDDEN_FLAGS                                                              \
	(DM_UDEV_DISABLE_SUBSYSTEM_RULES_FLAG | DM_UDEV_DISABLE_DISK_RULES_FLAG | \
	 DM_UDEV_DISABLE_OTHER_RULES_FLAG)

static char reason[1024];

/* Keeps the library's first error, which is nearest to the cause. */
static CLI_PRINTF(5, 6) void keep_error(int level, const char *file, int line, int error,
					const char *fmt, ...)
{
	const int severity_mask = 7, severity_error = 3;
	va_list ap;

	if ((level & severity_mask) > severity_error || reason[0])
		return;
	va_start(ap, fmt);
	vsnprintf(reason, sizeof(reason), fmt, ap);
	va_end(ap);
}

const char *mapper_reason(void)
{
	return reason[0] ? reason : "no such device";
}

int mapper_open(void)
{
	char version[32];

	dm_log_with_errno_init(keep_error);
	if (geteuid() && access(CONTROL_NODE, R_OK | W_OK))
		return cli_error("only root may use device-mapper; try sudo");
	if (!dm_driver_version(version, sizeof(version)))
		return cli_error("cannot use device-mapper: %s", reason);
	return 0;
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task = dm_task_create(type);

	reason[0] = '\0';
	if (task && name && !dm_task_set_name(task, name)) {
		dm_task_destroy(task);
		return NULL;
	}
	return task;
}

/* An ioctl returns only an errno; the sentence behind it is in the kernel's log. */
static bool run_explained(struct dm_task *task)
{
	int log = kmsg_open();
	bool done = dm_task_run(task);

	if (!done && !kmsg_read_errors(log, reason, sizeof(reason)) && dm_task_get_errno(task))
		snprintf(reason, sizeof(reason), "%s", strerror(dm_task_get_errno(task)));
	if (log >= 0)
		close(log);
	return done;
}

/* Runs a task that changes /dev, and waits for udev. No signal can cut it in two. */
static bool run_with_udev(struct dm_task *task, uint16_t flags)
{
	uint32_t cookie = 0;
	sigset_t all, old;
	bool done;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &old);
	done = dm_task_set_cookie(task, &cookie, flags) && run_explained(task);
	dm_udev_wait(cookie);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return done;
}

static bool finish(struct dm_task *task, bool done)
{
	if (task)
		dm_task_destroy(task);
	return done;
}

bool mapper_has_target(const char *type)
{
	struct dm_task *task = new_task(DM_DEVICE_GET_TARGET_VERSION, type);

	return finish(task, task && dm_task_run(task));
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

char **mapper_list(void)
{
	struct dm_task *task = new_task(DM_DEVICE_LIST, NULL);
	struct dm_names *entry = task && dm_task_run(task) ? dm_task_get_names(task) : NULL;
	char **names = xcalloc(1, sizeof(*names));
	size_t count = 0;

	while (entry && entry->dev) {
		names = xreallocarray(names, count + 2, sizeof(*names));
		names[count++] = xstrdup(entry->name);
		names[count] = NULL;
		entry = entry->next ? (struct dm_names *)((char *)entry + entry->next) : NULL;
	}
	qsort(names, count, sizeof(*names), compare_names);
	finish(task, true);
	return names;
}

void mapper_list_free(char **names)
{
	for (char **name = names; *name; name++)
		free(*name);
	free(names);
}

static void append(struct mapper_table *table, struct segment line)
{
	line.type = xstrdup(line.type);
	line.params = xstrdup(line.params ?: "");
	table->segments = xreallocarray(table->segments, table->count + 1, sizeof(line));
	table->segments[table->count++] = line;
}

static void copy_segments(struct dm_task *task, struct mapper_table *table)
{
	void *next = NULL;

	*table = (struct mapper_table){};
	do {
		struct segment line;

		next = dm_get_next_target(task, next, &line.start, &line.length, &line.type,
					  &line.params);
		if (!line.type)
			break;
		append(table, line);
	} while (next);
}

void mapper_table_free(struct mapper_table *table)
{
	for (size_t i = 0; i < table->count; i++) {
		/* A crypt table may hold its key. */
		explicit_bzero(table->segments[i].params, strlen(table->segments[i].params));
		free(table->segments[i].params);
		free(table->segments[i].type);
	}
	free(table->segments);
	*table = (struct mapper_table){};
}

uint64_t mapper_table_sectors(const struct mapper_table *table)
{
	uint64_t sectors = 0;

	for (size_t i = 0; i < table->count; i++)
		sectors += table->segments[i].length;
	return sectors;
}

struct mapper_table mapper_table_copy(const struct mapper_table *table, uint64_t sectors)
{
	struct mapper_table copy = {};

	for (size_t i = 0; i < table->count && table->segments[i].start < sectors; i++)
		append(&copy, table->segments[i]);
	return copy;
}

void mapper_table_add_linear(struct mapper_table *table, dev_t dev, uint64_t offset,
			     uint64_t sectors)
{
	char *params = xasprintf("%s %" PRIu64, blockdev_id(dev).text, offset);

	append(table, (struct segment){ mapper_table_sectors(table), sectors, "linear", params });
	free(params);
}

static bool query(struct dm_task *task, struct dm_info *info)
{
	return task && dm_task_run(task) && dm_task_get_info(task, info) && info->exists;
}

static bool get_device(struct dm_task *task, struct mapper_device *device)
{
	struct dm_info info;

	*device = (struct mapper_device){};
	if (!query(task, &info))
		return finish(task, false);
	snprintf(device->name, sizeof(device->name), "%s", dm_task_get_name(task));
	snprintf(device->uuid, sizeof(device->uuid), "%s", dm_task_get_uuid(task) ?: "");
	device->dev = makedev(info.major, info.minor);
	device->open_count = info.open_count;
	device->suspended = info.suspended;
	device->read_only = info.read_only;
	device->table_pending = info.inactive_table;
	copy_segments(task, &device->table);
	return finish(task, true);
}

bool mapper_get(const char *name, struct mapper_device *device)
{
	return get_device(new_task(DM_DEVICE_TABLE, name), device);
}

bool mapper_get_by_dev(dev_t dev, struct mapper_device *device)
{
	struct dm_task *task = dm_is_dm_major(major(dev)) ? new_task(DM_DEVICE_TABLE, NULL) : NULL;

	if (task)
		dm_task_set_major_minor(task, (int)major(dev), (int)minor(dev), 0);
	return get_device(task, device);
}

bool mapper_exists(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_INFO, name);
	struct dm_info info;

	return finish(task, query(task, &info));
}

bool mapper_status(const char *name, struct mapper_table *status)
{
	struct dm_task *task = new_task(DM_DEVICE_STATUS, name);
	struct dm_info info;

	if (!task || !dm_task_no_flush(task) || !query(task, &info))
		return finish(task, false);
	copy_segments(task, status);
	return finish(task, true);
}

static bool add_segments(struct dm_task *task, const struct mapper_table *table)
{
	for (size_t i = 0; task && i < table->count; i++) {
		const struct segment *line = &table->segments[i];

		if (!dm_task_add_target(task, line->start, line->length, line->type, line->params))
			return false;
	}
	return task;
}

bool mapper_create(const char *name, const char *uuid, const struct mapper_table *table,
		   bool hidden)
{
	struct dm_task *task = new_task(DM_DEVICE_CREATE, name);

	/* The library creates, loads and resumes, and removes the device if a step fails. */
	return finish(task, add_segments(task, table) && dm_task_set_uuid(task, uuid) &&
				    run_with_udev(task, hidden ? HIDDEN_FLAGS : 0));
}

static bool load(const char *name, const struct mapper_table *table)
{
	struct dm_task *task = new_task(DM_DEVICE_RELOAD, name);

	return finish(task, add_segments(task, table) && run_explained(task));
}

/*
 * With a table pending, this one ioctl freezes the filesystem, suspends, swaps
 * and resumes, so that killing us cannot leave the device suspended.
 */
static bool resume(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_RESUME, name);

	return finish(task, task && run_with_udev(task, 0));
}

static void go_back(const struct mapper_device *device)
{
	char *first_reason = xstrdup(mapper_reason());
	bool restored = load(device->name, &device->table) && resume(device->name);

	snprintf(reason, sizeof(reason), "%s%s", first_reason,
		 restored ? "" : "; its old table was refused too, see 'dmsetup info'");
	free(first_reason);
}

bool mapper_replace(const struct mapper_device *device, const struct mapper_table *table)
{
	uint64_t read_ahead = blockdev_number(device->dev, "queue/read_ahead_kb");
	sigset_t all, old;
	bool done;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, &old);
	done = load(device->name, table);
	if (done && !resume(device->name)) {
		go_back(device);
		done = false;
	}
	/* The kernel resets it with every new table. */
	blockdev_set_number(device->dev, "queue/read_ahead_kb", read_ahead);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return done;
}

bool mapper_clear(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_CLEAR, name);

	return finish(task, task && dm_task_run(task));
}

bool mapper_remove(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	/* udev opens a device for a moment after each writer closes it. */
	return finish(task, task && dm_task_retry_remove(task) && run_with_udev(task, 0));
}

bool mapper_message(const char *name, const char *message)
{
	struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);

	return finish(task, task && dm_task_set_sector(task, 0) &&
				    dm_task_set_message(task, message) && run_explained(task));
}
