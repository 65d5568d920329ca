// SPDX-License-Identifier: GPL-2.0
/*
 * A stream earns a point for each read exactly where it was expected, and its
 * window grows with the score. The window is topped up when two thirds are used,
 * so that read-ahead reaches the disk in large pieces, before the reader waits.
 */

#include "policy/readahead.h"

/* Beyond the wait for one other request, it earns 64 MB for each second: 0.4 of a disk's time. */
#define USUAL_WAIT_US 25000U
#define US_PER_SECTOR 8U
#define MAX_WAIT_US 500000U

/* Two matches in a row. One happens by chance too often among random reads. */
#define STREAMING_SCORE 3U

/* Small reads get up to four times their size per point, to this much: 32 KiB. */
#define SMALL_STEP_SECTORS 64U

/* Active streams are counted over periods of about two seconds. */
#define PERIOD_SHIFT 11

/* A stream changes pools every 4 MiB. A read that jumps across the border starts a new one. */
#define REGION_SHIFT 13

#define CHUNK_SECTORS ((u64)RC_CHUNK_BLOCKS * RC_BLOCK_SECTORS)

static u64 distance(const struct rc_read_stream *stream, u64 sector)
{
	return sector > stream->next ? sector - stream->next : stream->next - sector;
}

unsigned int rc_stream_pool_of(enum rc_readahead_mode mode, u64 sector)
{
	if (mode != RC_READAHEAD_CURSORS)
		return 0;
	return (sector >> REGION_SHIFT) * 0x9e3779b97f4a7c15ULL >> (64 - RC_POOL_BITS);
}

static struct rc_read_stream *nearest_stream(struct rc_stream_pool *pool, u64 sector)
{
	struct rc_read_stream *stream, *best = NULL;

	for (stream = pool->streams; stream < pool->streams + RC_POOL_STREAMS; stream++) {
		if (stream->next - sector + RC_NEAR_SECTORS > 2ULL * RC_NEAR_SECTORS ||
		    !stream->score)
			continue;
		if (!best || distance(stream, sector) < distance(best, sector) ||
		    (distance(stream, sector) == distance(best, sector) &&
		     stream->score > best->score))
			best = stream;
	}
	return best;
}

/* An unused stream, or else the least recently used, made blank. */
static struct rc_read_stream *recycle_stream(struct rc_stream_pool *pool)
{
	struct rc_read_stream *stream, *best = pool->streams;
	u16 longest = 0;

	for (stream = best; stream < pool->streams + RC_POOL_STREAMS && best->score; stream++) {
		u16 idle = pool->clock - stream->used;

		if (idle > longest || !stream->score) {
			longest = idle;
			best = stream;
		}
	}
	*best = (struct rc_read_stream){};
	return best;
}

static struct rc_read_stream *stream_at(struct rc_stream_pool *pool, u64 sector)
{
	struct rc_read_stream *stream = nearest_stream(pool, sector) ?: recycle_stream(pool);

	stream->used = ++pool->clock;
	return stream;
}

/* Reads that came out of order may have started a stream here already. */
void rc_readahead_adopt(struct rc_stream_pool *pool, const struct rc_read_stream *leaver)
{
	struct rc_read_stream *stream = stream_at(pool, leaver->next);

	stream->next = rc_max(stream->next, leaver->next);
	stream->ahead = rc_max(stream->ahead, leaver->ahead);
	stream->period = rc_max(stream->period, leaver->period);
	stream->score = rc_max(stream->score, leaver->score);
}

static void follow(struct rc_read_stream *stream, bool tolerant, const struct rc_read_event *event)
{
	u64 away = distance(stream, event->sector);
	u64 end = event->sector + event->sectors;

	if (stream->score && !away) {
		stream->score = rc_min(stream->score + !event->remainder, RC_MAX_SCORE);
		stream->next = end;
	} else if (stream->score && tolerant && away <= RC_NEAR_SECTORS) {
		stream->next = rc_max(stream->next, end);
	} else {
		stream->score = tolerant ? rc_max(stream->score / 2, 1) : 1;
		stream->next = end;
		stream->ahead = end;
	}
}

static u32 period_of(u64 now)
{
	return (now >> PERIOD_SHIFT) + 1;
}

u32 rc_census_add(struct rc_stream_census *census, u64 now)
{
	u32 period = period_of(now);

	/* A caller's clock may be a little behind that of the one before it. */
	if (period > census->period) {
		census->active_before = period == census->period + 1 ? census->active : 0;
		census->active = 0;
		census->period = period;
	}
	census->active = rc_min(census->active + 1, (u64)RC_STREAM_POOLS * RC_POOL_STREAMS);
	return rc_max(census->active, census->active_before);
}

static void advise(struct rc_read_stream *stream, const struct rc_read_event *event,
		   struct rc_read_advice *advice)
{
	u64 step = rc_max(event->sectors, rc_min(4ULL * event->sectors, SMALL_STEP_SECTORS));
	u64 window, start, end;

	advice->streaming = true;
	advice->uncounted = stream->period != period_of(event->now);
	stream->period = period_of(event->now);

	window = rc_min(stream->score * step, RC_MAX_WINDOW_SECTORS);
	window = rc_min(window, div64_u64(event->room, rc_max(event->active, 1)));
	start = rc_max(stream->ahead, stream->next);
	if ((start - stream->next) * 3 > window)
		return;

	end = rc_min(stream->next + window, start + event->allowed);
	if (end >= start + 2 * CHUNK_SECTORS)
		end -= end % CHUNK_SECTORS;
	if (end < start + event->sectors)
		return;

	advice->start = start;
	advice->end = end;
	stream->ahead = end;
}

void rc_readahead_note(struct rc_stream_pool *pool, enum rc_readahead_mode mode,
		       const struct rc_read_event *event, struct rc_read_advice *advice)
{
	struct rc_read_stream *stream = pool->streams;

	*advice = (struct rc_read_advice){};
	if (mode == RC_READAHEAD_OFF)
		return;
	if (mode == RC_READAHEAD_CURSORS)
		stream = stream_at(pool, event->sector);
	follow(stream, mode != RC_READAHEAD_SEQUENTIAL, event);

	advice->score = stream->score;
	if (stream->score >= STREAMING_SCORE)
		advise(stream, event, advice);
	if (rc_stream_pool_of(mode, stream->next) != rc_stream_pool_of(mode, event->sector)) {
		advice->leaver = *stream;
		stream->score = 0;
	}
}

u32 rc_readahead_note_wait(u32 mean_us, u64 us)
{
	return (7ULL * mean_us + rc_min(us, MAX_WAIT_US)) / 8;
}

/* The longer it waits for its turn at the arm, the more it must make of each. */
u64 rc_readahead_yielding(u32 mean_us)
{
	return RC_YIELDING_SECTORS + (u32)rc_excess(mean_us, USUAL_WAIT_US) / US_PER_SECTOR;
}
