/* SPDX-License-Identifier: GPL-2.0 */
/* How many scattered writes to leave in a disk's write cache, for a flush that reads can bear. */
#ifndef RC_POLICY_DESTAGE_H
#define RC_POLICY_DESTAGE_H

#include "portable.h"

/* A batch of this many writes is as good as no limit. */
#define RC_MAX_BATCH 1024U

/* Starts zeroed, and so asks for a flush of nothing, to learn what that takes. */
struct rc_destage {
	u32 batch; /* the writes between two flushes */
	u32 least_us; /* the quickest flush so far */
	u64 retry_at; /* ms */
};

/* A flush that covered @seeks writes took @us. Returns the part of that which they cost. */
u64 rc_destage_note(struct rc_destage *destage, u32 seeks, u64 us, u64 now);

#endif
