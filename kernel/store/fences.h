/* SPDX-License-Identifier: GPL-2.0 */
/* The sectors that discards and write-zeroes are at work on, or will be. Nothing here sleeps. */
#ifndef RC_FENCES_H
#define RC_FENCES_H

#include <linux/spinlock.h>

#include "base/units.h"
#include "policy/extents.h"

/* Users' range operations that are carried out together. */
#define RC_MAX_FENCES 32U

/* What is being discarded or zeroed, in one of two ways. Constant while any shard is fenced. */
struct rc_fences {
	/* Operations that have yet to complete. Writes to these wait. */
	struct rc_fence {
		sector_t start, end;
		bool zeroes;
	} fence[RC_MAX_FENCES];
	unsigned int count;

	/* Discards that completed before the last commit. Later writes only wait to go home. */
	struct rc_extents deferred;
};

#define rc_for_each_fence(pos, fences) \
	for (pos = (fences)->fence; pos < (fences)->fence + (fences)->count; pos++)

static inline unsigned int rc_fences_count(const struct rc_fences *fences)
{
	return fences->count + fences->deferred.count;
}

/* One of either kind. */
struct rc_fence rc_fence_at(const struct rc_fences *fences, unsigned int index);

/* Does one that holds writes, or one of either kind, touch blocks [@first, @end)? */
bool rc_fences_bar_writes(const struct rc_fences *fences, u64 first, u64 end);
bool rc_fences_touch(const struct rc_fences *fences, u64 first, u64 end);

/* What has been discarded, and not written since, but waits for a commit: see sync/discard.c. */
struct rc_noted {
	spinlock_t lock; /* nests inside a shard's; the set's two sums are also read without it */
	struct rc_extents set;

	/* Estimates of unlogged blocks, for the policies. */
	unsigned long dead; /* in the set */
	unsigned long doomed; /* that were, and wait for the origin's discard */
};

static inline u32 rc_noted_count(struct rc_noted *noted)
{
	/* A discard that is being noted has not completed, so whoever misses it came first. */
	return data_race(noted->set.count);
}

static inline u64 rc_noted_blocks(struct rc_noted *noted)
{
	/* As above. */
	return rc_block_after(data_race(noted->set.sectors));
}

/* A filesystem soon reuses what it has freed, and such a write shrinks only the notes. */
static inline u64 rc_noted_dead(struct rc_noted *noted)
{
	return rc_min(READ_ONCE(noted->dead), rc_noted_blocks(noted));
}

/* Sectors [@start, @end) are about to get contents that count. */
void rc_noted_revoke(struct rc_noted *noted, sector_t start, sector_t end);
bool rc_noted_touch(struct rc_noted *noted, u64 nr);

#endif
