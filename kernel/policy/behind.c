// SPDX-License-Identifier: GPL-2.0
/*
 * Without a log every finished chunk goes, since the next FLUSH would write it
 * anyway. With one, holding is free and the file may yet be deleted, so only a
 * stream that is too long to hold goes, or one that is too costly to write twice.
 */

#include "policy/behind.h"

/* Concurrent writes finish their chunks out of order. A longer stream is allowed more of that. */
#define MIN_REORDER_CHUNKS 8U
#define MAX_REORDER_CHUNKS 128U

#define HOLD_FRACTION 8U

/* Logging a write is cheap if it takes the disk less than this part of the time to put it home. */
#define CHEAP_FRACTION 8U

static bool continues(const struct rc_write_stream *stream, u64 chunk)
{
	u64 reorder = rc_clamp(stream->chunks, MIN_REORDER_CHUNKS, MAX_REORDER_CHUNKS);

	return chunk + reorder >= stream->next_chunk && chunk <= stream->next_chunk + reorder;
}

/* The index of the longest stream that @chunk continues, or RC_WRITE_STREAMS. */
static unsigned int find(const struct rc_behind *behind, u64 chunk)
{
	unsigned int i, best = RC_WRITE_STREAMS;
	u64 longest = 0;

	for (i = 0; i < RC_WRITE_STREAMS; i++) {
		if (behind->streams[i].chunks > longest && continues(&behind->streams[i], chunk)) {
			longest = behind->streams[i].chunks;
			best = i;
		}
	}
	return best;
}

static struct rc_write_stream *recycle(struct rc_behind *behind)
{
	struct rc_write_stream *stream = behind->streams;
	unsigned int i;

	for (i = 1; i < RC_WRITE_STREAMS; i++) {
		if (behind->streams[i].used < stream->used)
			stream = &behind->streams[i];
	}
	*stream = (struct rc_write_stream){};
	return stream;
}

u64 rc_behind_note(struct rc_behind *behind, u64 chunk)
{
	unsigned int i = find(behind, chunk);
	struct rc_write_stream *stream = i < RC_WRITE_STREAMS ? &behind->streams[i] :
								recycle(behind);

	stream->next_chunk = rc_max(stream->next_chunk, chunk + 1);
	stream->used = ++behind->clock;
	return ++stream->chunks;
}

u64 rc_behind_length(const struct rc_behind *behind, u64 chunk)
{
	unsigned int i = find(behind, chunk);

	return i < RC_WRITE_STREAMS ? behind->streams[i].chunks : 0;
}

u64 rc_behind_threshold(bool logged, bool costly, u64 dirty_limit)
{
	if (!logged)
		return 1;
	if (costly)
		return RC_COSTLY_CHUNKS;
	return rc_max(dirty_limit / HOLD_FRACTION / RC_CHUNK_BLOCKS, RC_COSTLY_CHUNKS);
}

u32 rc_behind_spill_blocks(u64 bandwidth, u64 run_rate)
{
	return rc_clamp(div64_u64(bandwidth, run_rate * CHEAP_FRACTION), 1, RC_CHUNK_BLOCKS);
}
