/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The pool holds all memory of a cache's blocks, in whole pages, and keeps it below a limit.
 *
 *   frame   the struct rc_blocks that share a page of data: 1, 4 or 16, side by side
 *   sheet   a page of frames. A slab would not say how much a few survivors keep in use
 *   vacant  a frame without a page
 *   blank   a block with memory and no contents
 *   loose   a blank that the pool keeps, because its page has others in use
 *
 * A page goes back to the system with its last block, and a sheet with its last frame.
 * Nothing here sleeps, but for rc_pool_init().
 */
#ifndef RC_POOL_H
#define RC_POOL_H

#include <linux/spinlock.h>

#include "store/block.h"

/*
 * Memory is asked for in runs of 32 KiB, the most that the kernel does not call costly.
 * A disk that takes 30 segments then gets requests of 960 KiB.
 */
#define RC_RUN_BLOCKS 8U

struct rc_loose {
	struct list_head blocks; /* the latest first */
	unsigned long count;
};

struct rc_pool {
	spinlock_t lock; /* guards the rest, whose counts may be read without it */
	struct list_head sheets; /* those with vacant frames, the latest first */
	struct list_head reserve;
	struct rc_loose *loose; /* by node */
	unsigned long frames, nr_vacant, nr_loose, nr_reserved;

	/* Often read, and not written in a cache that is full. */
	unsigned long pages ____cacheline_aligned_in_smp; /* of data, and sheets */
	unsigned long limit;
	bool reserve_short;
	u64 no_runs_until; /* ms; needs no lock */
};

/* A page or a sheet that is being emptied. It stays until @held goes to rc_pool_give(). */
struct rc_isolated {
	struct rc_block *first;
	unsigned int count;
	struct list_head held; /* those of its blocks that no one uses */
	unsigned int nr_held;
};

/* The pool must be zeroed first, and can be destroyed after a failed init. */
int rc_pool_init(struct rc_pool *pool);
void rc_pool_destroy(struct rc_pool *pool);

/* Returns how many blocks fit, the reserve aside. Frees nothing. */
unsigned long rc_pool_set_limit(struct rc_pool *pool, u64 bytes);

static inline bool rc_pool_over_limit(struct rc_pool *pool)
{
	return READ_ONCE(pool->pages) > READ_ONCE(pool->limit);
}

/* Should a block that is no longer used come back at once? */
static inline bool rc_pool_needs_blocks(struct rc_pool *pool)
{
	return READ_ONCE(pool->reserve_short) || rc_pool_over_limit(pool);
}

/* The blocks that have been handed out. */
unsigned long rc_pool_blocks(struct rc_pool *pool);

/* Has the system had contiguous memory of late? */
static inline bool rc_pool_finds_runs(struct rc_pool *pool)
{
	return rc_now_ms() >= READ_ONCE(pool->no_runs_until);
}

/* These add up to @count blanks to the end of @list, and return how many. */
unsigned int rc_pool_grow(struct rc_pool *pool, struct list_head *list, unsigned int count);
/* Those of node @nid come first. */
unsigned int rc_pool_take_loose(struct rc_pool *pool, int nid, struct list_head *list,
				unsigned int count);
/* These add one. The second may exceed the limit, in order to free more. */
bool rc_pool_take_reserved(struct rc_pool *pool, struct list_head *list);
bool rc_pool_borrow(struct rc_pool *pool, struct list_head *list);

/* Empties @list. Returns how many pages the system got back. */
unsigned int rc_pool_give(struct rc_pool *pool, struct list_head *list);

/* These fail unless there is room elsewhere for all that the page or sheet holds. */
bool rc_pool_isolate_page(struct rc_pool *pool, int nid, struct rc_isolated *isolated);
bool rc_pool_isolate_sheet(struct rc_pool *pool, struct rc_isolated *isolated);

unsigned long rc_pool_sheets(struct rc_pool *pool);
/* Are there more vacant frames than the few that are not worth any copying? */
bool rc_pool_wastes_sheets(struct rc_pool *pool);

#endif
