// SPDX-License-Identifier: GPL-2.0
/*
 * Chunks that lie a whole turn of the table apart share a slot. Its low half has a bit for
 * each of 16 such turns. Its high half says when the last of them was logged, in ticks of a
 * small part of the ring. Once the tail has passed that tick, the slot is as good as empty.
 *
 * Ticks wrap, so an old slot seems in use for a while. That only logs what need not be.
 */

#include <linux/bitops.h>
#include <linux/log2.h>
#include <linux/sched.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "portable.h"
#include "store/filter.h"

/* Two bytes or less for each block of the cache, which tells apart 256 times its size. */
#define BLOCKS_PER_SLOT 2U

#define TURN_BITS 16U
#define ALL_TURNS (BIT(TURN_BITS) - 1)

/* A ring is shorter than this. */
#define RING_TICKS 4096U

int rc_filter_alloc(struct rc_filter *filter, u64 blocks)
{
	unsigned long nr_slots = blocks ? rounddown_pow_of_two(blocks / BLOCKS_PER_SLOT) : 0;
	u32 *slots = NULL;

	if (nr_slots == filter->nr_slots)
		return 0;
	if (nr_slots) {
		slots = kvcalloc(nr_slots, sizeof(*slots), GFP_KERNEL);
		if (!slots)
			return -ENOMEM;
	}
	kvfree(filter->slots);
	filter->slots = slots;
	filter->nr_slots = nr_slots;
	return 0;
}

void rc_filter_reset(struct rc_filter *filter, u64 ring_blocks, u64 tail_lsn)
{
	size_t bytes = rc_filter_bytes(filter), done;

	for (done = 0; done < bytes; done += SZ_1M) {
		memset((char *)filter->slots + done, 0, rc_min(bytes - done, SZ_1M));
		cond_resched();
	}
	filter->tick_shift = fls64(ring_blocks / RING_TICKS);
	rc_filter_move_tail(filter, tail_lsn);
}

void rc_filter_move_tail(struct rc_filter *filter, u64 lsn)
{
	WRITE_ONCE(filter->tail, (u16)(lsn >> filter->tick_shift));
}

static u32 *slot_of(const struct rc_filter *filter, u64 chunk)
{
	return &filter->slots[chunk & (filter->nr_slots - 1)];
}

/* The turns that the log may hold of @chunk's slot. */
static u32 turns_in(const struct rc_filter *filter, u64 chunk)
{
	/* Pairs with rc_filter_add(). Against an older tail, a new tick could seem long past. */
	u32 slot = smp_load_acquire(slot_of(filter, chunk));
	u16 lead = (slot >> TURN_BITS) - READ_ONCE(filter->tail);

	return lead <= RING_TICKS ? slot & ALL_TURNS : 0;
}

/* The turns of all chunks from @chunk to @last that share its slot. */
static u32 turns_of(const struct rc_filter *filter, u64 chunk, u64 last)
{
	if (last - chunk >= filter->nr_slots)
		return ALL_TURNS;
	return BIT((chunk >> ilog2(filter->nr_slots)) % TURN_BITS);
}

void rc_filter_add(struct rc_filter *filter, u64 lsn, u64 first, u64 end)
{
	u32 tick = (u16)(lsn >> filter->tick_shift);
	u64 chunk = first / RC_CHUNK_BLOCKS, last = (end - 1) / RC_CHUNK_BLOCKS;
	u64 stop = rc_min(last + 1, chunk + filter->nr_slots);

	for (; chunk < stop; chunk++) {
		u32 turns = turns_in(filter, chunk) | turns_of(filter, chunk, last);

		/* Pairs with turns_in(). */
		smp_store_release(slot_of(filter, chunk), tick << TURN_BITS | turns);
	}
}

bool rc_filter_has(const struct rc_filter *filter, u64 first, u64 end)
{
	u64 chunk = first / RC_CHUNK_BLOCKS, last = (end - 1) / RC_CHUNK_BLOCKS;
	u64 stop = rc_min(last + 1, chunk + filter->nr_slots);

	for (; chunk < stop; chunk++) {
		if (turns_in(filter, chunk) & turns_of(filter, chunk, last))
			return true;
	}
	return false;
}
