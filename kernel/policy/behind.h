/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Write-behind: which finished chunks to write at once. A chunk is finished when
 * all its blocks have just been written, and it is not a rewrite.
 */
#ifndef RC_POLICY_BEHIND_H
#define RC_POLICY_BEHIND_H

#include "portable.h"

#define RC_WRITE_STREAMS 16U

/* Data that is overwritten within this time is being rewritten, and is worth holding. */
#define RC_REWRITE_MS 30000U

/* 1 MiB takes a spinning disk about as long as the seek that bypassing the log adds. */
#define RC_COSTLY_CHUNKS 4U

struct rc_behind {
	struct rc_write_stream {
		u64 next_chunk;
		u64 chunks;
		u64 used;
	} streams[RC_WRITE_STREAMS];
	u64 clock;
};

/* Note that @chunk is finished. Returns the length of its stream, in chunks. */
u64 rc_behind_note(struct rc_behind *behind, u64 chunk);
/* The length of the stream that @chunk would continue, or 0. */
u64 rc_behind_length(const struct rc_behind *behind, u64 chunk);

/*
 * The length from which a stream is written behind. @logged says that there is
 * a log, and @costly that it is on the origin's own disk.
 */
u64 rc_behind_threshold(bool logged, bool costly, u64 dirty_limit);

/*
 * Once the backlog is long, a log on the same disk only takes from the writers what they
 * are waiting for. The size from which their writes should then go home like streams.
 */
u32 rc_behind_spill_blocks(u64 bandwidth, u64 run_rate);

#endif
