// SPDX-License-Identifier: GPL-2.0
/*
 * A read is served a piece at a time, each within one chunk and from one
 * source: the cache, a fill under way, or the origin. Like the module's status,
 * hits and misses count those pieces.
 */
#include <stdlib.h>

#include "cache.h"
#include "cli/errors.h"

struct fill {
	struct queue_io io;
	struct cache *cache;
	struct block_list blocks; /* those that no write has overtaken */
	bool ahead;
	struct sim_request **readers;
	size_t nr_readers;
};

/* A piece of a read. */
struct piece {
	struct sim_request *request;
	u64 sector, end;
	u64 fresh; /* blocks that read-ahead brought, asked for the first time */
};

static u64 block_after(u64 sector)
{
	return (sector + RC_BLOCK_SECTORS - 1) / RC_BLOCK_SECTORS;
}

static void end_part(struct sim_request *request)
{
	if (!--request->parts)
		sim_complete(request);
}

static void fill_done(struct queue_io *io)
{
	struct fill *fill = sim_container_of(io, struct fill, io);
	struct cache *cache = fill->cache;

	while (fill->blocks.count) {
		block_list_first(&fill->blocks)->valid = RC_ALL_SECTORS;
		store_keep_clean(&cache->store, block_list_first(&fill->blocks));
	}
	if (fill->ahead)
		cache->ahead_blocks -= io->sectors / RC_BLOCK_SECTORS;
	cache_end_foreground(cache, io->submitted_ns / SIM_NS_PER_US);
	for (size_t i = 0; i < fill->nr_readers; i++)
		end_part(fill->readers[i]);
	free(fill->readers);
	free(fill);
}

static struct fill *read_origin(struct cache *cache, u64 sector, u64 end)
{
	struct fill *fill = xcalloc(1, sizeof(*fill));

	fill->cache = cache;
	fill->io =
		(struct queue_io){ .sector = sector, .sectors = end - sector, .done = fill_done };
	block_list_init(&fill->blocks);
	cache->foreground++;
	queue_submit(cache->origin, &fill->io);
	return fill;
}

static struct fill *start_fill(struct cache *cache, u64 first, u64 end, bool ahead)
{
	struct fill *fill = read_origin(cache, first * RC_BLOCK_SECTORS, end * RC_BLOCK_SECTORS);

	fill->ahead = ahead;
	cache->ahead_blocks += ahead ? end - first : 0;
	for (u64 nr = first; nr < end && store_has_room(&cache->store, 1); nr++) {
		struct block *block = store_find(&cache->store, nr) ?: store_add(&cache->store, nr);

		if (block->valid == RC_ALL_SECTORS)
			continue;
		block->ahead = ahead;
		block_move(block, &fill->blocks, BLOCK_FILLING);
	}
	return fill;
}

static void wait_for(struct fill *fill, struct sim_request *request)
{
	fill->readers = xreallocarray(fill->readers, fill->nr_readers + 1, sizeof(void *));
	fill->readers[fill->nr_readers++] = request;
	request->parts++;
}

/* How many sectors from @sector on, short of @end, are all set in @mask. */
static u64 run_at(u8 mask, u64 sector, u64 end)
{
	unsigned int offset = sector % RC_BLOCK_SECTORS, first = offset;
	unsigned int count = rc_next_run(mask, &first);

	return first == offset ? rc_min(count, end - sector) : 0;
}

static void touch(struct cache *cache, struct block *block, u64 sector, struct piece *piece)
{
	if (block->ahead) {
		block->ahead = false;
		piece->fresh++;
		return;
	}
	block->hot |= sector % RC_BLOCK_SECTORS == 0;
	if (block->state == BLOCK_CLEAN)
		store_keep_clean(&cache->store, block);
}

/* This and the next cut the piece down to what they take. */
static bool try_copy(struct cache *cache, struct piece *piece)
{
	u64 sector = piece->sector;

	while (sector < piece->end) {
		struct block *block = store_find(&cache->store, sector / RC_BLOCK_SECTORS);
		u64 sectors = block ? run_at(block->valid, sector, piece->end) : 0;

		if (!sectors)
			break;
		touch(cache, block, sector, piece);
		sector += sectors;
	}
	if (sector > piece->sector)
		piece->end = sector;
	return sector > piece->sector;
}

