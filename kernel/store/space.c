// SPDX-License-Identifier: GPL-2.0
/*
 * Descriptors are not promised in advance. They come out of a reserve that covers
 * two commits, the one under way and the next: after those the room is spent, no
 * block can be opened, and there is nothing to commit until space is freed.
 */

#include <linux/bitmap.h>

#include "store/space.h"

/* Writeback starts when half the log is needed, and frees it down to three eighths. */
#define CROWDED_EIGHTHS 4U
#define RELIEVED_EIGHTHS 3U
/* When it is nearly full, this part goes first. */
#define ELDEST_FRACTION 16U

/* With this part of the log free, no claimant is near its floor. */
#define AMPLE_FRACTION 8U

/* For the entries of discards and zeroes, which fit even when the log is full. */
#define FENCE_RESERVE 16

/* The most that one commit needs: short records, and one more at the ring's end. */
static long max_descriptors(const struct rc_space *space)
{
	return (long)(space->ring_blocks / RC_SHORT_RECORD) + 4;
}

void rc_space_reset(struct rc_space *space, const struct rc_stamp *stamp)
{
	u64 ring_blocks = stamp->ring_blocks;

	spin_lock(&space->lock);
	space->ring_blocks = ring_blocks;
	space->segment_blocks = DIV_ROUND_UP_ULL(ring_blocks, RC_SEGMENTS);
	space->head = stamp->tail;
	space->tail = space->head;
	space->settled = space->head.lsn;
	space->guards_seq = space->head.seq - 1;
	spin_unlock(&space->lock);
	atomic_long_set(&space->room, ring_blocks - 2 * max_descriptors(space) - FENCE_RESERVE);
	rc_filter_reset(&space->filter, ring_blocks, stamp->tail.lsn);
}

static bool is_ample(const struct rc_space *space, long room)
{
	return room > (long)(space->ring_blocks / AMPLE_FRACTION);
}

bool rc_space_ample(struct rc_space *space, u64 blocks)
{
	return is_ample(space, atomic_long_read(&space->room) - (long)blocks);
}

u32 rc_space_promise(struct rc_space *space, enum rc_claimant claimant, u32 spare)
{
	long floor = rc_pressure_log_floor(space->ring_blocks, claimant);
	long room = atomic_long_read(&space->room), promises;

	do {
		if (room <= floor)
			return 0;
		promises = is_ample(space, room - spare) ? 1 + spare : 1;
	} while (!atomic_long_try_cmpxchg(&space->room, &room, room - promises));
	return promises;
}

void rc_space_release(struct rc_space *space, u32 promises)
{
	atomic_long_add(promises, &space->room);
}

bool rc_space_fits_fences(struct rc_space *space)
{
	return atomic_long_read(&space->room) > -max_descriptors(space) - FENCE_RESERVE;
}

static u64 segment_of(const struct rc_space *space, u64 lsn)
{
	return div64_u64(lsn, space->segment_blocks);
}

static u8 pin_of(u64 segment)
{
	return 1 + segment % (RC_PINS - 1);
}

u8 rc_space_append(struct rc_space *space, u64 end, u64 promised, u64 holders)
{
	u8 pin = pin_of(segment_of(space, space->head.lsn));

	atomic_long_sub(end - space->head.lsn - promised, &space->room);
	spin_lock(&space->lock);
	if (!atomic_long_fetch_add(holders, &space->pins[pin].count))
		space->pins[pin].first = space->head;
	space->head.lsn = end;
	space->head.seq++;
	spin_unlock(&space->lock);
	return pin;
}

void rc_space_settled(struct rc_space *space)
{
	spin_lock(&space->lock);
	space->settled = space->head.lsn;
	spin_unlock(&space->lock);
}

void rc_space_pin_again(struct rc_space *space, u8 pin)
{
	atomic_long_inc(&space->pins[pin].count);
}

void rc_space_unpin(struct rc_space *space, u8 pin)
{
	if (pin)
		WARN_ON_ONCE(atomic_long_dec_return(&space->pins[pin].count) < 0);
}

