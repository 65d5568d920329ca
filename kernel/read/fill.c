// SPDX-License-Identifier: GPL-2.0
/*
 * A fill reads the origin into pages of ours, never through the reader's, whose
 * owner could change them and so poison the cache. Reads that want its data are
 * parked on it and served when it ends.
 *
 * Its blocks enter the index later, when someone next holds the shard's lock,
 * so completion needs neither that lock nor a worker. A write that comes in
 * between spoils the blocks that it touches. Reads already parked still get
 * them, since those began before the write.
 *
 * No read is parked once the data has come, or readers who kept coming could keep
 * the completion at work for ever. They copy for themselves.
 */

#include <linux/blk-cgroup.h>
#include <linux/blkdev.h>
#include <linux/delay.h>
#include <linux/log2.h>

#include "read/read.h"

/* More than this is copied out by a worker rather than in the interrupt. */
#define MAX_INLINE_BLOCKS 8U

enum fill_state {
	READING,
	SERVING, /* the reads that were parked */
	DONE,
};

struct rc_fill {
	struct rc_reader *reader;
	u64 first, end;
	u16 ioprio;
	bool ahead;
	u64 began;
	struct list_head blocks;
	struct work_struct work;

	/* Under the shard's lock. Bitmaps have one bit for each block of the chunk. */
	struct list_head list;
	u64 usable;
	u64 asked_for;

	spinlock_t lock; /* guards the next three, also against interrupts */
	enum fill_state state;
	struct bio_list parked; /* while SERVING, the server's alone */
	u64 parked_blocks;

	struct bio bio;
	struct rc_block **block_at; /* from the first on; behind the vectors */
	struct bio_vec vecs[];
};

/* The bits for those blocks of [@first, @end) that lie in the chunk of block @nr. */
static u64 chunk_bits(u64 nr, u64 first, u64 end)
{
	u64 base = round_down(nr, RC_CHUNK_BLOCKS);
	u64 from = rc_excess(first, base);
	u64 to = rc_min(rc_excess(end, base), RC_CHUNK_BLOCKS);

	return from < to ? GENMASK_ULL(to - 1, from) : 0;
}

static size_t fill_size(u64 blocks)
{
	return roundup_pow_of_two(sizeof(struct rc_fill) +
				  blocks * (sizeof(struct bio_vec) + sizeof(struct rc_block *)));
}

/* Read-ahead leaves a part of the room to reads that someone waits for. */
static struct rc_fill *alloc_fill(struct rc_reader *reader, u64 blocks, bool ahead)
{
	unsigned long room = READ_ONCE(reader->fill_room);
	size_t size = fill_size(blocks);
	struct rc_fill *fill = NULL;

	if (atomic_long_add_return(size, &reader->fill_bytes) <= (ahead ? room - room / 8 : room))
		fill = kmalloc(size, GFP_NOWAIT | __GFP_NOWARN | __GFP_NOMEMALLOC);
	if (!fill)
		atomic_long_sub(size, &reader->fill_bytes);
	return fill;
}

static void free_fill(struct rc_fill *fill)
{
	atomic_long_t *used = &fill->reader->fill_bytes;
	size_t size = fill_size(fill->end - fill->first);

	kfree(fill);
	atomic_long_sub(size, used);
}

struct rc_fill *rc_fill_create(struct rc_reader *reader, struct rc_shard *shard, u64 first, u64 end,
			       u16 ioprio, bool ahead)
{
	struct rc_fill *fill;

	if (!rc_store_keeps_clean(reader->store) || rc_fenced(reader->store, shard, first, end))
		return NULL;
	fill = alloc_fill(reader, end - first, ahead);
	if (!fill)
		return NULL;

	fill->block_at = (void *)(fill->vecs + (end - first));
	fill->reader = reader;
	fill->first = first;
	fill->end = end;
	fill->ioprio = ioprio;
	fill->ahead = ahead;
	fill->usable = chunk_bits(first, first, end);
	fill->asked_for = 0;
	fill->state = READING;
	fill->parked_blocks = 0;
	INIT_LIST_HEAD(&fill->blocks);
	spin_lock_init(&fill->lock);
	bio_list_init(&fill->parked);
	list_add_tail(&fill->list, &shard->fills);
	return fill;
}

struct rc_fill *rc_fill_find(struct rc_shard *shard, u64 nr, u16 ioprio, u64 *end)
{
	struct rc_fill *fill;

