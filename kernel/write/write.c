// SPDX-License-Identifier: GPL-2.0
/*
 * A write advances block by block and can stop after any of them, so it needs
 * room for only one block to make progress, however small the dirty limit is.
 */

#include "base/trace.h"
#include "write/admit.h"

/* Appends rewrite their last block now and then; more than this is a rewritten stream. */
#define MAX_REWRITTEN_BLOCKS (RC_CHUNK_BLOCKS / 4)

struct write {
	struct rc_admit *admit;
	struct rc_shard *shard;
	struct bio *bio;
	struct bvec_iter *rest;
	struct rc_write_attempt *attempt;
	struct list_head spare; /* blank blocks */
	sector_t end;
	u64 now;
	bool late;
	bool expected; /* the account has been told of blocks to come */
	bool made_due;
	bool rewrote; /* its last block so far */
};

static void expect(struct write *write, u32 coming)
{
	rc_dirty_expect(write->admit->dirty, write->shard, coming);
	write->expected = true;
}

static bool is_mutable(const struct rc_shard *shard, const struct rc_block *block)
{
	if (shard->logging)
		return block->state == RC_OPEN || block->state == RC_STREAMING;
	return block->state != RC_CLEAN && block->state != RC_WRITING && block->state != RC_WRITTEN;
}

/* Can the version start its life anew? With the log open, what it holds may be needed again. */
static bool is_reusable(const struct rc_shard *shard, const struct rc_block *block)
{
	return block && block->state == RC_WRITTEN && !shard->logging;
}

/* Make a dirty version of block @nr, out of @block if possible. It is already charged. */
static struct rc_block *make_dirty(struct write *write, struct rc_block *block, u64 nr, u8 mask)
{
	bool swap = write->bio->bi_opf & REQ_SWAP;
	struct rc_shard *shard = write->shard;
	bool reused = is_reusable(shard, block);
	enum rc_state state = RC_DIRTY;

	if (reused) {
		rc_dirty_unlink(write->admit->dirty, shard, block);
		rc_space_unpin(&write->admit->dirty->space, block->pin);
		block->pin = 0;
	} else if (block && block->state == RC_CLEAN) {
		rc_lru_remove(shard, block);
	} else {
		block = rc_index_add_version(shard, &write->spare, block, nr, mask);
	}

	block->heir = reused;
	/* Holding on to swapped-out pages would only keep the memory that swapping frees. */
	block->transient = swap;
	block->behind = swap;
	block->ahead = false;
	block->doomed = false;
	block->late = false;
	block->since = write->now;
	if (shard->logging)
		state = write->attempt->spills ? RC_STREAMING : RC_OPEN;
	else if (swap)
		state = RC_DUE;
	rc_dirty_link(write->admit->dirty, shard, block, state);
	write->made_due |= swap || state == RC_STREAMING;
	write->attempt->grown++;
	return block;
}

static void note_lifetime(struct write *write, struct rc_block *block, u8 mask)
{
	bool known = block->written && (block->valid & mask);
	u32 lifetime = known ? (u32)write->now - block->written : U32_MAX;

	rc_count_write(&write->shard->writes, lifetime);
	block->rewritten = lifetime < RC_REWRITE_MS;
	block->written = (u32)write->now ?: 1;
	write->rewrote = block->rewritten;
}

/* Will block @nr need a request of its own? Across chunks there is no telling. */
static bool starts_run(struct write *write, u64 nr)
{
	struct bio *bio = write->bio;
	struct rc_block *before;

	if (nr != rc_block_of(bio->bi_iter.bi_sector) ||
	    bio_sectors(bio) >= rc_sector_of(RC_LARGE_WRITE_BLOCKS))
		return false;
	before = nr % RC_CHUNK_BLOCKS ? rc_index_find(write->shard, nr - 1) : NULL;
	return !before || before->state == RC_CLEAN || before->state == RC_WRITTEN ||
	       before->state == RC_WRITING;
}

/* Make *@block a version that the write may change, if there is room for one. */
static enum rc_write_result grow(struct write *write, struct rc_block **block, u64 nr, u8 mask)
{
	enum rc_claimant claimant = write->attempt->claimant;
	struct rc_dirty *dirty = write->admit->dirty;
	bool leads;

	if (!write->attempt->may_grow)
		return RC_WRITE_NO_ROOM;
	if (!is_reusable(write->shard, *block) && (!*block || (*block)->state != RC_CLEAN) &&
	    list_empty(&write->spare))
		return RC_WRITE_NO_MEMORY;
	leads = starts_run(write, nr);
	expect(write, rc_block_after(write->end) - nr - 1);
	/* The backlog stops no write halfway. Its first part would go home alone, out of order. */
	if (!write->attempt->grown && !rc_dirty_admits(dirty, write->shard, claimant, leads))
		return RC_WRITE_NO_ROOM;
	if (!is_reusable(write->shard, *block) && !rc_dirty_charge(dirty, write->shard, claimant))
		return RC_WRITE_NO_ROOM;

	*block = make_dirty(write, *block, nr, mask);
	write->attempt->runs += leads;
	if (leads)
		rc_dirty_start_run(dirty, write->shard, *block);
	return RC_WRITE_DONE;
}

static enum rc_write_result write_block(struct write *write)
{
	sector_t sector = write->rest->bi_sector;
	u64 nr = rc_block_of(sector);
	u8 mask = rc_sector_mask(nr, sector, write->end);
	struct rc_block *block = rc_index_find(write->shard, nr);

