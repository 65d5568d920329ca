// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <inttypes.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"
#include "cli/errors.h"

int blockdev_find(const char *path, dev_t *dev)
{
	struct stat st;

	if (stat(path, &st))
		return cli_error("%s: %m", path);
	if (!S_ISBLK(st.st_mode))
		return cli_error("%s is not a block device%s", path,
				 S_ISREG(st.st_mode) ? "; losetup can make one from a file" : "");
	*dev = st.st_rdev;
	return 0;
}

bool blockdev_parse(const char *text, dev_t *dev)
{
	char *end;
	unsigned long major_number = strtoul(text, &end, 10);

	if (end == text || *end != ':')
		return false;
	*dev = makedev(major_number, strtoul(end + 1, NULL, 10));
	return true;
}

struct blockdev_text blockdev_id(dev_t dev)
{
	struct blockdev_text out;

	snprintf(out.text, sizeof(out.text), "%u:%u", major(dev), minor(dev));
	return out;
}

static struct blockdev_text sysfs_path(dev_t dev, const char *name)
{
	struct blockdev_text out;

	snprintf(out.text, sizeof(out.text), "/sys/dev/block/%u:%u%s%s", major(dev), minor(dev),
		 *name ? "/" : "", name);
	return out;
}

struct blockdev_text blockdev_kernel_name(dev_t dev)
{
	struct blockdev_text out;
	char target[PATH_MAX] = "";

	if (readlink(sysfs_path(dev, "").text, target, sizeof(target) - 1) < 0)
		return blockdev_id(dev);
	snprintf(out.text, sizeof(out.text), "%s", basename(target));
	return out;
}

struct blockdev_text blockdev_path(dev_t dev)
{
	struct blockdev_text mapped = blockdev_attribute(dev, "dm/name");
	struct blockdev_text out;

	if (mapped.text[0]) {
		snprintf(out.text, sizeof(out.text), "/dev/mapper/%.*s", NAME_MAX, mapped.text);
		return out;
	}
	snprintf(out.text, sizeof(out.text), "/dev/%.*s", NAME_MAX, blockdev_kernel_name(dev).text);
	/* sysfs spells cciss/c0d0 as cciss!c0d0. */
	for (char *mark = strchr(out.text, '!'); mark; mark = strchr(mark, '!'))
		*mark = '/';
	return out;
}

static struct blockdev_text read_line(const char *path)
{
	struct blockdev_text out = {};
	FILE *file = fopen(path, "re");

	if (!file)
		return out;
	if (fgets(out.text, sizeof(out.text), file))
		out.text[strcspn(out.text, "\n")] = '\0';
	fclose(file);
	return out;
}

struct blockdev_text blockdev_attribute(dev_t dev, const char *name)
{
	return read_line(sysfs_path(dev, name).text);
}

uint64_t blockdev_number(dev_t dev, const char *name)
{
	return strtoull(blockdev_attribute(dev, name).text, NULL, 10);
}

void blockdev_set_number(dev_t dev, const char *name, uint64_t value)
{
	FILE *file = fopen(sysfs_path(dev, name).text, "we");

	if (!file)
		return;
	fprintf(file, "%" PRIu64 "\n", value);
	fclose(file);
}

bool blockdev_read_stats(dev_t dev, struct blockdev_stats *stats)
{
	struct blockdev_text line = blockdev_attribute(dev, "stat");
	char *next = line.text;
	uint64_t field[8];

	for (int i = 0; i < 8; i++)
		field[i] = strtoull(next, &next, 10);
	*stats = (struct blockdev_stats){
		.reads = field[0],
		.read_bytes = field[2] * SECTOR_BYTES,
		.read_ms = field[3],
		.writes = field[4],
		.write_bytes = field[6] * SECTOR_BYTES,
		.write_ms = field[7],
	};
	return next != line.text;
}

/* Finds @dev in the first column of @list, and returns the second. */
static char *find_in(const char *list, dev_t dev)
{
	FILE *file = setmntent(list, "re");
	struct mntent *entry;
	char *found = NULL;
	struct stat st;

	if (!file)
		return NULL;
	while (!found && (entry = getmntent(file)))
		if (entry->mnt_fsname[0] == '/' && !stat(entry->mnt_fsname, &st) &&
		    S_ISBLK(st.st_mode) && st.st_rdev == dev)
			found = xstrdup(entry->mnt_dir);
	endmntent(file);
	return found;
}

char *blockdev_mount_point(dev_t dev)
{
	return find_in("/proc/self/mounts", dev);
}

/* Returns the first answer of @ask for the devices whose "dev" files match @pattern. */
static char *ask_each(dev_t dev, const char *pattern, char *(*ask)(dev_t))
{
	char *answer = NULL;
	glob_t found;
	dev_t other;

	if (glob(sysfs_path(dev, pattern).text, 0, NULL, &found))
		return NULL;
	for (size_t i = 0; !answer && i < found.gl_pathc; i++)
		if (blockdev_parse(read_line(found.gl_pathv[i]).text, &other))
			answer = ask(other);
	globfree(&found);
	return answer;
}

dev_t *blockdev_below(dev_t dev)
{
	glob_t found = {};
	dev_t *below, *next;

	glob(sysfs_path(dev, "slaves/*/dev").text, 0, NULL, &found);
	below = xcalloc(found.gl_pathc + 1, sizeof(*below));
	next = below;
	for (size_t i = 0; i < found.gl_pathc; i++)
		next += blockdev_parse(read_line(found.gl_pathv[i]).text, next);
	globfree(&found);
	return below;
}

static char *copy_path(dev_t dev)
{
	return xstrdup(blockdev_path(dev).text);
}

char *blockdev_holder(dev_t dev)
{
	return ask_each(dev, "holders/*/dev", copy_path);
}

static char *phrase(const char *words, char *subject)
{
	char *text = subject ? xasprintf("%s%s", words, subject) : NULL;

	free(subject);
	return text;
}

static char *own_claim(dev_t dev)
{
	char *swap = find_in("/proc/swaps", dev);

	if (swap)
		return phrase("in use as a swap ", swap);
	return phrase("mounted on ", blockdev_mount_point(dev)) ?:
		       phrase("in use by ", blockdev_holder(dev));
}

static char *partition_claim(dev_t dev)
{
	char *claim = blockdev_number(dev, "partition") ? own_claim(dev) : NULL;
	char *text = NULL;

	if (claim)
		text = xasprintf("in use: its partition %s is %s", blockdev_path(dev).text, claim);
	free(claim);
	return text;
}

char *blockdev_claim(dev_t dev)
{
	char *claim = own_claim(dev) ?: ask_each(dev, "*/dev", partition_claim);
	int fd;

	if (claim)
		return claim;
	fd = open(blockdev_path(dev).text, O_RDONLY | O_EXCL | O_CLOEXEC);
	if (fd >= 0)
		close(fd);
	else if (errno == EBUSY)
		return xstrdup("in use, by a program or a mount in another namespace");
	return NULL;
}
