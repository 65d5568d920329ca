// SPDX-License-Identifier: GPL-2.0
/*
 * ramcachectl grow. The stamp follows the user's sectors, so it has to move, and
 * can only do so while the log is closed: meanwhile the device is a stand-in.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boot/logged.h"
#include "boot/operands.h"
#include "cache/drain.h"
#include "lifecycle.h"
#include "log/stamp.h"
#include "system/blockdev.h"

/* So that the filesystem's new end is aligned as its disk likes. */
#define STEP_SECTORS 2048

static int refuse_full(const struct cache *cache)
{
	return cli_error("%s covers all of %s already", cache->device.name,
			 blockdev_path(cache->origin).text);
}

/* Gives the device the cache's table, with another length. */
static int resize(const struct cache *cache, u64 sectors)
{
	struct segment line = cache->device.table.segments[0];
	struct mapper_device now;
	bool done;

	line.length = sectors;
	done = mapper_get(cache->device.name, &now) &&
	       mapper_replace(&now, &(struct mapper_table){ &line, 1 });
	mapper_table_free(&now.table);
	return done ? 0 : cli_error("cannot grow %s: %s", cache->device.name, mapper_reason());
}

static int grow_plain(struct cache *cache)
{
	struct blockdev_text origin = blockdev_path(cache->origin);
	u64 old = mapper_table_sectors(&cache->device.table);
	u64 sectors = blockdev_number(cache->origin, "size");
	struct stamp_probe stamp;
	const char *problem = stamp_probe_beyond(origin.text, old, &stamp);

	if (problem)
		return cli_error("%s: %s", origin.text, problem);
	if (stamp.found)
		return cli_error(
			"%s is formatted for a log, and grows only while it runs with that",
			cache->device.name);
	return sectors <= old ? refuse_full(cache) : drain_cache(cache) ?: resize(cache, sectors);
}

/*
 * Both stamps are clean, so a power cut leaves a whole origin whichever is found.
 * The locator decides that. The new header may stand in the old ring, and then the
 * old one is out of its way, since the stamp moves by more than a block.
 */
static int move_stamp(const struct volume *origin, u64 old_sectors, u64 sectors)
{
	struct rc_stamp old, stamp;
	enum rc_format_error error = stamp_read(origin, old_sectors, &old);

	if (error)
		return cli_error("%s: %s", origin->path, rc_format_strerror(error));
	if (old.state != RC_STAMP_CLEAN)
		return cli_error("the log of %s could not be closed", origin->path);
	stamp = old;
	stamp.sectors = sectors;
	if ((stamp.internal && header_write(origin, &stamp)) || stamp_write(origin, &stamp) ||
	    locator_write(origin, &stamp) || stamp_erase(origin, &old))
		return cli_error("cannot write %s: %m", origin->path);
	return 0;
}

static int grow_formatted(struct cache *cache, const struct volume *origin)
{
	u64 old = mapper_table_sectors(&cache->device.table), sectors, kept;
	const char *name = cache->device.name;
	struct pairing record = {};
	struct rc_stamp stamp;
	enum rc_format_error error = stamp_read(origin, old, &stamp);
	bool is_entry;
	int status;

	if (error)
		return cli_error("%s: %s", origin->path, rc_format_strerror(error));
	/* The stamp, any internal log, and the locator. */
	kept = rc_stamp_area_end(&stamp) - rc_stamp_block(old) + 1;
	sectors = rc_excess(volume_blocks(origin), kept) * RC_BLOCK_SECTORS;
	sectors -= sectors % STEP_SECTORS;
	if (sectors < old + STEP_SECTORS)
		return refuse_full(cache);
	snprintf(record.cache, sizeof(record.cache), "%s", name);
	is_entry = pairings_find(&record);
	if (cache_become_stand_in(name))
		return CLI_EXIT_FAILURE;
	status = move_stamp(origin, old, sectors);
	if (!stamp_find_beyond(origin, old, &stamp))
		status = resize(cache, stamp.sectors) ?: status;
	origin_record_cache(name, is_entry);
	return status;
}

static int grow_created(struct cache *cache)
{
	struct blockdev_text path = blockdev_path(cache->origin);
	struct volume origin;
	int status;

	if (!strcmp(cache_setting(cache, "log"), "none"))
		return grow_plain(cache);
	if (volume_open(&origin, path.text, VOLUME_SHARE))
		return volume_open_error(path.text);
	status = grow_formatted(cache, &origin);
	volume_close(&origin);
	return status;
}

static int grow_attached(const struct cache *cache)
{
	const char *name = cache->device.name;
	struct tab tab;
	int status;

	if (!volume_is_ours(&cache->device))
		return cli_error("the cache of %s is attached; extend the volume itself, as with "
				 "'lvextend -r'",
				 name);
	status = tab_read(&tab, TAB_PATH, name);
	if (!status && (!tab.count || !tab.entries->log_volume))
		status = cli_error(TAB_PATH " names no log volume for %s", name);
	status = status ?: logged_grow(tab.entries);
	tab_free(&tab);
	return status;
}

static int run_grow(const struct cli_args *args)
{
	struct cache cache;
	int status = cache_find(args->argv[0], &cache);

	if (status)
		return status;
	status = cache_is_attached(&cache) ? grow_attached(&cache) : grow_created(&cache);
	if (!status)
		printf("%s is now %s long.\n", cache.device.name,
		       human_size(blockdev_number(cache.device.dev, "size") * SECTOR_BYTES).text);
	cache_release(&cache);
	return status;
}

static const struct cli_command grow_command = {
	.name = "grow",
	.group = CLI_GROUP_MANAGE,
	.summary = "lengthen a cached device after its origin has grown",
	.usage = "NAME",
	.examples = "lvextend -L +100G vg0/disk && ramcachectl grow build\n"
		    "resize2fs /dev/mapper/build\n",
	.min_operands = 1,
	.max_operands = 1,
	.operand = CLI_OPERAND_CACHE,
	.run = run_grow,
};
CLI_REGISTER(grow_command);
