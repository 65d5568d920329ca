// SPDX-License-Identifier: GPL-2.0
/*
 * Commits, and the log's space: kernel/log/. Places in the log count blocks from
 * 1, and never wrap. A checkpoint frees space here at no cost.
 */
#include "cache.h"

#define COMMIT_INTERVAL_MS 5000U

void log_init(struct cache *cache, const struct sim_machine *machine)
{
	struct redo_log *log = &cache->log;

	queue_init(&log->device, &machine->log_device, cache->clock);
	if (cache->settings.log == SIM_NO_LOG)
		return;
	log->disk = cache->settings.log == SIM_INTERNAL_LOG ? cache->origin : &log->device;
	log->first_sector = log_shares_disk(cache) ? machine->log_sector : 0;
	log->ring_blocks = sim_log_bytes(machine, &cache->settings) / RC_BLOCK_SIZE;
	log->head = 1;
	log->tail = 1;
}

static u64 segment_blocks(const struct redo_log *log)
{
	return (log->ring_blocks + LOG_SEGMENTS - 1) / LOG_SEGMENTS;
}

static u64 *pins_at(struct redo_log *log, u64 lsn)
{
	return &log->pins[lsn / segment_blocks(log) % LOG_PINS];
}

void log_unpin(struct cache *cache, u64 lsn)
{
	if (lsn)
		--*pins_at(&cache->log, lsn);
}

/* The start of the oldest segment that a dirty block still needs. */
static u64 oldest_needed(struct redo_log *log)
{
	u64 lsn = log->tail;

	while (lsn < log->head && !*pins_at(log, lsn))
		lsn += segment_blocks(log) - lsn % segment_blocks(log);
	return rc_min(lsn, log->head);
}

/* What no uncommitted block has been promised, less a reserve for descriptors. */
static u64 room(const struct cache *cache)
{
	const struct redo_log *log = &cache->log;

	return rc_excess(log->ring_blocks - 2 * (log->ring_blocks / RC_SHORT_RECORD + 4),
			 log->head - log->tail + nr_uncommitted(cache));
}

bool log_has_room(const struct cache *cache, bool bulk)
{
	return room(cache) >
	       rc_pressure_log_floor(cache->log.ring_blocks, bulk ? RC_BULK : RC_SMALL);
}

void log_checkpoint(struct cache *cache)
{
	struct redo_log *log = &cache->log;
	u64 eighth = log->ring_blocks / 8, needed;

	if (!is_logged(cache))
		return;
	needed = oldest_needed(log);
	if (needed - log->tail < eighth && room(cache) >= eighth &&
	    now_ms(cache) - log->checkpoint_ms < RC_IDLE_CHECKPOINT_MS)
		return;
	log->tail = needed;
	log->checkpoint_ms = now_ms(cache);
}

u64 log_crowded_until(struct cache *cache)
{
	struct redo_log *log = &cache->log;
	u64 eighth = log->ring_blocks / 8, until;

	if (!is_logged(cache) || log->crowded_at == log->head)
		return 0;
	log->crowded_at = log->head;
	if (log->head - oldest_needed(log) <= RC_CROWDED_EIGHTHS * eighth)
		return 0;
	until = log->head - RC_RELIEVED_EIGHTHS * eighth;
	return until - until % segment_blocks(log) + segment_blocks(log);
}

bool log_may_hold(const struct cache *cache, u64 nr)
{
	return cache->log.last_commit[nr / RC_CHUNK_BLOCKS % LOG_FILTER_SLOTS] >= cache->log.tail;
}

bool log_commit_wanted(struct cache *cache)
{
	u64 open = cache->open.count + (is_lazy(cache) ? cache->streaming.count : 0);
	u64 interval_ms = rc_clamp(cache->tuning.rules.max_age_ms / 2, RC_MIN_INTERVAL_MS,
				   COMMIT_INTERVAL_MS);

	if (!open) {
		cache->log.committed_ms = now_ms(cache);
		return false;
	}
	return cache->draining || now_ms(cache) - cache->log.committed_ms >= interval_ms ||
	       open >= cache->log.ring_blocks / RC_PRESSING_FRACTION ||
	       open >= cache->tuning.max_unlogged / 2 ||
	       (cache->nr_dirty > cache->limits.early &&
		open >= cache->limits.dirty / RC_PRESSING_FRACTION);
}

static void end_commit(struct cache *cache)
{
	struct redo_log *log = &cache->log;
	u64 start = log->head;

	if (log_shares_disk(cache))
		cache_end_foreground(cache, log->began_us);
	if (log->end - start >= RC_MIN_MEASURED_BLOCKS)
		rc_rate_add(&log->rate, log->end - start, log->began_us, now_us(cache));
	cache->logged_blocks += log->end - start;
	*pins_at(log, start) += cache->frozen.count;
	log->head = log->end;
	while (cache->frozen.count) {
		struct block *block = block_list_first(&cache->frozen);

		log->last_commit[block->nr / RC_CHUNK_BLOCKS % LOG_FILTER_SLOTS] = start;
		dirty_settle(cache, block, start);
	}
	log->committing = false;
	log_checkpoint(cache);
	cache->writeback.kicked = true;
}

/* Records go one after another, each a descriptor and its blocks; the last is flushed. */
static void write_record(struct queue_io *io)
{
	struct cache *cache = sim_container_of(io, struct cache, log.io);
	struct redo_log *log = &cache->log;
	bool shallow = log_shares_disk(cache) && now_ms(cache) < cache->reads_until_ms;
	u64 blocks = rc_min(log->unwritten, shallow ? RC_SHORT_RECORD : RC_RECORD_ENTRIES);

	if (!blocks) {
		end_commit(cache);
		return;
	}
	log->unwritten -= blocks;
	*io = (struct queue_io){
		.sector = log->first_sector + log->end % log->ring_blocks * RC_BLOCK_SECTORS,
		.sectors = (1 + blocks) * RC_BLOCK_SECTORS,
		.write = true,
		.flushes = !log->unwritten,
		.done = write_record,
	};
	log->end += 1 + blocks;
	queue_submit(log->disk, io);
}

void log_commit(struct cache *cache, bool with_streams)
{
	struct redo_log *log = &cache->log;

	log->committed_ms = now_ms(cache);
	while (cache->open.count)
		dirty_link(cache, block_list_first(&cache->open), BLOCK_FROZEN);
	while (with_streams && cache->streaming.count)
		dirty_link(cache, block_list_first(&cache->streaming), BLOCK_FROZEN);
	if (!cache->frozen.count)
		return;
	block_list_sort(&cache->frozen);
	log->committing = true;
	log->began_us = now_us(cache);
	log->end = log->head;
	log->unwritten = cache->frozen.count;
	cache->foreground += log_shares_disk(cache);
	write_record(&log->io);
}
