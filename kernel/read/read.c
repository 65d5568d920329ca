// SPDX-License-Identifier: GPL-2.0
/*
 * A read takes as many of its leading sectors as have one source: the cache, a
 * fill under way, or the origin. dm sends the rest as a new bio. What goes to
 * the origin holds no dirty sector at that moment, so nothing has to be merged
 * when it returns, and no read waits for a write.
 */

#include "compat.h"
#include "read/read.h"

/* What became of a read, noted under the shard's lock and acted on after. */
struct outcome {
	enum {
		COPIED,
		PARKED,
		FILLING,
		REDIRECTED
	} how;
	struct rc_fill *fill; /* FILLING: to submit */
	u64 end; /* the block after the last one taken */
	u64 fresh; /* blocks that read-ahead brought, and that are asked for the first time */
};

/* How many sectors from @sector on, short of @end, are all set in @mask. */
static unsigned int run_at(u8 mask, sector_t sector, sector_t end)
{
	return rc_min(__ffs64(~((u64)mask >> sector % RC_BLOCK_SECTORS)), end - sector);
}

static void touch(struct rc_shard *shard, struct rc_block *block, sector_t sector, u64 now,
		  struct outcome *outcome)
{
	/* Reading on through a block, a piece at a time, is not reading it again. */
	bool again = sector % RC_BLOCK_SECTORS == 0;
	bool clean = block->state == RC_CLEAN;

	if (block->ahead) {
		block->ahead = false;
		outcome->fresh++;
		return;
	}
	if (clean)
		rc_lru_remove(shard, block);
	block->hot |= again;
	if (clean)
		rc_lru_add(shard, block, now);
}

/* @block is the bio's first. */
static bool try_copy(struct rc_shard *shard, struct bio *bio, struct rc_block *block,
		     struct outcome *outcome)
{
	struct bvec_iter iter = bio->bi_iter;
	sector_t end = bio_end_sector(bio);
	u64 now = rc_now_ms();

	while (block) {
		unsigned int sectors = run_at(block->valid, iter.bi_sector, end);

		if (!sectors)
			break;
		touch(shard, block, iter.bi_sector, now, outcome);
		rc_block_transfer(block, bio, &iter, sectors);
		block = iter.bi_size ? rc_index_find(shard, rc_block_of(iter.bi_sector)) : NULL;
	}
	if (iter.bi_sector == bio->bi_iter.bi_sector)
		return false;

	rc_accept(bio, iter.bi_sector - bio->bi_iter.bi_sector);
	outcome->how = COPIED;
	outcome->end = rc_block_after(iter.bi_sector);
	return true;
}

/*
 * Where a fill from block @first should end. It passes over clean blocks, since
 * one read costs the disk less than two, but not over dirty ones.
 */
static u64 missing_end(struct rc_shard *shard, u64 first, u64 limit)
{
	u64 nr, end = first + 1, coming;

	if (end == limit)
		return end;
	coming = rc_fills_coming(shard, first);
	for (nr = end; nr < limit && !(coming & BIT_ULL(nr % RC_CHUNK_BLOCKS)); nr++) {
		struct rc_block *block = rc_index_find(shard, nr);

		if (block && block->state != RC_CLEAN)
			break;
		if (!block || block->valid != RC_ALL_SECTORS)
			end = nr + 1;
	}
	return end;
}

/* Returns false if the fill that was to bring the data has failed. */
static bool try_miss(struct rc_reader *reader, struct rc_shard *shard, struct bio *bio,
		     struct rc_block *block, struct outcome *outcome)
{
	sector_t sector = bio->bi_iter.bi_sector, end = bio_end_sector(bio);
	u64 first = rc_block_of(sector), limit = rc_block_after(end);
	enum rc_joined joined;
	unsigned int sectors;
	struct rc_fill *fill;

	if (block && block->state != RC_CLEAN) {
		rc_accept(bio, run_at(~block->valid, sector, end));
		outcome->how = REDIRECTED;
		outcome->end = first + 1;
		return true;
	}

	outcome->how = PARKED;
	fill = rc_fill_find(shard, first, bio->bi_ioprio, &outcome->end);
	if (!fill) {
		outcome->end = missing_end(shard, first, limit);
		fill = rc_fill_create(reader, shard, first, outcome->end, bio->bi_ioprio, false);
		outcome->how = fill ? FILLING : REDIRECTED;
		outcome->fill = fill;
	}
	outcome->end = min(outcome->end, limit);
	sectors = min(rc_sector_of(outcome->end), end) - sector;
	if (!fill) {
		rc_accept(bio, sectors);
		return true;
	}
	joined = rc_fill_join(fill, bio, sectors, &outcome->fresh);
	if (joined == RC_FILL_COPIED)
		outcome->how = COPIED;
	return joined != RC_FILL_FAILED;
}

int rc_read(struct rc_reader *reader, struct bio *bio)
{
	struct rc_miss miss = {
		.first = rc_block_of(bio->bi_iter.bi_sector),
		.ioprio = bio->bi_ioprio,
		/* Only a bio that has been split starts part of the way through its pages. */
		.remainder = bio->bi_iter.bi_idx || rc_iter_offset(&bio->bi_iter),
	};
	struct rc_shard *shard = rc_shard_of(reader->store, miss.first);
	struct outcome outcome = {};
	struct rc_block *block;
	bool hit;

	spin_lock(&shard->lock);
	do {
		if (!list_empty(&shard->fills))
			rc_fills_reap(reader, shard);
		block = rc_index_find(shard, miss.first);
	} while (!(block && try_copy(shard, bio, block, &outcome)) &&
		 !try_miss(reader, shard, bio, block, &outcome));
	spin_unlock(&shard->lock);

	hit = outcome.how == COPIED || outcome.fresh;
	rc_count(reader->ctx, hit ? RC_READ_HITS : RC_READ_MISSES, 1);
	if (outcome.how == COPIED)
		bio_endio(bio);
	else if (outcome.how == FILLING)
		rc_fill_submit(outcome.fill, bio);
	else if (outcome.how == REDIRECTED)
		rc_origin_redirect(reader->origin, bio);

	if (outcome.fresh) {
		rc_count(reader->ctx, RC_READAHEAD_USED_BYTES, outcome.fresh * RC_BLOCK_SIZE);
		miss.first = outcome.end - outcome.fresh;
	}
	miss.end = outcome.end;
	if (!hit || outcome.fresh)
		rc_read_note_miss(reader, &miss);
	return outcome.how == REDIRECTED ? DM_MAPIO_REMAPPED : DM_MAPIO_SUBMITTED;
}

void rc_read_init(struct rc_reader *reader, struct rc_origin *origin, struct rc_store *store)
{
	unsigned int i;

	reader->ctx = origin->ctx;
	reader->origin = origin;
	reader->store = store;
	spin_lock_init(&reader->lock);
	for (i = 0; i < RC_STREAM_POOLS; i++)
		spin_lock_init(&reader->pools[i].lock);
}
