/* SPDX-License-Identifier: GPL-2.0 */
/* Writes: copying them into the cache (write.c), and deciding when they may (admit.c, flow.c). */
#ifndef RC_ADMIT_H
#define RC_ADMIT_H

#include <linux/bio.h>
#include <linux/workqueue.h>

#include "read/read.h"
#include "sync/sync.h"

/* Each kind of writer has its own lane, so that no stream gets ahead of an fsync. */
enum {
	RC_FLOW_LANE,
	RC_FIRST_LANE, /* then one for each claimant */
	RC_NR_LANES = RC_FIRST_LANE + RC_URGENT + 1,
};

struct rc_lane {
	struct bio_list held;
	unsigned int nr_held; /* includes the one that the worker has in hand */
	unsigned int held_blocks;
	struct rc_share share; /* of the origin's time, for passing bulk writes */
	u64 next_us; /* no new blocks are dirtied before this; 0 if long past */
	u64 blocked_since; /* ms: when the first held write last advanced; 0 if none waits */
	u32 passes; /* as those of struct rc_admit were then; only for the worker */
};

struct rc_admit {
	struct rc_context *ctx;
	struct rc_store *store;
	struct rc_dirty *dirty;
	struct rc_reader *reader;
	struct rc_writeback *wb;
	struct rc_log *log;
	struct rc_sync *sync;

	/* Guards the next four, and the counts of held writes. These are also read without it. */
	spinlock_t lock;
	struct rc_lane lanes[RC_NR_LANES];
	unsigned int held_direct; /* held writes of that class, in any lane */
	u32 passes; /* writes that took room from a lower lane; wraps */
	struct rc_behind arrivals;
	struct delayed_work work;
};

enum rc_write_result {
	RC_WRITE_DONE,
	RC_WRITE_NO_ROOM,
	RC_WRITE_NO_MEMORY,
};

struct rc_write_attempt {
	bool may_grow; /* may dirty more blocks, rather than only overwrite */
	bool held; /* has had to wait */
	bool spills; /* goes home like a stream, rather than to the log */
	enum rc_claimant claimant;
	unsigned int grown; /* out: how many it did dirty */
	unsigned int runs; /* out: how many of those start a run */
	bool streams; /* out: it finished a chunk of a stream */
};

/* Copy as much of the bio's rest into the cache as may be. Never sleeps. */
enum rc_write_result rc_write_copy(struct rc_admit *admit, struct bio *bio,
				   struct rc_write_attempt *attempt);

/* preflush.c: must this write fail, lest it be the payload of a PREFLUSH that did? */
bool rc_may_follow_failed_flush(struct rc_sync *sync, struct bio *bio);
/* Does a bulk write belong in the lane of flowing streams? Must the first one there wait? */
bool rc_flow_takes(struct rc_admit *admit, struct bio *bio);
bool rc_flow_holds(struct rc_admit *admit, struct bio *bio, u64 held_blocks);
/* Should a bulk write that is no stream go home like one? */
bool rc_flow_spills(struct rc_admit *admit, struct bio *bio);

void rc_admit_init(struct rc_admit *admit, struct rc_reader *reader, struct rc_sync *sync);

/* The map function for writes. Does not sleep. */
void rc_admit_write(struct rc_admit *admit, struct bio *bio);

/* There may be room now. Safe in any context. */
void rc_admit_kick(struct rc_admit *admit);

#endif