	list_for_each_entry(fill, &shard->fills, list) {
		if (!(fill->usable & chunk_bits(fill->first, nr, nr + 1)))
			continue;
		/* A scheduler may keep the idle class waiting for many seconds. */
		if (rc_is_idle(fill->ioprio) && !rc_is_idle(ioprio)) {
			fill->usable &= ~chunk_bits(fill->first, nr, fill->end);
			continue;
		}
		*end = nr + 1;
		while (fill->usable & chunk_bits(fill->first, *end, *end + 1))
			++*end;
		return fill;
	}
	return NULL;
}

u64 rc_fills_coming(struct rc_shard *shard, u64 nr)
{
	struct rc_fill *fill;
	u64 coming = 0;

	list_for_each_entry(fill, &shard->fills, list) {
		if (fill->first / RC_CHUNK_BLOCKS == nr / RC_CHUNK_BLOCKS)
			coming |= fill->usable;
	}
	return coming;
}

void rc_fills_spoil(struct rc_shard *shard, u64 first, u64 end)
{
	struct rc_fill *fill;

	lockdep_assert_held(&shard->lock);
	list_for_each_entry(fill, &shard->fills, list)
		fill->usable &= ~chunk_bits(fill->first, first, end);
}

static void copy_out(struct rc_fill *fill, struct bio *bio)
{
	struct bvec_iter iter = bio->bi_iter;

	while (iter.bi_size)
		rc_block_transfer(fill->block_at[rc_block_of(iter.bi_sector) - fill->first], bio,
				  &iter, iter.bi_size >> SECTOR_SHIFT);
}

enum rc_joined rc_fill_join(struct rc_fill *fill, struct bio *bio, unsigned int sectors, u64 *fresh)
{
	sector_t sector = bio->bi_iter.bi_sector;
	u64 wanted = chunk_bits(fill->first, rc_block_of(sector), rc_block_after(sector + sectors));
	unsigned long flags;
	bool parked;

	spin_lock_irqsave(&fill->lock, flags);
	parked = fill->state == READING;
	if (parked) {
		rc_accept(bio, sectors);
		bio_list_add(&fill->parked, bio);
		fill->parked_blocks += hweight64(wanted);
	}
	spin_unlock_irqrestore(&fill->lock, flags);

	if (!parked && fill->bio.bi_status) {
		fill->usable = 0;
		return RC_FILL_FAILED;
	}
	if (!parked) {
		rc_accept(bio, sectors);
		copy_out(fill, bio);
	}
	*fresh = fill->ahead ? hweight64(wanted & ~fill->asked_for) : 0;
	fill->asked_for |= wanted;
	return parked ? RC_FILL_PARKED : RC_FILL_COPIED;
}

static void serve(struct rc_fill *fill, struct bio *bio)
{
	/* The reader's own sectors may be fine, so let the origin answer for just those. */
	if (fill->bio.bi_status) {
		rc_origin_redirect(fill->reader->origin, bio);
		rc_origin_submit(fill->reader->origin, bio);
		return;
	}
	copy_out(fill, bio);
	bio_endio(bio);
}

/* Once it is done, a fill may be freed at any moment, and the cache with it. */
static void set_state(struct rc_fill *fill, enum fill_state state)
{
	unsigned long flags;

	spin_lock_irqsave(&fill->lock, flags);
	WRITE_ONCE(fill->state, state);
	spin_unlock_irqrestore(&fill->lock, flags);
}

static void serve_work(struct work_struct *work)
{
	struct rc_fill *fill = container_of(work, struct rc_fill, work);
	struct bio *bio;

	while ((bio = bio_list_pop(&fill->parked))) {
		serve(fill, bio);
		cond_resched();
	}
	set_state(fill, DONE);
}

static void finish(struct rc_fill *fill)
{
	struct bio *bio;

	set_state(fill, SERVING);
	if (fill->bio.bi_status || fill->parked_blocks > MAX_INLINE_BLOCKS) {
		INIT_WORK(&fill->work, serve_work);
		queue_work(fill->reader->ctx->copy_wq, &fill->work);
		return;
	}
	while ((bio = bio_list_pop(&fill->parked)))
		serve(fill, bio);
	set_state(fill, DONE);
}

static atomic_t *ahead_blocks_of(struct rc_fill *fill)
{
	return &fill->reader->ahead_blocks[rc_is_idle(fill->ioprio)];
}

static void end_read_ahead(struct rc_fill *fill)
{
	u32 *wait_us = &fill->reader->ahead_wait_us;

	atomic_sub(fill->end - fill->first, ahead_blocks_of(fill));
	if (!rc_is_idle(fill->ioprio))
		WRITE_ONCE(*wait_us,
			   rc_readahead_note_wait(READ_ONCE(*wait_us), rc_now_us() - fill->began));
}

static void fill_endio(struct bio *bio)
{
	struct rc_fill *fill = container_of(bio, struct rc_fill, bio);

	bio_uninit(bio);
	if (fill->ahead)
		end_read_ahead(fill);
	rc_origin_end_read(fill->reader->origin, fill->began);
	finish(fill);
}

