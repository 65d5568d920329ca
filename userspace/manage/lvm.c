// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <libdevmapper.h>

#include "cli/errors.h"
#include "lvm.h"
#include "system/run.h"

#define UUID_PREFIX "LVM-"
/* The prefix, the group's id and the volume's id. */
#define ID_LENGTH 32
#define UUID_LENGTH (4 + 2 * ID_LENGTH)
/* The default of global/locking_dir in lvm.conf. */
#define LOCK_PARENT "/run/lock"
#define LOCK_DIR LOCK_PARENT "/lvm"
#define DEV "/dev/"

bool lvm_owns(const struct mapper_device *device)
{
	return !strncmp(device->uuid, UUID_PREFIX, strlen(UUID_PREFIX));
}

bool lvm_is_layer(const struct mapper_device *device)
{
	return lvm_owns(device) && strlen(device->uuid) > UUID_LENGTH;
}

/* LVM deletes the file when it unlocks, so a lock counts only if the file is still there. */
static int lock_file(const char *path)
{
	for (;;) {
		int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0700);
		struct stat st;

		if (fd < 0)
			return -1;
		if (TEMP_FAILURE_RETRY(flock(fd, LOCK_EX)) || fstat(fd, &st) || st.st_nlink)
			return fd;
		close(fd);
	}
}

int lvm_lock(const struct mapper_device *device)
{
	struct lvm_name name;
	char *path;
	int fd;

	if (!lvm_owns(device) || !lvm_name_of_mapped(device->name, &name))
		return -1;
	mkdir(LOCK_PARENT, 01777);
	mkdir(LOCK_DIR, 0700);
	path = xasprintf(LOCK_DIR "/V_%s", name.group);
	fd = lock_file(path);
	free(path);
	return fd;
}

static bool compose(const char *group, const char *volume, struct lvm_name *name)
{
	struct dm_pool *pool = dm_pool_create("name", MAPPER_NAME_SIZE);
	const char *mapped = pool ? dm_build_dm_name(pool, group, volume, NULL) : NULL;
	bool good = *group && *volume && mapped && strlen(mapped) < sizeof(name->mapped);

	if (good) {
		snprintf(name->group, sizeof(name->group), "%s", group);
		snprintf(name->path, sizeof(name->path), DEV "%s/%s", group, volume);
		snprintf(name->mapped, sizeof(name->mapped), "%s", mapped);
	}
	if (pool)
		dm_pool_destroy(pool);
	return good;
}

bool lvm_name_of_mapped(const char *mapped, struct lvm_name *name)
{
	char *group = xstrdup(mapped), *volume, *layer;
	/* Without a pool, this splits the name in place. */
	bool good = dm_split_lvm_name(NULL, NULL, &group, &volume, &layer) &&
		    compose(group, volume, name);

	free(group);
	return good;
}

bool lvm_name_of_path(const char *path, struct lvm_name *name)
{
	char group[MAPPER_NAME_SIZE], volume[MAPPER_NAME_SIZE], more;

	if (sscanf(path, DEV "%127[^/]/%127[^/]%c", group, volume, &more) != 2)
		return false;
	return strcmp(group, "mapper") ? compose(group, volume, name) :
					 lvm_name_of_mapped(volume, name);
}

static bool has_word(const char *list, const char *word)
{
	char *padded = xasprintf(",%s,", list), *wanted = xasprintf(",%s,", word);
	bool found = strstr(padded, wanted);

	free(wanted);
	free(padded);
	return found;
}

/* Its columns are separated by commas, as tags are. */
static char *report(const char *command, const char *columns, const char *subject)
{
	return ask_program(ARGV("lvm", command, "--noheadings", "--binary", "--separator", ",",
				"--units", "b", "--nosuffix", "--options", columns, subject));
}

bool lvm_read_marks(const struct lvm_name *name, struct lvm_marks *marks)
{
	char *line = report("lvs", "lv_skip_activation,lv_tags", name->path);

	*marks = (struct lvm_marks){};
	if (!line)
		return false;
	marks->skipped = *line == '1';
	marks->sealed = has_word(line, LVM_SEAL_TAG);
	marks->log = has_word(line, LVM_LOG_TAG);
	marks->pinned = has_word(line, LVM_PIN_TAG);
	free(line);
	return true;
}

static int set_skipped(const struct lvm_name *name, const char *tag, bool on)
{
	return run_program(ARGV("lvm", "lvchange", "--setactivationskip", on ? "y" : "n",
				on ? "--addtag" : "--deltag", tag, name->path));
}

int lvm_seal(const struct lvm_name *name, bool sealed)
{
	if (sealed)
		return set_skipped(name, LVM_SEAL_TAG, true);
	/* The flag goes, so a pin from before the seal must not seem to hold. */
	return run_program(ARGV("lvm", "lvchange", "--setactivationskip", "n", "--deltag",
				LVM_SEAL_TAG, "--deltag", LVM_PIN_TAG, name->path));
}

int lvm_pin(const struct lvm_name *name, bool pinned)
{
	return set_skipped(name, LVM_PIN_TAG, pinned);
}

int lvm_activate(const struct lvm_name *name, bool active)
{
	return run_program(ARGV("lvm", "lvchange", "--yes", "--ignoreactivationskip", "--activate",
				active ? "ey" : "n", name->path));
}

bool lvm_free_bytes(const char *group, const char *physical, uint64_t *bytes)
{
	char *line = physical ? report("pvs", "pv_free,vg_name", physical) :
				report("vgs", "vg_free,vg_name", group);
	char *end = NULL;
	bool found;

	*bytes = line ? strtoull(line, &end, 10) : 0;
	found = end && *end == ',' && !strcmp(end + 1, group);
	free(line);
	return found;
}

int lvm_create_log(const struct lvm_name *name, uint64_t bytes, const char *physical)
{
	char *size = xasprintf("%" PRIu64 "k", bytes >> 10);
	int status = run_program(ARGV("lvm", "lvcreate", "--yes", "--type", "linear", "--addtag",
				      LVM_LOG_TAG, "--size", size, "--name", basename(name->path),
				      name->group, physical));

	free(size);
	return status;
}

int lvm_remove(const struct lvm_name *name)
{
	return run_program(ARGV("lvm", "lvremove", "--yes", name->path));
}

/* Without the group's id, which changes when a copy of the group is imported. */
bool lvm_make_label(dev_t dev, struct log_label *label)
{
	struct blockdev_text uuid = blockdev_attribute(dev, "dm/uuid");

	*label = (struct log_label){};
	if (strncmp(uuid.text, UUID_PREFIX, strlen(UUID_PREFIX)) ||
	    strlen(uuid.text) != UUID_LENGTH)
		return false;
	memcpy(label->owner, uuid.text + UUID_LENGTH - ID_LENGTH, ID_LENGTH);
	return true;
}
