/* SPDX-License-Identifier: GPL-2.0 */
/* Read-ahead: finding streams among reads, and sizing their windows. All in sectors. */
#ifndef RC_POLICY_READAHEAD_H
#define RC_POLICY_READAHEAD_H

#include "portable.h"

#define RC_READ_STREAMS 512U
#define RC_MAX_SCORE 127U

/* A read within 64 KiB of the expected offset belongs to the stream. */
#define RC_NEAR_SECTORS 128U

/* 4 MiB: long enough that seeking between streams costs a spinning disk a third of its time. */
#define RC_MAX_WINDOW_SECTORS 8192U

/* How much read-ahead may be at the origin while random reads are about: 512 KiB. */
#define RC_YIELDING_SECTORS 1024U

enum rc_readahead_mode {
	RC_READAHEAD_CURSORS,
	RC_READAHEAD_SLOWDOWN,
	RC_READAHEAD_SEQUENTIAL,
	RC_READAHEAD_OFF,
};

/* Links are indexes into the pool. Stream 0 heads the LRU ring, and ends the hash chains. */
struct rc_read_stream {
	u64 next; /* the expected offset */
	u64 ahead; /* read-ahead has been asked for up to here */
	u32 period; /* in which it was last counted as active */
	u16 score; /* 0 while unused */
	u16 chain;
	u16 newer, older;
};

struct rc_readahead {
	struct rc_read_stream streams[1 + RC_READ_STREAMS];
	u16 buckets[RC_READ_STREAMS];
	u16 used;
	struct rc_read_stream only; /* of the modes without a pool */
	u32 period;
	u16 active, active_before;
};

struct rc_read_event {
	u64 sector;
	u32 sectors;
	bool remainder; /* of a request that was split, which is no sign of a stream */
	u64 now; /* ms */
	u64 room; /* that all streams' windows may take up in the cache */
	u64 allowed; /* that may be read ahead at this moment */
};

struct rc_read_advice {
	u64 start, end; /* to read ahead, if they differ */
	u32 score;
	bool streaming;
};

/* Feed it the reads that missed, and those that found data read ahead. */
struct rc_read_advice rc_readahead_note(struct rc_readahead *ra, enum rc_readahead_mode mode,
					const struct rc_read_event *event);

#endif
