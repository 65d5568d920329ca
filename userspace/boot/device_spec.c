// SPDX-License-Identifier: GPL-2.0
/* Devices named as in fstab, found by the links that udev makes. */
#include <ctype.h>
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include <blkid.h>

#include "cache/naming.h"
#include "manage/lvm.h"
#include "system/interrupt.h"
#include "tab.h"

#define POLL_SECONDS 0.1

static const struct tag {
	const char *name;
	const char *folder;
	bool hexadecimal;
} tags[] = {
	{ "UUID=", "/dev/disk/by-uuid/", true },
	{ "PARTUUID=", "/dev/disk/by-partuuid/", true },
	{ "PARTLABEL=", "/dev/disk/by-partlabel/", false },
	{ "ID=", "/dev/disk/by-id/", false },
};

static const struct tag *find_tag(const char *spec)
{
	for (size_t i = 0; i < ARRAY_SIZE(tags); i++)
		if (!strncasecmp(spec, tags[i].name, strlen(tags[i].name)))
			return &tags[i];
	return NULL;
}

const char *device_spec_problem(const char *spec)
{
	const struct tag *tag = find_tag(spec);

	if (spec[0] == '/' || (tag && spec[strlen(tag->name)]))
		return NULL;
	return "expected a full path, or UUID=, PARTUUID=, PARTLABEL= or ID= and a value";
}

static int same_case(int letter)
{
	return letter;
}

static char *find_link(const char *start, const char *value, int (*respell)(int))
{
	char encoded[PATH_MAX];
	char *path;

	if (blkid_encode_string(value, encoded, sizeof(encoded)))
		return NULL;
	for (char *c = encoded; *c; c++)
		*c = (char)respell((unsigned char)*c);
	path = xasprintf("%s%s", start, encoded);
	if (!access(path, F_OK))
		return path;
	free(path);
	return NULL;
}

/* When LVM changes a volume, it takes /dev/VG/LV from any other that it finds beneath. */
static char *find_logical_volume(const char *spec)
{
	struct lvm_name name;

	return lvm_name_of_path(spec, &name) ? find_link("/dev/mapper/", name.mapped, same_case) :
					       NULL;
}

char *device_spec_find(const char *spec, const char *stamp_link)
{
	const struct tag *tag = find_tag(spec);
	char *path = NULL;

	if (!tag)
		return access(spec, F_OK) ? find_logical_volume(spec) : xstrdup(spec);
	spec += strlen(tag->name);
	if (!tag->hexadecimal)
		return find_link(tag->folder, spec, same_case);
	if (!strcmp(tag->name, "UUID="))
		path = find_link(stamp_link, spec, tolower);
	path = path ?: find_link(tag->folder, spec, tolower);
	return path ?: find_link(tag->folder, spec, toupper);
}

bool device_spec_lookup(const char *spec, const char *stamp_link, dev_t *dev)
{
	char *path = device_spec_find(spec, stamp_link);
	bool found = device_lookup(path ?: spec, dev);

	free(path);
	return found;
}

char *device_spec_await(const char *spec, const char *stamp_link, double timeout)
{
	double deadline = monotonic_seconds() + timeout;
	char *path;

	while (!(path = device_spec_find(spec, stamp_link))) {
		if (monotonic_seconds() >= deadline || !interruptible_sleep(POLL_SECONDS)) {
			if (timeout)
				cli_error("%s has not appeared within %s", spec,
					  human_duration(timeout).text);
			else
				cli_error("%s is not there", spec);
			break;
		}
	}
	return path;
}

/* The first link to @dev that matches @pattern and can stand in ramcachetab as it is. */
static char *spec_from_links(const char *tag, const char *pattern, dev_t dev)
{
	glob_t links = {};
	char *spec = NULL;
	dev_t linked;

	glob(pattern, GLOB_BRACE, NULL, &links);
	for (size_t i = 0; i < links.gl_pathc && !spec; i++) {
		const char *name = basename(links.gl_pathv[i]);

		if (device_lookup(links.gl_pathv[i], &linked) && linked == dev &&
		    !strpbrk(name, "\\\"") && !strstr(name, "ramcache-") &&
		    !strstr(name, "lvm-pv-"))
			spec = xasprintf("%s%s", tag, name);
	}
	globfree(&links);
	return spec;
}

char *device_spec_choose(dev_t dev, const char *uuid)
{
	struct blockdev_text mapped = blockdev_attribute(dev, "dm/name");
	struct log_label label;
	struct lvm_name name;
	char *spec;

	if (lvm_make_label(dev, &label) && lvm_name_of_mapped(mapped.text, &name))
		return xstrdup(name.path);
	if (mapped.text[0])
		return xstrdup(blockdev_path(dev).text);
	spec = spec_from_links("PARTUUID=", "/dev/disk/by-partuuid/*", dev) ?:
		       spec_from_links("ID=", "/dev/disk/by-id/{wwn-,md-uuid-,}*", dev);
	if (!spec && uuid && !access("/run/udev/control", F_OK))
		spec = xasprintf("UUID=%s", uuid);
	return spec ?: xstrdup(blockdev_path(dev).text);
}
