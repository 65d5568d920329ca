// SPDX-License-Identifier: GPL-2.0
/*
 * In ordered mode a discard is only noted, and completes at once. A later write
 * takes its sectors out of the note. Until the next commit nothing else changes,
 * so a note may always be forgotten: that is a discard which the disk ignored.
 *
 *   1. The commit freezes the open blocks. What is noted now is newer than every
 *      frozen or logged version in its range, and becomes a fence.
 *   2. Those versions are doomed. The commit logs the discard in their place.
 *   3. The origin does the discard, as in range.c, and they are cancelled.
 *
 * So a file that dies between two commits is written nowhere. If the origin fails
 * the discard, the doomed versions are pardoned, and go home like any logged block.
 */

#include <linux/blkdev.h>
#include <linux/sizes.h>

#include "sync/sync.h"

/* Well within what a bio, and an entry of the log, can hold. */
#define MAX_BIO_SECTORS (SZ_1G >> SECTOR_SHIFT)
#define MAX_NOTED_BLOCKS (1UL << 27)

/* Commit early to free this part of the dirty limit, if only a small part as much is logged. */
#define RIPE_FRACTION 4U
#define LIVING_FRACTION 16U

/* New data waits behind the fence, so the origin must not get much to discard at once. */
static u64 most_blocks(struct rc_sync *sync)
{
	return min(READ_ONCE(sync->store->capacity), MAX_NOTED_BLOCKS);
}

/* Cancelling a write on a disk that may erase nothing leaves what the write had replaced. */
static bool may_cancel(struct rc_sync *sync)
{
	struct block_device *bdev = sync->origin->bdev;

	return (bdev_max_discard_sectors(bdev) && !bdev_discard_alignment(bdev)) ||
	       READ_ONCE(sync->ctx->settings.forget_discarded);
}

static bool may_defer(struct rc_sync *sync, struct bio *bio)
{
	if (bio_op(bio) != REQ_OP_DISCARD || (bio->bi_opf & REQ_FUA) || !sync->lazy ||
	    sync->log->state != RC_LOG_OPEN || READ_ONCE(sync->ctx->through) || !may_cancel(sync))
		return false;
	/* Replay must find every version of a guard block in the log. */
	return rc_block_of(bio->bi_iter.bi_sector) > rc_guard_block(RC_GUARD_BLOCKS - 1) &&
	       rc_block_of(bio_sectors(bio)) <= most_blocks(sync);
}

bool rc_discard_defer(struct rc_sync *sync, struct bio *bio)
{
	sector_t start = bio->bi_iter.bi_sector, end = bio_end_sector(bio);
	struct rc_noted *noted = &sync->store->noted;
	u64 dead = rc_noted_dead(noted);
	bool added;

	if (!may_defer(sync, bio))
		return false;
	spin_lock(&noted->lock);
	added = rc_extents_add(&noted->set, start, end);
	spin_unlock(&noted->lock);
	if (added)
		WRITE_ONCE(noted->dead, dead + rc_cancel(sync, start, end, RC_CANCEL_UNPROMISED));
	return added;
}

bool rc_discards_ripe(struct rc_sync *sync)
{
	u64 dead = rc_noted_dead(&sync->store->noted);

	return dead >= READ_ONCE(sync->dirty->limits.dirty) / RIPE_FRACTION &&
	       rc_excess(rc_dirty_unlogged(sync->dirty), dead) < dead / LIVING_FRACTION;
}

bool rc_discards_pressing(struct rc_sync *sync)
{
	struct rc_noted *noted = &sync->store->noted;

	return rc_noted_count(noted) > RC_MAX_EXTENTS - RC_MAX_FENCES ||
	       rc_noted_blocks(noted) >= most_blocks(sync);
}

static void forget(struct rc_sync *sync)
{
	struct rc_noted *noted = &sync->store->noted;

	WRITE_ONCE(noted->dead, 0);

	spin_lock(&noted->lock);
	rc_extents_clear(&noted->set);
	spin_unlock(&noted->lock);
}

