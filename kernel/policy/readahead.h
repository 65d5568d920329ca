/* SPDX-License-Identifier: GPL-2.0 */
/* Read-ahead: finding streams among reads, and sizing their windows. All in sectors. */
#ifndef RC_POLICY_READAHEAD_H
#define RC_POLICY_READAHEAD_H

#include "portable.h"

/* Streams are kept in pools by address, so that readers need not share a lock. */
#define RC_POOL_BITS 6
#define RC_STREAM_POOLS (1U << RC_POOL_BITS)
#define RC_POOL_STREAMS 16U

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

struct rc_read_stream {
	u64 next; /* the expected offset */
	u64 ahead; /* read-ahead has been asked for up to here */
	u32 period; /* in which it was last counted as active */
	u16 score; /* 0 while unused */
	u16 used; /* by its pool's clock */
};

struct rc_stream_pool {
	u16 clock;
	struct rc_read_stream streams[RC_POOL_STREAMS];
};

/* The streams that are active, over all pools. */
struct rc_stream_census {
	u32 period;
	u32 active, active_before;
};

struct rc_read_event {
	u64 sector;
	u32 sectors;
	bool remainder; /* of a request that was split, which is no sign of a stream */
	u64 now; /* ms */
	u64 room; /* that all streams' windows may take up in the cache */
	u32 active; /* streams that share it */
	u64 allowed; /* that may be read ahead at this moment */
};

struct rc_read_advice {
	u64 start, end; /* to read ahead, if they differ */
	u32 score;
	bool streaming;
	bool uncounted; /* the stream is to be added to the census */
	struct rc_read_stream leaver; /* if it has a score, it now belongs in another pool */
};

/* The pool for a read at @sector, or for a stream that expects one there. */
unsigned int rc_stream_pool_of(enum rc_readahead_mode mode, u64 sector);

/* Feed it the reads that missed, and those that found data read ahead. */
void rc_readahead_note(struct rc_stream_pool *pool, enum rc_readahead_mode mode,
		       const struct rc_read_event *event, struct rc_read_advice *advice);
void rc_readahead_adopt(struct rc_stream_pool *pool, const struct rc_read_stream *leaver);

/* Count one more stream as active at @now, and return how many are. */
u32 rc_census_add(struct rc_stream_census *census, u64 now);

/* Add one more to @mean_us, the time that read-ahead takes at the origin. Returns the new mean. */
u32 rc_readahead_note_wait(u32 mean_us, u64 us);
/* The sectors that read-ahead may have at a disk that others need too. */
u64 rc_readahead_yielding(u32 mean_us);

#endif
