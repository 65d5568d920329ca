// SPDX-License-Identifier: GPL-2.0
/*
 * Read-ahead goes at its reader's I/O priority. That is not enough for the idle
 * class: whenever the scheduler lets it through, all of it goes at once. So such
 * a reader gets none while others read, and nothing yields to it.
 */

#include "base/trace.h"
#include "policy/probe.h"
#include "read/read.h"

#define SHORT_WINDOW_SECTORS 128U

void rc_read_forget_streams(struct rc_reader *reader)
{
	struct rc_locked_pool *pool;

	for (pool = reader->pools; pool < reader->pools + RC_STREAM_POOLS; pool++) {
		spin_lock(&pool->lock);
		memset(&pool->streams, 0, sizeof(pool->streams));
		spin_unlock(&pool->lock);
	}
	spin_lock(&reader->lock);
	reader->census = (struct rc_stream_census){};
	WRITE_ONCE(reader->active, 0);
	spin_unlock(&reader->lock);
}

/* Start one fill for the first absent blocks from @nr on, within its chunk. Returns its end. */
static u64 read_ahead_from(struct rc_reader *reader, u64 nr, u64 limit, u16 ioprio)
{
	struct rc_shard *shard = rc_shard_of(reader->store, nr);
	struct rc_fill *fill = NULL;
	u64 coming, first;

	limit = min(limit, round_down(nr, RC_CHUNK_BLOCKS) + RC_CHUNK_BLOCKS);
	spin_lock(&shard->lock);
	coming = rc_fills_coming(shard, nr);
	for (first = nr; nr < limit; nr++) {
		if (!(coming & BIT_ULL(nr % RC_CHUNK_BLOCKS)) && !rc_index_find(shard, nr))
			continue;
		if (nr > first)
			break;
		first = nr + 1;
	}
	if (nr > first)
		fill = rc_fill_create(reader, shard, first, nr, ioprio, true);
	spin_unlock(&shard->lock);

	if (fill)
		rc_fill_submit(fill, NULL);
	return nr;
}

static bool others_need_origin(struct rc_reader *reader, u64 now)
{
	u64 margin = READ_ONCE(reader->origin->seeks) ? 0 : RC_STREAM_START_MS;

	return READ_ONCE(reader->rivalled) ||
	       now + margin < READ_ONCE(reader->origin->random_until);
}

/* Read-ahead yields to other requests by keeping little at the origin while they are about. */
static void set_limits(struct rc_reader *reader, bool idle, struct rc_read_event *event)
{
	bool yields = others_need_origin(reader, event->now);
	u64 most = READ_ONCE(reader->ahead_room);

	event->room = most;
	if (idle && event->now < READ_ONCE(reader->origin->reads_until))
		return;
	if (idle || yields)
		most = rc_min(most,
			      rc_readahead_yielding(idle || !READ_ONCE(reader->origin->seeks) ?
							    0 :
							    READ_ONCE(reader->ahead_wait_us)));
	/* Where there are no seeks to save, only small reads still gain from it. */
	if (yields && !READ_ONCE(reader->origin->seeks))
		event->room = rc_min(event->room, SHORT_WINDOW_SECTORS * rc_max(event->active, 1));
	event->allowed = rc_excess(most, rc_sector_of(atomic_read(&reader->ahead_blocks[idle])));
}

static void consult(struct rc_reader *reader, const struct rc_miss *miss, u64 now,
		    struct rc_read_advice *advice)
{
	u32 mode = READ_ONCE(reader->ctx->settings.readahead);
	struct rc_read_event event = {
		.sector = rc_sector_of(miss->first),
		.sectors = rc_sector_of(miss->end - miss->first),
		.remainder = miss->remainder,
		.now = now,
		.active = READ_ONCE(reader->active),
	};
	struct rc_locked_pool *pool = &reader->pools[rc_stream_pool_of(mode, event.sector)];

	if (mode == RC_READAHEAD_OFF)
		return;
	set_limits(reader, rc_is_idle(miss->ioprio), &event);
	spin_lock(&pool->lock);
	rc_readahead_note(&pool->streams, mode, &event, advice);
	spin_unlock(&pool->lock);

	if (advice->leaver.score) {
		pool = &reader->pools[rc_stream_pool_of(mode, advice->leaver.next)];
		spin_lock(&pool->lock);
		rc_readahead_adopt(&pool->streams, &advice->leaver);
		spin_unlock(&pool->lock);
	}
	if (advice->uncounted) {
		spin_lock(&reader->lock);
		WRITE_ONCE(reader->active, rc_census_add(&reader->census, now));
		spin_unlock(&reader->lock);
	}
}

/* Under many reads the time moves once a tick, and its cache line stays shared in between. */
static void extend(u64 *until, u64 (*note)(u64 until, u64 now), u64 now)
{
	u64 old = READ_ONCE(*until), later = note(old, now);

	if (later != old)
		WRITE_ONCE(*until, later);
}

void rc_read_note_miss(struct rc_reader *reader, const struct rc_miss *miss)
{
	struct rc_read_advice advice = {};
	u64 now = rc_now_ms(), first, end;

	/* Finished fills keep their room until someone visits their shard. */
	if (atomic_long_read(&reader->fill_bytes) > READ_ONCE(reader->fill_room) / 4 * 3)
		rc_fills_reap_all(reader);
	consult(reader, miss, now, &advice);
	if (!rc_is_idle(miss->ioprio)) {
		extend(&reader->origin->reads_until, rc_probe_note_read, now);
		if (!advice.streaming)
			extend(&reader->origin->random_until,
			       READ_ONCE(reader->origin->seeks) ? rc_probe_note_random_read :
								  rc_probe_note_read,
			       now);
	}
	if (advice.start == advice.end)
		return;

	first = rc_block_of(advice.start);
	end = rc_block_after(min_t(u64, advice.end, reader->ctx->binding.sectors));
	trace_ramcache_readahead(reader->ctx->devt, advice.start, advice.end - advice.start,
				 advice.score);
	while (first < end)
		first = read_ahead_from(reader, first, end, miss->ioprio);
}
