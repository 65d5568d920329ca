// SPDX-License-Identifier: GPL-2.0
/*
 * The ramcache target: a RAM write-back cache. This file is the table line, the
 * hooks and the module; cache.h is the place to start reading.
 *
 * The constructor does no I/O, since the table it replaces is still live, and
 * the destructor does none, since its successor already is.
 */

#include <linux/module.h>
#include <linux/sched/mm.h>

#include "compat.h"
#include "dm/target.h"

#define MAX_OPTION_WORDS 64

static int refuse(struct dm_target *ti, char *cause)
{
	ti->error = cause;
	return -EINVAL;
}

static int parse_log(struct rc_target *target, const char *value)
{
	struct dm_target *ti = target->ti;
	int r;

	target->internal_log = !strcmp(value, "internal");
	if (target->internal_log || !strcmp(value, "none"))
		return 0;
	r = dm_get_device(ti, value, dm_table_get_mode(ti->table), &target->log);
	if (r)
		ti->error = "cannot open the log device";
	return r;
}

static bool given_before(char **first, char **key)
{
	for (; first < key; first += 2) {
		if (!strcasecmp(*first, *key))
			return true;
	}
	return false;
}

static int parse_options(struct rc_target *target, struct dm_arg_set *args)
{
	static const struct dm_arg group = { 0, MAX_OPTION_WORDS,
					     "invalid number of optional arguments" };
	struct dm_target *ti = target->ti;
	unsigned int words, i;
	int r;

	if (!args->argc)
		return 0;
	r = dm_read_arg(&group, args, &words, &ti->error);
	if (r)
		return r;
	if (words != args->argc)
		return refuse(ti,
			      "the number of optional arguments does not match the words given");
	if (words % 2)
		return refuse(ti, "optional arguments are pairs of a key and a value");

	for (i = 0; i < words; i += 2) {
		char **pair = args->argv + i, *cause = NULL;

		if (given_before(args->argv, pair))
			cause = "a key is given twice";
		else if (!strcasecmp(pair[0], "log"))
			r = parse_log(target, pair[1]);
		else
			cause = rc_settings_set(&target->settings, pair[0], pair[1]);
		if (cause) {
			DMERR("%s: %s %s: %s", dm_table_device_name(ti->table), pair[0], pair[1],
			      cause);
			r = refuse(ti, cause);
		}
		if (r)
			return r;
	}
	return 0;
}

static char *check_devices(struct rc_target *target)
{
	struct block_device *origin = target->origin->bdev;
	struct block_device *log = target->log ? target->log->bdev : origin;

	if (bdev_is_zoned(origin) || bdev_is_zoned(log))
		return "zoned devices are not supported";
	if (bdev_logical_block_size(origin) > RC_BLOCK_SIZE ||
	    bdev_logical_block_size(log) > RC_BLOCK_SIZE)
		return "logical blocks larger than 4096 bytes are not supported";
	if (target->ti->len > bdev_nr_sectors(origin))
		return "the length is beyond the end of the origin";
	return NULL;
}

static int parse_table(struct rc_target *target, unsigned int argc, char **argv)
{
	struct dm_arg_set args = { .argc = argc, .argv = argv };
	struct dm_target *ti = target->ti;
	char *cause;
	int r;

	if (argc < 2)
		return refuse(ti, "needs an origin and a cache size");
	r = dm_get_device(ti, dm_shift_arg(&args), dm_table_get_mode(ti->table), &target->origin);
	if (r) {
		ti->error = r == -EBUSY ? "the origin is mounted or in use" :
					  "cannot open the origin";
		return r;
	}

	rc_settings_init(&target->settings);
	cause = rc_settings_set_size(&target->settings, dm_shift_arg(&args));
	r = cause ? refuse(ti, cause) : parse_options(target, &args);
	if (r)
		return r;
	cause = rc_settings_check(&target->settings, rc_target_has_log(target)) ?:
			check_devices(target);
	return cause ? refuse(ti, cause) : 0;
}

static void free_target(struct rc_target *target)
{
	if (target->log)
		dm_put_device(target->ti, target->log);
	if (target->origin)
		dm_put_device(target->ti, target->origin);
	kfree(target);
}

static int ramcache_ctr(struct dm_target *ti, unsigned int argc, char **argv)
{
	struct rc_target *target = kzalloc(sizeof(*target), GFP_KERNEL);
	int r;

	if (!target) {
		ti->error = "out of memory";
		return -ENOMEM;
	}
	target->ti = ti;
	r = parse_table(target, argc, argv)					?:
		    dm_set_target_max_io_len(ti, rc_sector_of(RC_CHUNK_BLOCKS)) ?:
										  rc_register(target);
	if (r) {
		free_target(target);
		return r;
	}

	/* Together these advertise a write cache and FUA, whatever the origin has. */
	ti->num_flush_bios = 1;
	ti->flush_supported = true;
	ti->num_discard_bios = 1;
	ti->discards_supported = true;
	ti->num_write_zeroes_bios = 1;
	ti->limit_swap_bios = true;
	ti->per_io_data_size = sizeof(struct rc_io);
	ti->private = target;
	return 0;
}

static void ramcache_dtr(struct dm_target *ti)
{
	rc_unregister(ti->private);
	free_target(ti->private);
}

static struct rc_cache *cache_of(struct dm_target *ti)
{
	return ((struct rc_target *)ti->private)->cache;
}