static void attach_pages(struct rc_fill *fill)
{
	sector_t end = fill->reader->ctx->binding.sectors;
	struct rc_block *block;
	u64 nr = fill->first;

	list_for_each_entry(block, &fill->blocks, list) {
		fill->block_at[nr - fill->first] = block;
		block->nr = nr++;
		block->valid = rc_sector_mask(block->nr, 0, end);
		if (block->valid != RC_ALL_SECTORS)
			rc_block_clear(block);
		rc_block_add_to_bio(block, &fill->bio, 0, hweight8(block->valid));
	}
}

void rc_fill_submit(struct rc_fill *fill, struct bio *cause)
{
	blk_opf_t hints = fill->ahead ? REQ_RAHEAD :
					cause->bi_opf & (REQ_SYNC | REQ_META | REQ_PRIO);
	unsigned int count = fill->end - fill->first;
	struct rc_reader *reader = fill->reader;
	struct bio *bio = &fill->bio;

	if (rc_store_get(reader->store, &fill->blocks, count) < count) {
		rc_store_put_list(reader->store, &fill->blocks);
		bio->bi_status = BLK_STS_RESOURCE;
		finish(fill);
		return;
	}

	bio_init(bio, reader->origin->bdev, fill->vecs, count, REQ_OP_READ | hints);
	bio->bi_iter.bi_sector = rc_sector_of(fill->first);
	bio->bi_ioprio = fill->ioprio;
	bio->bi_end_io = fill_endio;
	attach_pages(fill);
	if (fill->ahead) {
		atomic_add(count, ahead_blocks_of(fill));
		rc_count(reader->ctx, RC_READAHEAD_BYTES, bio->bi_iter.bi_size);
	} else {
		bio_clone_blkg_association(bio, cause);
	}
	fill->began = rc_origin_begin_read(reader->origin);
	rc_origin_submit(reader->origin, bio);
}

static void insert(struct rc_reader *reader, struct rc_shard *shard, struct rc_fill *fill,
		   struct rc_block *block, struct rc_gap *gap, u64 now)
{
	u64 bit = BIT_ULL(block->nr % RC_CHUNK_BLOCKS);
	struct rc_block *known;

	if (fill->bio.bi_status || !(fill->usable & bit)) {
		rc_store_put(reader->store, block);
		return;
	}

	known = rc_index_add(shard, block, gap);
	if (known) {
		/* It was clean when the fill began, and no write has come since. */
		rc_block_copy(known, block);
		known->valid = block->valid;
		rc_store_put(reader->store, block);
		return;
	}
	block->ahead = fill->ahead && !(fill->asked_for & bit);
	rc_lru_add(shard, block, now);
}

static bool is_done(struct rc_fill *fill)
{
	unsigned long flags;

	if (READ_ONCE(fill->state) != DONE)
		return false;
	/* Wait for set_state() to let go. */
	spin_lock_irqsave(&fill->lock, flags);
	spin_unlock_irqrestore(&fill->lock, flags);
	return true;
}

void rc_fills_reap(struct rc_reader *reader, struct rc_shard *shard)
{
	struct rc_block *block, *next_block;
	struct rc_fill *fill, *next;

	lockdep_assert_held(&shard->lock);
	list_for_each_entry_safe(fill, next, &shard->fills, list) {
		struct rc_gap gap = {};
		u64 now;

		if (!is_done(fill))
			continue;
		now = rc_now_ms();
		list_for_each_entry_safe(block, next_block, &fill->blocks, list)
			insert(reader, shard, fill, block, &gap, now);
		list_del(&fill->list);
		free_fill(fill);
	}
}

/* Returns true if fills remain. */
static bool reap_shards(struct rc_reader *reader, bool spoil)
{
	struct rc_shard *shard;
	bool remain = false;

	rc_for_each_shard(shard, reader->store) {
		spin_lock(&shard->lock);
		if (spoil)
			rc_fills_spoil(shard, 0, U64_MAX);
		rc_fills_reap(reader, shard);
		remain |= !list_empty(&shard->fills);
		spin_unlock(&shard->lock);
	}
	return remain;
}

void rc_fills_reap_all(struct rc_reader *reader)
{
	reap_shards(reader, false);
}

void rc_fills_abandon(struct rc_reader *reader)
{
	reap_shards(reader, true);
}

void rc_fills_wait(struct rc_reader *reader)
{
	/* Only read-ahead outlasts the bios, and this is too rare to earn a wait queue. */
	while (reap_shards(reader, true))
		schedule_timeout_idle(1);
}
