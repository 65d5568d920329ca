// SPDX-License-Identifier: GPL-2.0
/*
 * Ordered mode holds a stream while there is room, since the file may yet be deleted.
 * Once there is none, streams flow: they go home unlogged, at the disk's speed.
 *
 * A late write cannot do that (see log/bypass.c), and beside a job that fsyncs nearly
 * all are late. So they wait in a lane of their own for the next commit, which makes
 * every one of them timely. FLUSHes and other writes do not wait.
 */

#include "write/admit.h"

/* Streams are held again after a pause this long. */
#define FLOW_MS 500U

/* Writeback counts streams as waiting for commits until none has for this long. */
#define HELD_MS 60U

static bool may_flow(struct rc_admit *admit)
{
	return READ_ONCE(admit->wb->owing) && READ_ONCE(admit->wb->bypass) &&
	       !READ_ONCE(admit->log->retry_at) && READ_ONCE(admit->ctx->settings.write_behind);
}

static void keep_flowing(struct rc_admit *admit)
{
	bool flowed = rc_streams_flow(admit->wb);

	WRITE_ONCE(admit->wb->flow_until, rc_now_ms() + FLOW_MS);
	if (!flowed)
		rc_writeback_kick(admit->wb);
}

/* A cache that is full of discarded data is one commit from being empty. */
static bool is_crowded(struct rc_admit *admit)
{
	u64 unwritten = rc_dirty_unwritten(admit->dirty);
	struct rc_noted *noted = &admit->store->noted;

	if (max_t(u64, rc_noted_dead(noted), READ_ONCE(noted->doomed)) > unwritten / 2)
		return false;
	return unwritten > READ_ONCE(admit->dirty->limits.delay) || rc_commit_pressing(admit->log);
}

/* Streams are told by their arrival here, as their writes may not be in the cache for a while. */
static u64 stream_length(struct rc_admit *admit, struct bio *bio)
{
	u64 chunk = rc_block_of(bio->bi_iter.bi_sector) / RC_CHUNK_BLOCKS, length;

	if (bio_end_sector(bio) % rc_sector_of(RC_CHUNK_BLOCKS)) {
		/* A wrong answer only chooses the wrong lane. */
		return data_race(rc_behind_length(&admit->arrivals, chunk));
	}
	spin_lock(&admit->lock);
	length = rc_behind_note(&admit->arrivals, chunk);
	spin_unlock(&admit->lock);
	return length;
}

bool rc_flow_takes(struct rc_admit *admit, struct bio *bio)
{
	u64 nr = rc_block_of(bio->bi_iter.bi_sector);

	if (!may_flow(admit) || (bio->bi_opf & REQ_SWAP) ||
	    stream_length(admit, bio) < READ_ONCE(admit->dirty->behind_chunks) ||
	    rc_space_may_hold(&admit->dirty->space, nr, nr + 1))
		return false;
	if (is_crowded(admit))
		keep_flowing(admit);
	return rc_streams_flow(admit->wb);
}

static bool must_wait(struct rc_admit *admit, struct bio *bio, u64 held_blocks)
{
	u64 streaming = atomic_long_read(&admit->dirty->streaming);

	/* The commit that is about to begin would log it. */
	if (READ_ONCE(admit->log->pausing))
		return true;
	if (!rc_dirty_is_late(admit->dirty, bio))
		return streaming >= READ_ONCE(admit->dirty->bound.flowing);

	/* Too little is not worth a commit. It waits for company only while the disk has work. */
	if (held_blocks < RC_COSTLY_CHUNKS * RC_CHUNK_BLOCKS)
		return streaming || READ_ONCE(admit->wb->nr_unlogged);
	if (!READ_ONCE(admit->log->asked)) {
		WRITE_ONCE(admit->log->asked, true);
		rc_sync_kick(admit->sync);
	}
	return true;
}

bool rc_flow_holds(struct rc_admit *admit, struct bio *bio, u64 held_blocks)
{
	if (!may_flow(admit) || !must_wait(admit, bio, held_blocks))
		return false;
	keep_flowing(admit);
	if (READ_ONCE(admit->wb->bypass_paused) || rc_dirty_is_late(admit->dirty, bio))
		WRITE_ONCE(admit->wb->flow_held_until, rc_now_ms() + HELD_MS);
	return true;
}

bool rc_flow_spills(struct rc_admit *admit, struct bio *bio)
{
	u64 nr = rc_block_of(bio->bi_iter.bi_sector);
	struct rc_dirty *dirty = admit->dirty;
	u32 blocks = READ_ONCE(dirty->spill_blocks);

	if (!blocks || bio_sectors(bio) < rc_sector_of(blocks) || (bio->bi_opf & REQ_META))
		return false;
	if (!READ_ONCE(admit->wb->owing))
		return true;

	/* The next commit has to wait for what is spilt, so that must be little. */
	if (!may_flow(admit) || !is_crowded(admit) || rc_dirty_is_late(dirty, bio) ||
	    rc_space_may_hold(&dirty->space, nr, nr + 1) ||
	    rc_dirty_backlog(dirty).streams >= 4 * READ_ONCE(dirty->bound.flowing))
		return false;
	keep_flowing(admit);
	return true;
}
