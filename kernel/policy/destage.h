/* SPDX-License-Identifier: GPL-2.0 */
/* How many scattered writes to leave in a disk's write cache, for a flush that reads can bear. */
#ifndef RC_POLICY_DESTAGE_H
#define RC_POLICY_DESTAGE_H

#include "portable.h"

/* A batch starts at the first, and the second is as good as no limit. */
#define RC_MIN_BATCH 2U
#define RC_MAX_BATCH 1024U

/* As much of a stream takes a spinning disk some 50 ms. */
#define RC_BATCH_BLOCKS 2048U

/* What a write cache has taken. */
struct rc_unflushed {
	u32 seeks; /* small writes */
	u64 blocks; /* of large ones */
};

struct rc_destage {
	u32 batch; /* the small writes between two flushes */
	u32 too_long; /* flushes in a row that were, although they had little to do */
	u64 retry_at; /* ms */
};

/* A flush took @us. Returns true if that was time for the seeks. */
bool rc_destage_note(struct rc_destage *destage, const struct rc_unflushed *covered, u64 us,
		     u64 now);

#endif