/* Turn the notes into fences, as far as the origin will really erase them. */
static void seal(struct rc_sync *sync)
{
	struct rc_fences *fences = &sync->store->fences;
	struct rc_noted *noted = &sync->store->noted;
	struct rc_extent *extent;

	WRITE_ONCE(noted->doomed, rc_noted_dead(noted));

	spin_lock(&noted->lock);
	rc_for_each_extent(extent, &noted->set) {
		struct rc_extent whole = rc_range_granules(sync, extent->start, extent->end);

		if (whole.start < whole.end)
			rc_extents_add(&fences->deferred, whole.start, whole.end);
	}
	rc_extents_clear(&noted->set);
	spin_unlock(&noted->lock);
}

static void cancel_all(struct rc_sync *sync, enum rc_cancel what)
{
	struct rc_extent *extent;

	rc_for_each_extent(extent, &sync->store->fences.deferred) {
		rc_cancel(sync, extent->start, extent->end, what);
		cond_resched();
	}
}

static void discard_endio(struct bio *bio)
{
	struct rc_sync *sync = bio->bi_private;

	if (bio->bi_status)
		WRITE_ONCE(sync->discard_failed, true);
	rc_range_answered(sync, bio);
}

static void send_extent(struct rc_sync *sync, const struct rc_extent *extent)
{
	struct rc_origin *origin = sync->origin;
	sector_t start, end;

	for (start = extent->start; start < extent->end; start = end) {
		struct bio *bio = bio_alloc_bioset(origin->bdev, 0, REQ_OP_DISCARD, GFP_NOIO,
						   &origin->bios);

		/* A cut inside a granule would spare it. */
		end = rc_range_granules(sync, start, start + MAX_BIO_SECTORS).end;
		end = end > start ? min_t(sector_t, end, extent->end) : start + MAX_BIO_SECTORS;
		bio->bi_iter.bi_sector = start;
		bio->bi_iter.bi_size = (end - start) << SECTOR_SHIFT;
		bio->bi_private = sync;
		bio->bi_end_io = discard_endio;
		rc_range_send(sync, bio);
	}
}

void rc_discards_send(struct rc_sync *sync)
{
	struct rc_extent *extent;

	WRITE_ONCE(sync->discard_failed, !may_cancel(sync));
	if (!bdev_max_discard_sectors(sync->origin->bdev))
		return;
	rc_for_each_extent(extent, &sync->store->fences.deferred)
		send_extent(sync, extent);
}

void rc_discards_end(struct rc_sync *sync, int error)
{
	cancel_all(sync,
		   error || READ_ONCE(sync->discard_failed) ? RC_CANCEL_NONE : RC_CANCEL_DOOMED);
	WRITE_ONCE(sync->store->noted.doomed, 0);
}

static void commit(struct rc_sync *sync)
{
	int r = rc_commit_begin(sync->log, RC_COMMIT_FENCES);

	if (r) {
		forget(sync);
		return;
	}
	seal(sync);
	rc_range_fence(sync);
	cancel_all(sync, RC_CANCEL_DOOM);
	r = rc_commit_end(sync->log, RC_COMMIT_FENCES);
	if (r || !sync->store->fences.deferred.count)
		rc_range_end(sync, r);
	else
		rc_range_forward(sync, true);
}

bool rc_discards_commit(struct rc_sync *sync)
{
	struct rc_log *log = sync->log;

	if (!rc_noted_blocks(&sync->store->noted) || rc_ranging(sync))
		return false;
	/* Their entries have no promise of space. */
	if (log->state != RC_LOG_OPEN || log->lost || rc_space_spent(log->space)) {
		forget(sync);
		return false;
	}
	commit(sync);
	return !log->lost;
}

void rc_discards_finish(struct rc_sync *sync)
{
	if (!rc_noted_blocks(&sync->store->noted))
		return;
	rc_range_wait(sync);
	rc_discards_commit(sync);
	rc_range_wait(sync);
}
