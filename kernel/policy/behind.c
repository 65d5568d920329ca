// SPDX-License-Identifier: GPL-2.0
/*
 * Without a log every finished chunk goes, since the next FLUSH would write it
 * anyway. With one, holding is free and the file may yet be deleted, so only a
 * stream that is too long to hold goes, or one that is too costly to write twice.
 */

#include "policy/behind.h"

/* Concurrent writes finish their chunks a little out of order. */
#define REORDER_CHUNKS 8U

#define HOLD_FRACTION 8U

/* Logging a write is cheap if it takes the disk less than this part of the time to put it home. */
#define CHEAP_FRACTION 8U

static bool continues(const struct rc_write_stream *stream, u64 chunk)
{
	return stream->chunks && chunk + REORDER_CHUNKS >= stream->next_chunk &&
	       chunk <= stream->next_chunk + REORDER_CHUNKS;
}

u64 rc_behind_note(struct rc_behind *behind, u64 chunk)
{
	struct rc_write_stream *stream = behind->streams;
	unsigned int i;

	for (i = 0; i < RC_WRITE_STREAMS && !continues(&behind->streams[i], chunk); i++) {
		if (behind->streams[i].used < stream->used)
			stream = &behind->streams[i];
	}
	if (i < RC_WRITE_STREAMS)
		stream = &behind->streams[i];
	else
		*stream = (struct rc_write_stream){};

	stream->next_chunk = rc_max(stream->next_chunk, chunk + 1);
	stream->used = ++behind->clock;
	return ++stream->chunks;
}

u64 rc_behind_length(const struct rc_behind *behind, u64 chunk)
{
	unsigned int i;

	for (i = 0; i < RC_WRITE_STREAMS; i++) {
		if (continues(&behind->streams[i], chunk))
			return behind->streams[i].chunks;
	}
	return 0;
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
