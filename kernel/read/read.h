/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads (read.c), read-ahead (ahead.c), and the fills that bring the origin's data
 * into the cache (fill.c).
 */
#ifndef RC_READ_H
#define RC_READ_H

#include <linux/device-mapper.h>
#include <linux/ioprio.h>

#include "origin/origin.h"
#include "policy/readahead.h"
#include "store/store.h"

struct rc_fill;

struct rc_reader {
	struct rc_context *ctx;
	struct rc_origin *origin;
	struct rc_store *store;

	/* Set from above. */
	u64 ahead_room; /* sectors that read-ahead may take up */
	unsigned long fill_room; /* bytes for the fills themselves, without their data */
	bool rivalled; /* fsyncs or writers need the origin too */

	u32 active; /* streams, as the census last had it */
	u32 ahead_wait_us; /* what read-ahead has taken of late; races lose little */
	atomic_long_t fill_bytes; /* of that room */
	atomic_t ahead_blocks[2]; /* read-ahead at the origin; indexed by rc_is_idle() */

	spinlock_t lock; /* guards the census */
	struct rc_stream_census census;

	struct rc_locked_pool {
		spinlock_t lock;
		struct rc_stream_pool streams;
	} ____cacheline_aligned_in_smp pools[RC_STREAM_POOLS];
};

/* Is @ioprio of the class that a disk serves only while it has nothing else to do? */
static inline bool rc_is_idle(u16 ioprio)
{
	return IOPRIO_PRIO_CLASS(ioprio) == IOPRIO_CLASS_IDLE;
}

void rc_read_init(struct rc_reader *reader, struct rc_origin *origin, struct rc_store *store);

/* The map function for reads. Does not wait for I/O. */
int rc_read(struct rc_reader *reader, struct bio *bio);

/* Inside map: take only the first @sectors of @bio. dm sends the rest anew. */
static inline void rc_accept(struct bio *bio, unsigned int sectors)
{
	if (sectors < bio_sectors(bio))
		dm_accept_partial_bio(bio, sectors);
}

/* A read that needed the disk, or would have but for read-ahead. */
struct rc_miss {
	u64 first, end; /* blocks */
	u16 ioprio;
	bool remainder; /* of a bio that was split */
};

/* Tell the policies, and read ahead if they say so. Call without a shard's lock. */
void rc_read_note_miss(struct rc_reader *reader, const struct rc_miss *miss);

/* What was read ahead has been dropped. */
void rc_read_forget_streams(struct rc_reader *reader);

/* These need the shard's lock. Ranges are of blocks, and lie within one chunk. */

/* Returns NULL if memory is short. Submit the fill after dropping the lock. */
struct rc_fill *rc_fill_create(struct rc_reader *reader, struct rc_shard *shard, u64 first, u64 end,
			       u16 ioprio, bool ahead);
/* A fill of block @nr that a read of @ioprio may wait for, and in @end where its use ends. */
struct rc_fill *rc_fill_find(struct rc_shard *shard, u64 nr, u16 ioprio, u64 *end);
/* One bit for each block of @nr's chunk that some fill is bringing. */
u64 rc_fills_coming(struct rc_shard *shard, u64 nr);
enum rc_joined {
	RC_FILL_PARKED, /* the fill will complete the bio */
	RC_FILL_COPIED, /* the caller does */
	RC_FILL_FAILED, /* the bio is untouched, and the fill will not be found again */
};

/*
 * Have @fill supply the first @sectors of @bio. Sets @fresh to how many of those
 * blocks are read-ahead that no one asked for before.
 */
enum rc_joined rc_fill_join(struct rc_fill *fill, struct bio *bio, unsigned int sectors,
			    u64 *fresh);
/* The origin's data for this range, which may span chunks, is no longer current. */
void rc_fills_spoil(struct rc_shard *shard, u64 first, u64 end);
/* Move the blocks of finished fills into the index. */
void rc_fills_reap(struct rc_reader *reader, struct rc_shard *shard);

/* These take the locks themselves. @cause is the read that led to the fill. */
void rc_fill_submit(struct rc_fill *fill, struct bio *cause);
void rc_fills_reap_all(struct rc_reader *reader);
/* Make sure that no fill now under way adds to the cache. */
void rc_fills_abandon(struct rc_reader *reader);
/* Sleep until there are no fills. No reads may arrive. */
void rc_fills_wait(struct rc_reader *reader);

#endif