static int ramcache_map(struct dm_target *ti, struct bio *bio)
{
	struct rc_cache *cache = cache_of(ti);
	unsigned int alignment = bdev_logical_block_size(cache->origin.bdev) - 1;

	if ((bio->bi_opf & REQ_META) && !READ_ONCE(cache->tuning.filesystem))
		WRITE_ONCE(cache->tuning.filesystem, true);
	rc_io_of(bio)->began = 0;
	/* First, because an empty flush can keep the flags and the sector of its payload. */
	if (bio->bi_opf & REQ_PREFLUSH) {
		rc_sync_flush(&cache->sync, bio);
		return DM_MAPIO_SUBMITTED;
	}

	bio->bi_iter.bi_sector = dm_target_offset(ti, bio->bi_iter.bi_sector);
	if (unlikely(!bio->bi_iter.bi_size)) {
		bio_endio(bio);
		return DM_MAPIO_SUBMITTED;
	}
	/* What the origin would refuse must not be acknowledged. */
	if (unlikely(((bio->bi_iter.bi_sector << SECTOR_SHIFT) | bio->bi_iter.bi_size) &
		     alignment) ||
	    unlikely(op_is_write(bio_op(bio)) && !cache->ctx.binding.writable))
		return DM_MAPIO_KILL;

	if (op_is_write(bio_op(bio)))
		rc_cache_watch_queue(cache);
	switch (bio_op(bio)) {
	case REQ_OP_READ:
		return rc_read(&cache->reader, bio);
	case REQ_OP_WRITE:
		rc_admit_write(&cache->admit, bio);
		return DM_MAPIO_SUBMITTED;
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		rc_sync_range(&cache->sync, bio);
		return DM_MAPIO_SUBMITTED;
	default:
		return DM_MAPIO_KILL;
	}
}

static int ramcache_end_io(struct dm_target *ti, struct bio *bio, blk_status_t *status)
{
	u64 began = rc_io_of(bio)->began;

	if (!began)
		return DM_ENDIO_DONE;
	/* A failed fill is not counted: its readers come this way next. */
	if (unlikely(*status) && !(bio->bi_opf & REQ_RAHEAD))
		rc_count(&cache_of(ti)->ctx, RC_ERRORS, 1);
	rc_origin_end_read(&cache_of(ti)->origin, began);
	return DM_ENDIO_DONE;
}

static int ramcache_preresume(struct dm_target *ti)
{
	struct rc_target *target = ti->private;
	struct dm_dev *log = target->internal_log ? target->origin : target->log;
	struct rc_binding binding = {
		.table = ti->table,
		.begin = ti->begin,
		.sectors = ti->len,
		.log = log ? log->bdev : NULL,
		.writable = rc_table_writable(ti->table),
	};
	/* Reclaim may want to write to this very device. */
	unsigned int noio = memalloc_noio_save();
	int r = rc_cache_bind(target->cache, &binding, &target->settings);

	memalloc_noio_restore(noio);
	return r;
}

/* Not in preresume: if another target fails there, no postsuspend follows. */
static void ramcache_resume(struct dm_target *ti)
{
	rc_cache_start(cache_of(ti));
}

/* Most of the drain can be done while I/O still flows, which keeps the pause short. */
static void ramcache_presuspend(struct dm_target *ti)
{
	struct rc_cache *cache = cache_of(ti);

	if (cache->running && rc_cache_health(cache) != RC_HEALTH_FAILED)
		rc_drain(cache);
}

static void ramcache_postsuspend(struct dm_target *ti)
{
	rc_cache_stop(cache_of(ti));
}

/* The log is left out, or its limits would become ours. */
static int ramcache_iterate_devices(struct dm_target *ti, iterate_devices_callout_fn fn, void *data)
{
	struct rc_target *target = ti->private;

	return fn(ti, target->origin, 0, ti->len, data);
}

static void ramcache_io_hints(struct dm_target *ti, struct queue_limits *limits)
{
	struct rc_target *target = ti->private;

	/* Cut to the size of the origin's requests, a bulk write could pass for small ones. */
	rc_raise_max_sectors(limits, rc_sector_of(RC_CHUNK_BLOCKS));

	if (bdev_max_discard_sectors(target->origin->bdev))
		return;
	limits->discard_granularity = RC_BLOCK_SIZE;
	rc_set_max_discard(limits, round_down(UINT_MAX >> SECTOR_SHIFT, RC_BLOCK_SECTORS));
}

static struct target_type ramcache_target = {
	.name = "ramcache",
	.version = { 1, 1, 0 },
	.module = THIS_MODULE,
	.ctr = ramcache_ctr,
	.dtr = ramcache_dtr,
	.map = ramcache_map,
	.end_io = ramcache_end_io,
	.preresume = ramcache_preresume,
	.resume = ramcache_resume,
	.presuspend = ramcache_presuspend,
	.postsuspend = ramcache_postsuspend,
	.status = rc_status,
	.message = rc_message,
	.iterate_devices = ramcache_iterate_devices,
	.io_hints = ramcache_io_hints,
};

static int __init ramcache_init(void)
{
	int r = rc_logdev_module_init();

	if (r)
		return r;
	r = rc_power_init();
	if (r)
		goto out_logdev;
	r = dm_register_target(&ramcache_target);
	if (r)
		goto out_power;
	return 0;

out_power:
	rc_power_exit();
out_logdev:
	rc_logdev_module_exit();
	return r;
}

static void __exit ramcache_exit(void)
{
	dm_unregister_target(&ramcache_target);
	rc_power_exit();
	rc_logdev_module_exit();
}

module_init(ramcache_init);
module_exit(ramcache_exit);

MODULE_DESCRIPTION(DM_NAME " RAM write-back cache target");
MODULE_LICENSE("GPL");
