// SPDX-License-Identifier: GPL-2.0
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>

#include "boot/links.h"
#include "lifecycle.h"
#include "log/stamp.h"
#include "seal.h"
#include "system/blockdev.h"

bool origin_checks_stamp(const struct settings *settings)
{
	return !strcmp(settings_get(settings, "check_stamp"), "on");
}

static int refuse_lost(const char *origin, const struct settings *settings,
		       const struct pairing *record)
{
	cli_error("%s had a log, says " PAIRINGS_PATH ", but %s", origin,
		  origin_checks_stamp(settings) ? "no stamp is found" : "check_stamp is off");
	fprintf(stderr,
		"It may be incomplete without that log. Check that it is the right device, and\n"
		"longer than the %s that were formatted. To give the log up, with every write\n"
		"that only it holds, run 'ramcachectl forget %s'.\n",
		human_size(record->size.sectors * SECTOR_BYTES).text, record->uuid);
	return CLI_EXIT_FAILURE;
}

/* The user's stamp is to be overlooked, but not one that is known to be the device's own. */
static int overlook_stamp(const char *origin, const struct settings *settings)
{
	struct pairing record = {};
	dev_t dev = 0;

	if (blockdev_find(origin, &dev))
		return CLI_EXIT_FAILURE;
	pairing_identify(&record, dev);
	return pairings_find(&record) ? refuse_lost(origin, settings, &record) : 0;
}

int origin_read_stamp(const char *origin, const struct settings *settings,
		      struct stamp_probe *stamp)
{
	struct seal_notice notice;
	const char *problem;

	*stamp = (struct stamp_probe){};
	if (origin_checks_stamp(settings) && seal_find(origin, &notice))
		return cli_error("%s is sealed, and incomplete without its log volume %s", origin,
				 notice.log);
	if (!origin_checks_stamp(settings))
		return overlook_stamp(origin, settings);
	problem = stamp_probe(origin, stamp);
	if (problem)
		return cli_error("%s: %s", origin, problem);
	if (stamp->member)
		return cli_error("%s is a member of an array that has a log; name the array",
				 origin);
	return stamp->lost ? refuse_lost(origin, settings, &stamp->pairing) : 0;
}

int origin_check_entry(const char *name, const char *origin, const struct settings *settings)
{
	struct pairing record = {};
	struct stamp_probe stamp;

	snprintf(record.cache, sizeof(record.cache), "%s", name);
	if (!pairings_find(&record))
		return 0;
	if (origin_read_stamp(origin, settings, &stamp))
		return CLI_EXIT_FAILURE;
	return stamp.found ? 0 : refuse_lost(origin, settings, &record);
}

static int check_single(const char *path, const char *folder, const char *uuid)
{
	char *pattern = xasprintf("%s%s/*", folder, uuid);
	int status = 0;
	glob_t found;

	if (!glob(pattern, 0, NULL, &found)) {
		if (found.gl_pathc > 1)
			status = cli_error(
				"%s may be /dev/%s or /dev/%s: one is a copy or a snapshot "
				"of the other; name the right one by another path",
				path, basename(found.gl_pathv[0]), basename(found.gl_pathv[1]));
		globfree(&found);
	}
	free(pattern);
	return status;
}

int origin_check_link(const char *path)
{
	char uuid[STAMP_UUID_TEXT_SIZE];
	struct stamp_probe stamp;

	if (!strncmp(path, LOG_LINK, strlen(LOG_LINK)) && log_probe(path, uuid))
		return check_single(path, LOGS_FOLDER, uuid);
	if (!strncmp(path, ORIGIN_LINK, strlen(ORIGIN_LINK)) && !stamp_probe(path, &stamp) &&
	    stamp.found)
		return check_single(path, ORIGINS_FOLDER, stamp.pairing.uuid);
	return 0;
}

int origin_record(const struct cache *cache, bool is_entry)
{
	struct blockdev_text path = blockdev_path(cache->origin);
	enum rc_format_error error;
	struct pairing pairing;
	struct rc_stamp stamp;
	struct volume origin;

	/* A log volume keeps its stamp in one place, whatever the volume's size. */
	if (!strcmp(cache_setting(cache, "log"), "none") || cache_is_attached(cache))
		return 0;
	if (volume_open(&origin, path.text, VOLUME_PEEK))
		return volume_open_error(path.text);
	error = stamp_read(&origin, mapper_table_sectors(&cache->device.table), &stamp);
	if (!error)
		pairing = stamp_pairing(&origin, &stamp);
	volume_close(&origin);
	if (error)
		return cli_error("cannot record %s: %s", path.text, rc_format_strerror(error));
	if (is_entry)
		snprintf(pairing.cache, sizeof(pairing.cache), "%s", cache->device.name);
	return pairings_add(&pairing);
}

void origin_record_cache(const char *name, bool is_entry)
{
	struct cache cache;

	if (!cache_load(name, &cache))
		return;
	origin_record(&cache, is_entry);
	cache_release(&cache);
}
