// SPDX-License-Identifier: GPL-2.0
/*
 * A stream earns a point for each read exactly where it was expected, and its
 * window grows with the score. The window is topped up when two thirds are used,
 * so that read-ahead reaches the disk in large pieces, before the reader waits.
 */

#include "policy/readahead.h"

/* Two matches in a row. One happens by chance too often among random reads. */
#define STREAMING_SCORE 3U

/* Small reads get up to four times their size per point, to this much: 32 KiB. */
#define SMALL_STEP_SECTORS 64U

/* Active streams are counted over periods of about two seconds. */
#define PERIOD_SHIFT 11

#define CHUNK_SECTORS ((u64)RC_CHUNK_BLOCKS * RC_BLOCK_SECTORS)

static u64 distance(const struct rc_read_stream *stream, u64 sector)
{
	return sector > stream->next ? sector - stream->next : stream->next - sector;
}

static u16 *bucket_of(struct rc_readahead *ra, u64 sector)
{
	u64 hash = (sector / RC_NEAR_SECTORS) * 0x9e3779b97f4a7c15ULL;

	return &ra->buckets[(hash >> 40) % RC_READ_STREAMS];
}

/* Take a stream out of its hash chain and the LRU ring. */
static void unlink_stream(struct rc_readahead *ra, u16 index)
{
	struct rc_read_stream *stream = &ra->streams[index];
	u16 *link = bucket_of(ra, stream->next);

	while (*link != index)
		link = &ra->streams[*link].chain;
	*link = stream->chain;
	ra->streams[stream->newer].older = stream->older;
	ra->streams[stream->older].newer = stream->newer;
}

static void link_stream(struct rc_readahead *ra, u16 index)
{
	struct rc_read_stream *stream = &ra->streams[index];
	u16 *bucket = bucket_of(ra, stream->next);

	stream->chain = *bucket;
	*bucket = index;
	stream->newer = 0;
	stream->older = ra->streams[0].older;
	ra->streams[stream->older].newer = index;
	ra->streams[0].older = index;
}

static u16 nearest_stream(struct rc_readahead *ra, u64 sector)
{
	u64 least = RC_NEAR_SECTORS + 1, probe;
	u16 index, best = 0;

	for (probe = rc_excess(sector, RC_NEAR_SECTORS); probe <= sector + RC_NEAR_SECTORS;
	     probe += RC_NEAR_SECTORS) {
		for (index = *bucket_of(ra, probe); index; index = ra->streams[index].chain) {
			u64 away = distance(&ra->streams[index], sector);

			if (away < least || (away == least && best &&
					     ra->streams[index].score > ra->streams[best].score)) {
				least = away;
				best = index;
			}
		}
	}
	return best;
}

/* The stream of a read at @sector, unlinked. It is a blank one if none is near. */
static u16 take_stream(struct rc_readahead *ra, u64 sector)
{
	u16 index = nearest_stream(ra, sector);

	if (index) {
		unlink_stream(ra, index);
		return index;
	}
	if (ra->used < RC_READ_STREAMS)
		return ++ra->used;

	index = ra->streams[0].newer;
	unlink_stream(ra, index);
	ra->streams[index] = (struct rc_read_stream){};
	return index;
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

/* Count @stream as active, and return how many are. */
static u32 count_active(struct rc_readahead *ra, struct rc_read_stream *stream, u64 now)
{
	u32 period = (now >> PERIOD_SHIFT) + 1;

	if (period != ra->period) {
		ra->active_before = period == ra->period + 1 ? ra->active : 0;
		ra->active = 0;
		ra->period = period;
	}
	if (stream->period != period) {
		stream->period = period;
		ra->active = rc_min(ra->active + 1, RC_READ_STREAMS);
	}
	return rc_max(rc_max(ra->active, ra->active_before), 1);
}

static struct rc_read_advice advise(struct rc_readahead *ra, struct rc_read_stream *stream,
				    const struct rc_read_event *event)
{
	struct rc_read_advice advice = { .score = stream->score };
	u64 step = rc_max(event->sectors, rc_min(4ULL * event->sectors, SMALL_STEP_SECTORS));
	u64 window, start, end;

	if (stream->score < STREAMING_SCORE)
		return advice;
	advice.streaming = true;

	window = rc_min(stream->score * step, RC_MAX_WINDOW_SECTORS);
	window = rc_min(window, div64_u64(event->room, count_active(ra, stream, event->now)));
	start = rc_max(stream->ahead, stream->next);
	if ((start - stream->next) * 3 > window)
		return advice;

	end = rc_min(stream->next + window, start + event->allowed);
	if (end >= start + 2 * CHUNK_SECTORS)
		end -= end % CHUNK_SECTORS;
	if (end < start + event->sectors)
		return advice;

	advice.start = start;
	advice.end = end;
	stream->ahead = end;
	return advice;
}

struct rc_read_advice rc_readahead_note(struct rc_readahead *ra, enum rc_readahead_mode mode,
					const struct rc_read_event *event)
{
	struct rc_read_stream *stream = &ra->only;
	u16 index;

	switch (mode) {
	case RC_READAHEAD_CURSORS:
		index = take_stream(ra, event->sector);
		stream = &ra->streams[index];
		follow(stream, true, event);
		link_stream(ra, index);
		break;
	case RC_READAHEAD_SLOWDOWN:
	case RC_READAHEAD_SEQUENTIAL:
		follow(stream, mode == RC_READAHEAD_SLOWDOWN, event);
		break;
	case RC_READAHEAD_OFF:
		return (struct rc_read_advice){};
	}
	return advise(ra, stream, event);
}
