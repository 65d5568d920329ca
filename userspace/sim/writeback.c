// SPDX-License-Identifier: GPL-2.0
/* Sends the sweep to the origin, as fast as policy/dispatch.c allows. */
#include "cache.h"

void writeback_nudge(struct cache *cache)
{
	cache->writeback.kicked |= cache->writeback.hungry;
	cache->writeback.hungry = false;
}

static void unblock(struct writeback *wb)
{
	while (wb->blocked.count) {
		struct block *block = block_list_first(&wb->blocked);

		block_move(block, block->awaited ? &wb->urgent : &wb->sweep, BLOCK_QUEUED);
	}
}

static void write_done(struct queue_io *io)
{
	struct writeback_io *write = sim_container_of(io, struct writeback_io, io);
	struct cache *cache = write->cache;
	struct writeback *wb = &cache->writeback;
	u64 issued_us = io->submitted_ns / SIM_NS_PER_US;

	rc_rate_add(&wb->rate, write->blocks.count, issued_us, now_us(cache));
	cache->tuning.rate = rc_rate_estimate(&wb->rate);
	if (write->sync)
		cache->tuning.io_us += now_us(cache) - issued_us;
	cache->written_sectors += io->sectors;
	wb->nr_writes--;
	wb->write_blocks -= write->blocks.count;
	while (write->blocks.count)
		dirty_retire(cache, block_list_first(&write->blocks), true);
	unblock(wb);
	log_checkpoint(cache);
	wb->kicked = true;
}

/* Takes neighbouring whole blocks, or one partial one. Versions go in order, one at a time. */
static void gather(struct writeback *wb, struct writeback_io *write, struct block_list *queue,
		   u32 most)
{
	write->io = (struct queue_io){ .write = true, .done = write_done };
	while (queue->count && write->blocks.count < most) {
		struct block *block = block_list_first(queue);
		u64 sector = block->nr * RC_BLOCK_SECTORS + __builtin_ctz(block->valid);
		bool partial = block->valid != RC_ALL_SECTORS;

		if (write->blocks.count &&
		    (partial || sector != write->io.sector + write->io.sectors))
			return;
		if (block->older) {
			block_move(block, &wb->blocked, BLOCK_QUEUED);
			continue;
		}
		if (!write->blocks.count)
			write->io.sector = sector;
		write->io.sectors += __builtin_popcount(block->valid);
		block_move(block, &write->blocks, BLOCK_WRITING);
		if (partial)
			return;
	}
}

/* The most blocks that the next write may have, or 0 if there may be none now. */
static u32 allowance(struct cache *cache, bool sync)
{
	struct writeback *wb = &cache->writeback;
	struct rc_load load = {
		.oaw = true,
		.read_priority = true,
		.reads_about = reads_about(cache),
		.pressing = sync || now_us(cache) >= wb->deadline_us || writes_held(cache) ||
			    cache->nr_dirty > cache->limits.delay,
		.foreground = cache->foreground,
		.writes = wb->nr_writes,
		.write_blocks = wb->write_blocks,
		.average = cache->tuning.average_depth,
		.service_us = wb->rate.service_us,
	};
	enum rc_verdict verdict = rc_dispatch(&load);

	wb->holding = verdict == RC_DISPATCH_HOLD;
	if (!sync && cache->log.committing && log_shares_disk(cache) &&
	    now_us(cache) - wb->last_issue_us < RC_COMMIT_PRECEDENCE_US)
		return 0;
	return verdict == RC_DISPATCH_GO ? rc_dispatch_blocks(&load) : 0;
}

/* Returns false if no more can be sent now. */
static bool send_next(struct cache *cache)
{
	struct writeback *wb = &cache->writeback;
	struct block_list *queue = wb->urgent.count ? &wb->urgent : &wb->sweep;
	bool sync = wb->urgent.count || cache->draining;
	struct writeback_io *write = wb->writes;
	u32 most;

	wb->holding = false;
	most = queue->count && wb->nr_writes < RC_MAX_WRITES ? allowance(cache, sync) : 0;
	if (!most)
		return false;
	while (write->blocks.count)
		write++;
	gather(wb, write, queue, most);
	if (!write->blocks.count)
		return wb->sweep.count;

	write->sync = sync;
	wb->nr_writes++;
	wb->write_blocks += write->blocks.count;
	wb->deadline_us = rc_sweep_advance_us(wb->deadline_us, write->blocks.count,
					      cache->tuning.rate);
	wb->last_issue_us = now_us(cache);
	queue_submit(cache->origin, &write->io);
	return true;
}

static void refill(struct cache *cache)
{
	struct writeback *wb = &cache->writeback;

	if (cache->nr_dirty > wb->nr_queued) {
		if (cache->draining)
			harvest_all(cache);
		harvest(cache);
	}
	wb->hungry = !wb->nr_writes && !wb->sweep.count;
}

void writeback_run(struct cache *cache)
{
	struct writeback *wb = &cache->writeback;

	wb->kicked = false;
	/* A discard may have cancelled the older version that a block waits for. */
	if (!wb->nr_writes)
		unblock(wb);
	do {
		if (!wb->urgent.count && !wb->sweep.count)
			refill(cache);
	} while (send_next(cache));
}

void writeback_await(struct cache *cache, struct block *block)
{
	struct writeback *wb = &cache->writeback;

	if (block->state == BLOCK_DIRTY || block->state == BLOCK_DUE)
		harvest_block(cache, block);
	if (block->state < BLOCK_QUEUED || block->awaited)
		return;
	block->awaited = true;
	wb->nr_awaited++;
	wb->kicked = true;
	if (block->state == BLOCK_QUEUED)
		block_move(block, &wb->urgent, BLOCK_QUEUED);
}

static void await_unlogged_in(struct cache *cache, struct block_list *list)
{
	for (struct block *block = block_list_first(list), *next; block; block = next) {
		next = TAILQ_NEXT(block, link);
		if (!block->lsn)
			writeback_await(cache, block);
	}
}

void writeback_await_unlogged(struct cache *cache)
{
	struct writeback *wb = &cache->writeback;

	if (!wb->nr_unlogged)
		return;
	await_unlogged_in(cache, &wb->sweep);
	await_unlogged_in(cache, &wb->blocked);
	for (unsigned int i = 0; i < RC_MAX_WRITES; i++)
		await_unlogged_in(cache, &wb->writes[i].blocks);
}

void writeback_init(struct cache *cache)
{
	struct writeback *wb = &cache->writeback;

	block_list_init(&wb->urgent);
	block_list_init(&wb->sweep);
	block_list_init(&wb->blocked);
	for (unsigned int i = 0; i < RC_MAX_WRITES; i++) {
		wb->writes[i].cache = cache;
		block_list_init(&wb->writes[i].blocks);
	}
	wb->hungry = true;
}