/* A fill passes over clean blocks, but not over dirty ones or another fill's. */
static u64 missing_end(const struct cache *cache, u64 first, u64 limit)
{
	u64 end = first + 1;

	for (u64 nr = end; nr < limit; nr++) {
		const struct block *block = store_find(&cache->store, nr);

		if (block && block->state != BLOCK_CLEAN)
			break;
		if (!block || block->valid != RC_ALL_SECTORS)
			end = nr + 1;
	}
	return end;
}

static void miss(struct cache *cache, struct piece *piece)
{
	u64 nr = piece->sector / RC_BLOCK_SECTORS, limit = block_after(piece->end);
	struct block *block = store_find(&cache->store, nr);
	struct fill *fill;

	if (block && block->state == BLOCK_FILLING) {
		fill = sim_container_of(block->list, struct fill, blocks);
		for (; nr < limit && block && block->list == &fill->blocks;
		     block = store_find(&cache->store, ++nr)) {
			piece->fresh += block->ahead;
			block->ahead = false;
		}
		piece->end = rc_min(piece->end, nr * RC_BLOCK_SECTORS);
	} else if (block && block->state != BLOCK_CLEAN) {
		piece->end = piece->sector + run_at(~block->valid, piece->sector, piece->end);
		fill = read_origin(cache, piece->sector, piece->end);
	} else {
		limit = missing_end(cache, nr, limit);
		fill = start_fill(cache, nr, limit, false);
		piece->end = rc_min(piece->end, limit * RC_BLOCK_SECTORS);
	}
	wait_for(fill, piece->request);
}

static void read_ahead(struct cache *cache, u64 nr, u64 end)
{
	while (nr < end) {
		u64 first = nr, limit = rc_min(end, (nr / RC_CHUNK_BLOCKS + 1) * RC_CHUNK_BLOCKS);

		while (nr < limit && !store_find(&cache->store, nr))
			nr++;
		if (nr == first)
			nr++;
		else if (store_has_room(&cache->store, nr - first))
			start_fill(cache, first, nr, true);
	}
}

/* Tells the policies of a read of blocks @first to before @end that needed the disk. */
static void note_read(struct cache *cache, u64 first, u64 end, bool remainder)
{
	u64 now = now_ms(cache), most = cache->tuning.ahead_room;
	struct rc_read_event event = {
		.sector = first * RC_BLOCK_SECTORS,
		.sectors = (end - first) * RC_BLOCK_SECTORS,
		.remainder = remainder,
		.now = now,
		.room = cache->tuning.ahead_room,
	};
	struct rc_read_advice advice;

	if (now < cache->random_until_ms)
		most = rc_min(most, RC_YIELDING_SECTORS);
	event.allowed = rc_excess(most, cache->ahead_blocks * RC_BLOCK_SECTORS);
	cache->reads_until_ms = rc_probe_note_read(cache->reads_until_ms, now);
	advice = rc_readahead_note(&cache->readahead, RC_READAHEAD_CURSORS, &event);
	if (!advice.streaming)
		cache->random_until_ms = rc_probe_note_random_read(cache->random_until_ms, now);
	if (advice.start != advice.end)
		read_ahead(cache, advice.start / RC_BLOCK_SECTORS, block_after(advice.end));
}

static void read_piece(struct cache *cache, struct piece *piece)
{
	bool remainder = piece->sector != piece->request->traced->sector;
	bool copied = try_copy(cache, piece);

	if (!copied)
		miss(cache, piece);
	if (copied || piece->fresh)
		cache->read_hits++;
	else
		cache->read_misses++;
	if (piece->fresh)
		note_read(cache, block_after(piece->end) - piece->fresh, block_after(piece->end),
			  remainder);
	else if (!copied)
		note_read(cache, piece->sector / RC_BLOCK_SECTORS, block_after(piece->end),
			  remainder);
}

void cache_read(struct cache *cache, struct sim_request *request)
{
	u64 end = trace_end_sector(request->traced);

	request->parts = 1;
	for (u64 sector = request->traced->sector; sector < end;) {
		struct piece piece = {
			.request = request,
			.sector = sector,
			.end = rc_min(end, (sector / CHUNK_SECTORS + 1) * CHUNK_SECTORS),
		};

		read_piece(cache, &piece);
		sector = piece.end;
	}
	end_part(request);
}
