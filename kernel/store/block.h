/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A struct rc_block is one version of one 4 KiB block. The index holds the
 * newest, which alone serves reads. A version that is on its way to the log or
 * the origin must not change, so a write then makes a newer one, which points
 * to it. A newer version has every sector that an older one has.
 */
#ifndef RC_BLOCK_H
#define RC_BLOCK_H

#include <linux/bio.h>
#include <linux/rbtree.h>

#include "base/units.h"

/*
 * With the log open, a write takes the whole path. Otherwise it starts at DIRTY.
 *
 *                                          +------ after a fault ------+
 *                                          v                           |
 *   OPEN ------> FROZEN ---> DIRTY ---> QUEUED <---> WRITING ---> WRITTEN ---> CLEAN
 *     |          ^    |        |        ^  ^  ^         |
 *     v          |    |        v        |  |  |         v
 *   STREAMING ---+    +-----> DUE ------+  |  +----- FAILED
 *     |                                    |
 *     +-------------- bypass --------------+
 *
 * On leaving FROZEN, a version is merged into its older one unless that is being
 * written, and so inherits its age and its place in the queue. An origin without
 * a write cache has no use for WRITTEN. A version in that state ends as soon as a
 * newer one may go to the origin.
 */
enum rc_state {
	RC_CLEAN, /* as on the origin; on the cold or the hot list */
	RC_OPEN, /* not yet logged */
	RC_STREAMING, /* open, and picked by write-behind */
	RC_FROZEN, /* part of the commit under way */
	RC_DIRTY, /* may go to the origin, once old enough */
	RC_DUE, /* dirty, and picked by write-behind */
	RC_WRITTEN, /* on the origin, but not flushed */
	/* The rest are on the lists of struct rc_writeback. */
	RC_QUEUED,
	RC_WRITING,
	RC_FAILED, /* could not be written; will be queued again */
};

enum rc_trouble {
	RC_NO_TROUBLE,
	RC_SUSPECT, /* was part of a write that failed, so is tried alone */
	RC_UNWRITABLE, /* failed alone */
};

#define RC_PAGE_BLOCK_BITS (PAGE_SHIFT - 12)
#define RC_PAGE_BLOCKS (1U << RC_PAGE_BLOCK_BITS)

/* 96 bytes on a 64-bit machine: 2.4% of the data. */
struct rc_block {
	/* Under the shard's lock. */
	struct rb_node node; /* in the index, unless shadowed */
	union {
		struct rb_node age_node; /* RC_DIRTY */
		struct rb_node sweep_node; /* if sorted; under the writeback lock */
		struct list_head list; /* otherwise */
	};
	u64 nr;
	struct page *page; /* may hold other blocks too: use the functions below */
	struct rc_block *older;
	u64 since; /* ms: when first dirtied, less any declustering; if clean, when last used */
	u32 written; /* ms: the last write, or 0 */
	u8 state;
	u8 valid; /* sector mask; writeback writes them all */
	u8 pin; /* the part of the log that holds this version, or 0 */
	bool shadowed : 1; /* there is a newer version */
	bool hot : 1; /* read again while cached */
	bool ahead : 1; /* read ahead, and not yet asked for */
	bool rewritten : 1; /* the last write replaced recent data */
	bool behind : 1; /* due as soon as it is logged */
	bool transient : 1; /* swap: not kept once written */
	bool heir : 1; /* took the place of a version that was not flushed */
	bool leads : 1; /* counts as a run of the backlog */

	/* Under the writeback lock. */
	union {
		u32 ticket; /* tells waiters whether it was queued before they came */
		u32 turn; /* while open, and under the shard's lock: see rc_dirty_refresh() */
	};
	u8 trouble : 2;
	bool awaited : 1;
	bool sorted : 1; /* in the sweep's tree */
	bool stream : 1; /* was queued by write-behind */

	/* Under the shard's lock again, and so apart from the bits above. */
	struct {
		bool doomed : 1; /* discarded before a commit; the origin has yet to follow */
		bool late : 1; /* must not bypass the log: see log/bypass.c */
	};

	u16 nid; /* of the page */
};

static inline struct rc_block *rc_first_block(struct list_head *list)
{
	return list_first_entry_or_null(list, struct rc_block, list);
}

/* Where in its page the block's data is. That follows from its own place: see pool.h. */
static inline unsigned int rc_block_offset(const struct rc_block *block)
{
	return (offset_in_page(block) / sizeof(*block) & (RC_PAGE_BLOCKS - 1)) * RC_BLOCK_SIZE;
}

static inline void *rc_block_data(const struct rc_block *block)
{
	return page_address(block->page) + rc_block_offset(block);
}

static inline void rc_block_clear(struct rc_block *block)
{
	memset(rc_block_data(block), 0, RC_BLOCK_SIZE);
}

static inline void rc_block_copy(struct rc_block *to, const struct rc_block *from)
{
	memcpy(rc_block_data(to), rc_block_data(from), RC_BLOCK_SIZE);
}

/* @bio must have a vector to spare. Contiguous memory shares one, and so makes one segment. */
static inline void rc_bio_add(struct bio *bio, struct page *page, unsigned int bytes,
			      unsigned int offset)
{
	WARN_ON_ONCE(bio_add_page(bio, page, bytes, offset) != bytes);
}

static inline void rc_block_add_to_bio(const struct rc_block *block, struct bio *bio,
				       unsigned int first, unsigned int sectors)
{
	rc_bio_add(bio, block->page, sectors << SECTOR_SHIFT,
		   rc_block_offset(block) + (first << SECTOR_SHIFT));
}

/* Copy up to @sectors between @block and @bio at @iter, stopping at the end of the block. */
static inline void rc_block_transfer(struct rc_block *block, struct bio *bio,
				     struct bvec_iter *iter, unsigned int sectors)
{
	unsigned int first = iter->bi_sector % RC_BLOCK_SECTORS;
	unsigned int bytes = min(sectors, RC_BLOCK_SECTORS - first) << SECTOR_SHIFT;
	sector_t end = iter->bi_sector + (bytes >> SECTOR_SHIFT);
	char *data = rc_block_data(block) + (first << SECTOR_SHIFT);

	while (bytes) {
		struct bio_vec bvec = bio_iter_iovec(bio, *iter);

		bvec.bv_len = min(bvec.bv_len, bytes);
		if (op_is_write(bio_op(bio)))
			memcpy_from_bvec(data, &bvec);
		else
			memcpy_to_bvec(&bvec, data);
		bio_advance_iter_single(bio, iter, bvec.bv_len);
		data += bvec.bv_len;
		bytes -= bvec.bv_len;
	}
	/* A segment may end inside a sector, which advancing rounds down. */
	iter->bi_sector = end;
}

#endif