void rc_space_note(struct rc_space *space, u64 first, u64 end)
{
	unsigned int i;

	rc_filter_add(&space->filter, space->head.lsn, first, end);
	for (i = 0; i < RC_GUARD_BLOCKS; i++) {
		if (first <= rc_guard_block(i) && rc_guard_block(i) < end)
			WRITE_ONCE(space->guards_seq, space->head.seq);
	}
}

bool rc_space_holds_guards(struct rc_space *space)
{
	return (s32)(READ_ONCE(space->guards_seq) - (u32)space->tail.seq) >= 0;
}

bool rc_space_may_hold(struct rc_space *space, u64 first, u64 end)
{
	/* The guard blocks change only through the log, or replay would not know them again. */
	return first <= rc_guard_block(RC_GUARD_BLOCKS - 1) ||
	       rc_filter_has(&space->filter, first, end);
}

static struct rc_log_pos needed_locked(struct rc_space *space)
{
	u64 segment, last;

	if (space->tail.lsn == space->head.lsn)
		return space->head;
	last = segment_of(space, space->head.lsn);
	for (segment = segment_of(space, space->tail.lsn); segment <= last; segment++) {
		if (atomic_long_read_acquire(&space->pins[pin_of(segment)].count))
			return space->pins[pin_of(segment)].first;
	}
	return space->head;
}

struct rc_log_pos rc_space_needed(struct rc_space *space, u64 *head)
{
	struct rc_log_pos needed;

	spin_lock(&space->lock);
	needed = needed_locked(space);
	*head = space->head.lsn;
	spin_unlock(&space->lock);
	return needed;
}

static void pins_between(const struct rc_space *space, u64 first, u64 last, unsigned long *pins)
{
	u64 segment;

	bitmap_zero(pins, RC_PINS);
	for (segment = segment_of(space, first); segment <= segment_of(space, last); segment++)
		__set_bit(pin_of(segment), pins);
}

bool rc_space_crowded(struct rc_space *space, u64 *seen, unsigned long *pins)
{
	u64 eighth = space->ring_blocks / 8, oldest;
	bool crowded;

	spin_lock(&space->lock);
	oldest = needed_locked(space).lsn;
	crowded = *seen != space->settled &&
		  rc_excess(space->settled, oldest) > CROWDED_EIGHTHS * eighth;
	*seen = space->settled;
	spin_unlock(&space->lock);
	if (!crowded)
		return false;

	pins_between(space, oldest, *seen - RELIEVED_EIGHTHS * eighth, pins);
	return true;
}

void rc_space_eldest(struct rc_space *space, unsigned long *pins)
{
	u64 head, oldest = rc_space_needed(space, &head).lsn;

	pins_between(space, oldest, oldest + space->ring_blocks / ELDEST_FRACTION, pins);
}

/* A checkpoint costs a flush and a seek, so it waits for a good part of the log. */
bool rc_space_worth_freeing(struct rc_space *space, bool idle)
{
	long eighth = space->ring_blocks / 8;
	u64 gain;

	spin_lock(&space->lock);
	gain = needed_locked(space).lsn - space->tail.lsn;
	spin_unlock(&space->lock);
	return gain >= eighth || (gain && (idle || atomic_long_read(&space->room) < eighth));
}

void rc_space_free(struct rc_space *space, struct rc_log_pos tail)
{
	spin_lock(&space->lock);
	rc_filter_move_tail(&space->filter, tail.lsn);
	/* Fully ordered: the head moves into the new room only after the filter's tail has moved. */
	atomic_long_add_return(tail.lsn - space->tail.lsn, &space->room);
	space->tail = tail;
	spin_unlock(&space->lock);
}

u64 rc_space_used(struct rc_space *space)
{
	u64 used;

	spin_lock(&space->lock);
	used = space->head.lsn - space->tail.lsn;
	spin_unlock(&space->lock);
	return used;
}
