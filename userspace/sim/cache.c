// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdlib.h>

#include "cache.h"
#include "cli/errors.h"

/*
 * The status has no peak of at_risk_bytes, and costs more than a write does.
 * So it is read only when the peak may have grown by this part.
 */
#define PEAK_PRECISION 128

const char *const sim_durability_names[] = { "strict", "ordered", "unsafe", NULL };
const char *const sim_log_names[] = { "none", "internal", "device", NULL };

/* As "ramcachectl format" leaves them. The origin has @sectors for the user. */
static void format(struct host_disk *origin, struct host_disk *log, uint64_t sectors,
		   uint64_t log_blocks)
{
	struct rc_stamp stamp = {
		.internal = log == origin,
		.uuid = { 1 },
		.sectors = sectors,
		.ring_blocks = log_blocks - 1,
	};
	uint64_t stamp_block = rc_stamp_block(sectors);
	uint64_t header_block = stamp.internal ? stamp_block + 1 : 0;
	uint64_t locator_block = stamp_block + 1 + (stamp.internal ? log_blocks : 0);

	log->sectors = log_blocks * RC_BLOCK_SECTORS;
	origin->sectors = (locator_block + 1) * RC_BLOCK_SECTORS;
	rc_stamp_retire(&stamp);
	rc_header_encode(&stamp, 0, host_disk_keep(log, header_block));
	rc_locator_encode(sectors, host_disk_keep(origin, locator_block));
	rc_stamp_encode(&stamp, host_disk_keep(origin, stamp_block));
}

static char *table_line(const struct queue *origin, const struct sim_machine *machine,
			const struct sim_settings *settings)
{
	char *age = settings->max_age_s == SIM_AUTO_AGE ? xstrdup("auto") :
							  xasprintf("%u", settings->max_age_s);
	char *line = xasprintf("%s %" PRIu64 " 8 durability %s log %s dirty_limit %u max_age %s",
			       origin->host.name, settings->cache_bytes / RC_SECTOR_SIZE,
			       sim_durability_names[settings->durability],
			       sim_log_names[settings->log], machine->dirty_percent, age);

	free(age);
	return line;
}

bool sim_cache_create(struct sim_cache *cache, struct queue *origin,
		      const struct sim_machine *machine, const struct sim_settings *settings,
		      struct budget *budget)
{
	char *table = table_line(origin, machine, settings);
	struct host_disk *log = &cache->log_device.host;
	uint64_t sectors = origin->host.sectors;

	*cache = (struct sim_cache){ .logged = settings->log != SIM_NO_LOG, .budget = budget };
	queue_init(&cache->log_device, sim_log_names[SIM_DEVICE_LOG], &machine->log_device, 0);
	host_add_disk(&origin->host);
	host_add_disk(log);
	if (cache->logged)
		format(&origin->host, settings->log == SIM_INTERNAL_LOG ? &origin->host : log,
		       sectors, sim_log_bytes(machine, settings) / RC_BLOCK_SIZE);
	cache->device = host_create("simulated", sectors, table);
	if (!cache->device)
		cli_error("the module refuses the table '0 %" PRIu64 " ramcache %s'", sectors,
			  table);
	cache->memory_at_start = host_resident_bytes();
	free(table);
	return cache->device;
}

void sim_cache_free(struct sim_cache *cache)
{
	budget_return(cache->budget, cache->memory_taken);
	queue_free(&cache->log_device);
}

static uint64_t dirtied_bytes(const struct host_io *io)
{
	if (io->op != HOST_WRITE || !io->sectors)
		return 0;
	return ((io->sector % RC_BLOCK_SECTORS + io->sectors - 1) / RC_BLOCK_SECTORS + 1) *
	       RC_BLOCK_SIZE;
}

void sim_cache_submit(struct sim_cache *cache, struct host_io *io)
{
	cache->writing_bytes += dirtied_bytes(io);
	cache->at_risk_bound += dirtied_bytes(io);
	host_submit(cache->device, io);
}

void sim_cache_note_done(struct sim_cache *cache, const struct host_io *io)
{
	cache->writing_bytes -= dirtied_bytes(io);
}

static void watch_risk(struct sim_cache *cache)
{
	uint64_t at_risk;

	if (cache->at_risk_bound <= cache->at_risk_peak + cache->at_risk_peak / PEAK_PRECISION)
		return;
	at_risk = host_status_number(host_status(cache->device), "at_risk_bytes");
	cache->at_risk_peak = rc_max(cache->at_risk_peak, at_risk);
	cache->at_risk_bound = at_risk + cache->writing_bytes;
}

bool sim_cache_watch(struct sim_cache *cache)
{
	uint64_t more = rc_excess(host_resident_bytes(),
				  cache->memory_at_start + cache->memory_taken);

	if (more && !budget_take(cache->budget, more))
		return false;
	cache->memory_taken += more;
	if (cache->logged)
		watch_risk(cache);
	return true;
}

bool sim_cache_is_clean(struct sim_cache *cache)
{
	return !host_status_number(host_status(cache->device), "dirty_bytes");
}

bool sim_cache_finish(struct sim_cache *cache, struct sim_result *result)
{
	const char *status;

	if (host_message(cache->device, "drain")) {
		cli_error("the simulated cache could not be drained");
		return false;
	}
	status = host_status(cache->device);
	result->read_hits = host_status_number(status, "read_hits");
	result->read_misses = host_status_number(status, "read_misses");
	result->origin_write_bytes = host_status_number(status, "written_bytes");
	result->logged_bytes = host_status_number(status, "logged_bytes");
	result->dirty_peak_bytes = host_status_number(status, "dirty_peak_bytes");
	result->at_risk_peak_bytes = cache->logged ? cache->at_risk_peak : result->dirty_peak_bytes;
	return true;
}
