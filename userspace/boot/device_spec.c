// SPDX-License-Identifier: GPL-2.0
/* Devices named as in fstab, found by the links that udev makes. */
#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include <blkid.h>

#include "tab.h"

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

char *device_spec_find(const char *spec, const char *stamp_link)
{
	const struct tag *tag = find_tag(spec);
	char *path = NULL;

	if (!tag)
		return access(spec, F_OK) ? NULL : xstrdup(spec);
	spec += strlen(tag->name);
	if (!tag->hexadecimal)
		return find_link(tag->folder, spec, same_case);
	if (!strcmp(tag->name, "UUID="))
		path = find_link(stamp_link, spec, tolower);
	path = path ?: find_link(tag->folder, spec, tolower);
	return path ?: find_link(tag->folder, spec, toupper);
}