	if (block)
		rc_dirty_refresh(write->admit->dirty, write->shard, block);
	if (block && is_mutable(write->shard, block)) {
		rc_count(write->admit->ctx, RC_CANCELLED_BYTES,
			 hweight8(block->valid & mask) << SECTOR_SHIFT);
	} else {
		enum rc_write_result result = grow(write, &block, nr, mask);

		if (result != RC_WRITE_DONE)
			return result;
	}

	note_lifetime(write, block, mask);
	rc_block_transfer(block, write->bio, write->rest, write->end - sector);
	block->valid |= mask;
	block->late |= write->late;
	return RC_WRITE_DONE;
}

/* Has all of the chunk that starts with @block just been written, and not for a second time? */
static bool is_finished(struct rc_block *block, u64 first, u64 now)
{
	unsigned int i, rewritten = 0;

	for (i = 0; i < RC_CHUNK_BLOCKS; i++, block = rc_index_next(block)) {
		if (!block || block->nr != first + i || !block->written ||
		    (u32)now - block->written >= RC_REWRITE_MS)
			return false;
		rewritten += block->rewritten;
		if (rewritten > MAX_REWRITTEN_BLOCKS)
			return false;
	}
	return true;
}

/* A write that was held may have been passed by the one that ends its chunk. */
static bool may_finish_chunk(struct write *write)
{
	return write->end % rc_sector_of(RC_CHUNK_BLOCKS) == 0 ||
	       (write->attempt->held && !write->rewrote && write->end % RC_BLOCK_SECTORS == 0);
}

static void write_behind(struct write *write)
{
	u64 first = round_down(rc_block_of(write->end - 1), RC_CHUNK_BLOCKS), length;
	struct rc_block *block = rc_index_find(write->shard, first);
	struct rc_admit *admit = write->admit;
	unsigned int i;
	bool held;

	if (!is_finished(block, first, write->now))
		return;
	spin_lock(&admit->dirty->lock);
	length = rc_behind_note(&admit->dirty->behind, first / RC_CHUNK_BLOCKS);
	spin_unlock(&admit->dirty->lock);
	if (length < READ_ONCE(admit->dirty->behind_chunks))
		return;

	held = rc_streams_held(admit->wb);
	expect(write, RC_CHUNK_BLOCKS);
	for (i = 0; i < RC_CHUNK_BLOCKS; i++, block = rc_index_next(block)) {
		enum rc_state state;

		rc_dirty_refresh(admit->dirty, write->shard, block);
		state = block->state;
		if (state != RC_OPEN && state != RC_FROZEN && (state != RC_DIRTY || held))
			continue;
		/* What is left of a stream would later cost a seek for each piece. */
		block->behind = !held;
		if (state == RC_FROZEN || (state == RC_OPEN && block->late))
			continue;
		rc_dirty_unlink(admit->dirty, write->shard, block);
		rc_dirty_link(admit->dirty, write->shard, block,
			      state == RC_OPEN ? RC_STREAMING : RC_DUE);
	}
	write->made_due = true;
	write->attempt->streams = true;
	trace_ramcache_write_behind(admit->ctx->devt, rc_sector_of(first), length);
}

static enum rc_write_result write_locked(struct write *write)
{
	u64 first = rc_block_of(write->rest->bi_sector), end = rc_block_after(write->end);
	enum rc_write_result result = RC_WRITE_DONE;
	struct rc_admit *admit = write->admit;

	if (write->shard->fenced && rc_fences_bar_writes(&admit->store->fences, first, end))
		return RC_WRITE_NO_ROOM;
	rc_noted_revoke(&admit->store->noted, write->rest->bi_sector, write->end);
	rc_fills_spoil(write->shard, first, end);
	rc_dirty_catch_up(admit->dirty, write->shard);

	write->now = rc_now_ms();
	write->late = rc_dirty_is_late(admit->dirty, write->bio);
	while (write->rest->bi_size && result == RC_WRITE_DONE)
		result = write_block(write);

	if (result == RC_WRITE_DONE && may_finish_chunk(write) &&
	    READ_ONCE(admit->ctx->settings.write_behind))
		write_behind(write);
	if (write->expected)
		rc_dirty_balance(admit->dirty, write->shard);
	return result;
}

static bool get_spare(struct write *write)
{
	u64 count = rc_block_after(write->end) - rc_block_of(write->rest->bi_sector);
	struct rc_admit *admit = write->admit;
	u64 room = rc_excess(READ_ONCE(admit->dirty->limits.dirty),
			     atomic_long_read(&admit->dirty->total));

	return rc_store_get(admit->store, &write->spare, rc_clamp(room, 1, count)) ||
	       rc_store_get_reserved(admit->store, &write->spare);
}

enum rc_write_result rc_write_copy(struct rc_admit *admit, struct bio *bio,
				   struct rc_write_attempt *attempt)
{
	struct write write = {
		.admit = admit,
		.shard = rc_shard_of(admit->store, rc_block_of(bio->bi_iter.bi_sector)),
		.bio = bio,
		.rest = &rc_io_of(bio)->rest,
		.attempt = attempt,
		.spare = LIST_HEAD_INIT(write.spare),
		.end = bio_end_sector(bio),
	};
	enum rc_write_result result;

	do {
		spin_lock(&write.shard->lock);
		result = write_locked(&write);
		spin_unlock(&write.shard->lock);
	} while (result == RC_WRITE_NO_MEMORY && get_spare(&write));

	if (!list_empty(&write.spare))
		rc_store_put_list(admit->store, &write.spare);
	if (write.made_due)
		rc_writeback_nudge(admit->wb);
	return result;
}
