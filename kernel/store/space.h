/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The account of the log's ring: what is free, what dirty versions keep alive, and
 * which blocks of the origin it may hold. Only the first call sleeps.
 */
#ifndef RC_SPACE_H
#define RC_SPACE_H

#include <linux/atomic.h>
#include <linux/spinlock.h>

#include "format/format.h"
#include "policy/pressure.h"
#include "store/filter.h"

/* A version pins the segment where its commit starts. Pin 0 means none. */
#define RC_SEGMENTS 64U
#define RC_PINS (2 * RC_SEGMENTS + 1)

/* Records may be cut this short, to keep reads from waiting behind them. */
#define RC_SHORT_RECORD 64U

struct rc_space {
	u64 ring_blocks;
	u64 segment_blocks;
	bool live; /* the log is open, so pins hold its space */
	atomic_long_t room; /* free blocks that no open block has been promised */

	spinlock_t lock; /* guards this group, but for the pins' counts */
	struct rc_log_pos head; /* of the next commit */
	struct rc_log_pos tail; /* as in the stamp */
	u64 settled; /* the commits before this lsn have no frozen blocks left */
	struct {
		atomic_long_t count;
		struct rc_log_pos first; /* commit that may be pinned */
	} pins[RC_PINS];

	struct rc_filter filter;
	u32 guards_seq; /* of the last commit that touched a guard block */
};

/* Begin an empty ring, as @stamp describes it. */
void rc_space_reset(struct rc_space *space, const struct rc_stamp *stamp);

static inline bool rc_space_half_full(struct rc_space *space)
{
	return atomic_long_read(&space->room) < (long)(space->ring_blocks / 2);
}

static inline bool rc_space_nearly_full(struct rc_space *space)
{
	return atomic_long_read(&space->room) < (long)(space->ring_blocks / 4);
}

static inline bool rc_space_spent(struct rc_space *space)
{
	return atomic_long_read(&space->room) <= 0;
}

/*
 * Every open block has been promised its place, so a commit never waits for writeback.
 * Returns how many promises were made: none, one, or with ample room, @spare more.
 */
u32 rc_space_promise(struct rc_space *space, enum rc_claimant claimant, u32 spare);
void rc_space_release(struct rc_space *space, u32 promises);
/* Would the room still be ample after @blocks more? */
bool rc_space_ample(struct rc_space *space, u64 blocks);

/* Is there space for a commit that has entries besides the promised blocks? */
bool rc_space_fits_fences(struct rc_space *space);

/*
 * The commit at the head is durable, and ends at @end. Of its blocks, @promised
 * were. Returns its pin, held @holders times.
 */
u8 rc_space_append(struct rc_space *space, u64 end, u64 promised, u64 holders);
void rc_space_settled(struct rc_space *space);
/* Someone else holds @pin too. */
void rc_space_pin_again(struct rc_space *space, u8 pin);
void rc_space_unpin(struct rc_space *space, u8 pin);

/* The next commit will touch blocks [@first, @end). */
void rc_space_note(struct rc_space *space, u64 first, u64 end);
/* Might replay write to any of them? */
bool rc_space_may_hold(struct rc_space *space, u64 first, u64 end);
/* Or to a guard block? Only for the one who moves the tail. */
bool rc_space_holds_guards(struct rc_space *space);

/*
 * If the log is filling, and has grown since *@seen, set in @pins those that
 * writeback should now release, and return true.
 */
bool rc_space_crowded(struct rc_space *space, u64 *seen, unsigned long *pins);
/* Set only those that hold the log's oldest few segments. */
void rc_space_eldest(struct rc_space *space, unsigned long *pins);

/* How far the tail could move, once the origin is flushed; and where the head is. */
struct rc_log_pos rc_space_needed(struct rc_space *space, u64 *head);
bool rc_space_worth_freeing(struct rc_space *space, bool idle);
/* The stamp now names @tail. */
void rc_space_free(struct rc_space *space, struct rc_log_pos tail);

u64 rc_space_used(struct rc_space *space);

#endif
