// SPDX-License-Identifier: GPL-2.0
/* What goes into the record of pairings, and what takes its place there. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli.h"
#include "log/pairings_file.h"
#include "system/blockdev.h"

/* Images and virtual machines come and go, and must leave room for what is formatted here. */
#define MAX_NOTES (RC_MAX_KNOWN_SIZES / 2)

/* Starts the name of a dm device without a UUID. Another volume may be given the same. */
#define REUSABLE "name="

/* The first attribute that @dev, or with @up its disk, has of those that name it for good. */
static struct blockdev_text lasting_name(dev_t dev, const char *up)
{
	static const char *const attributes[] = { "dm/uuid", "md/uuid", "wwid", "device/wwid",
						  "serial" };
	struct blockdev_text name = {};

	for (size_t i = 0; i < ARRAY_SIZE(attributes) && !name.text[0]; i++) {
		char *path = xasprintf("%s%s", up, attributes[i]);

		name = blockdev_attribute(dev, path);
		free(path);
		/* An array without a superblock has a UUID of zeroes. */
		if (!name.text[strspn(name.text, "0- ")])
			name.text[0] = '\0';
	}
	return name;
}

void pairing_identify(struct pairing *pairing, dev_t dev)
{
	bool partition = blockdev_number(dev, "partition");
	struct blockdev_text name = lasting_name(dev, partition ? "../" : "");
	char *id = pairing->device;

	*id = '\0';
	if (name.text[0] && partition)
		snprintf(id, PAIRING_WORD_SIZE, "%.230s@%" PRIu64, name.text,
			 blockdev_number(dev, "start"));
	else if (name.text[0])
		snprintf(id, PAIRING_WORD_SIZE, "%.255s", name.text);
	else if (blockdev_attribute(dev, "dm/name").text[0])
		snprintf(id, PAIRING_WORD_SIZE, REUSABLE "%.200s",
			 blockdev_attribute(dev, "dm/name").text);
	for (; *id; id++)
		if (!isgraph((unsigned char)*id))
			*id = '_';
}

static bool same_word(const char *a, const char *b)
{
	return *a && strcmp(a, b) == 0;
}

static bool is_lasting(const char *device)
{
	return *device && strncmp(device, REUSABLE, strlen(REUSABLE)) != 0;
}

bool pairings_find(struct pairing *key)
{
	struct pairings all;
	bool found = false;

	pairings_load(&all);
	for (size_t i = 0; i < all.count && !found; i++) {
		found = (is_lasting(key->device) && same_word(key->device, all.list[i].device)) ||
			same_word(key->cache, all.list[i].cache);
		if (found)
			*key = all.list[i];
	}
	pairings_release(&all);
	return found;
}

static bool same_uuid(const struct pairing *record, const struct pairing *pairing)
{
	return strcmp(record->uuid, pairing->uuid) == 0;
}

static bool same_origin(const struct pairing *record, const struct pairing *pairing)
{
	return is_lasting(record->device) ? same_word(record->device, pairing->device) :
					    same_uuid(record, pairing);
}

static bool drop(struct pairings *all, const struct pairing *pairing,
		 bool (*matches)(const struct pairing *record, const struct pairing *pairing))
{
	size_t before = all->count;

	all->count = 0;
	for (size_t i = 0; i < before; i++)
		if (!matches(&all->list[i], pairing))
			all->list[all->count++] = all->list[i];
	return all->count < before;
}

static bool other_device(const struct pairing *record, const struct pairing *pairing)
{
	return *record->device && strcmp(record->device, pairing->device) != 0;
}

unsigned int pairings_sizes(const struct pairing *key, struct rc_known_size *sizes)
{
	struct pairings all;
	unsigned int count;

	pairings_load(&all);
	if (key)
		drop(&all, key, other_device);
	count = pairings_list_sizes(&all, sizes);
	pairings_release(&all);
	return count;
}

static bool drop_origin(struct pairings *all, const struct pairing *pairing)
{
	return drop(all, pairing, same_origin);
}

static bool drop_uuid(struct pairings *all, const struct pairing *pairing)
{
	return drop(all, pairing, same_uuid);
}

static bool add(struct pairings *all, const struct pairing *pairing)
{
	struct pairing record = *pairing;

	for (struct pairing *old = all->list; old < all->list + all->count; old++) {
		if (!same_origin(old, &record)) {
			/* The entry of ramcachetab has moved to this origin. */
			if (same_word(old->cache, record.cache))
				*old->cache = '\0';
			continue;
		}
		if (!*record.cache)
			memcpy(record.cache, old->cache, sizeof(record.cache));
		if (same_uuid(old, &record) && strcmp(old->device, record.device) == 0 &&
		    strcmp(old->cache, record.cache) == 0 &&
		    memcmp(&old->size, &record.size, sizeof(record.size)) == 0)
			return false;
	}
	drop_origin(all, &record);
	pairings_append(all, &record);
	return true;
}

static bool note(struct pairings *all, const struct pairing *pairing)
{
	struct pairing record = { .size = pairing->size };

	for (size_t i = 0; i < all->count; i++)
		if (same_uuid(&all->list[i], pairing))
			return false;
	if (all->count >= MAX_NOTES)
		return false;
	memcpy(record.uuid, pairing->uuid, sizeof(record.uuid));
	pairings_append(all, &record);
	return true;
}

int pairings_add(const struct pairing *pairing)
{
	bool changed;

	return pairings_update(add, pairing, &changed);
}

int pairings_note(const struct pairing *pairing)
{
	bool changed;

	return pairings_update(note, pairing, &changed);
}

int pairings_remove(const struct pairing *pairing)
{
	bool changed;

	return pairings_update(drop_origin, pairing, &changed);
}

int pairings_forget(const char *uuid)
{
	struct pairing key = {};
	bool changed;

	snprintf(key.uuid, sizeof(key.uuid), "%s", uuid);
	if (pairings_update(drop_uuid, &key, &changed))
		return CLI_EXIT_FAILURE;
	return changed ? 0 : cli_error(PAIRINGS_PATH " has no record of %s", uuid);
}
