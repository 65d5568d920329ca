/* SPDX-License-Identifier: GPL-2.0 */
/* The life of a dirty version, from its first write to its last. Nothing here sleeps. */
#ifndef RC_DIRTY_H
#define RC_DIRTY_H

#include "policy/ages.h"
#include "policy/behind.h"
#include "policy/pressure.h"
#include "store.h"

struct rc_cache;

struct rc_dirty {
	atomic_long_t total; /* versions in any state but clean */
	atomic_long_t open, streaming, due, written; /* those in each of these states */
	atomic_long_t peak;

	spinlock_t lock; /* guards the rest; nests inside a shard's */
	struct rc_age_rules rules;
	struct rc_ages ages;
	struct rc_behind behind;
};

/* The versions that writeback has yet to send. */
static inline u64 rc_dirty_unwritten(struct rc_dirty *dirty)
{
	return rc_excess(atomic_long_read(&dirty->total), atomic_long_read(&dirty->written));
}

static inline unsigned long rc_dirty_kib(struct rc_dirty *dirty)
{
	return atomic_long_read(&dirty->total) * (RC_BLOCK_SIZE / 1024);
}

/* Unless it says otherwise, each needs the lock of the block's shard. */

/* Account for one more version, if the limits allow it. */
bool rc_dirty_charge(struct rc_cache *cache, struct rc_shard *shard, enum rc_claimant claimant);

/* Put a version on its shard's list for @state, one of OPEN to WRITTEN, or take it off. */
void rc_dirty_link(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block,
		   enum rc_state state);
void rc_dirty_unlink(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block);

/* If a commit has begun since the shard was last touched, freeze what belongs to it. */
void rc_dirty_catch_up(struct rc_cache *cache, struct rc_shard *shard);

/* Let an unlinked version go to the origin. @pin is its place in the log, or 0. */
void rc_dirty_settle(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block,
		     u8 pin);

/* The origin has taken an unlinked version into its write cache. */
void rc_dirty_written(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block);

/* End the dirty life of an unlinked version. If @durable, it may stay as a clean block. */
void rc_dirty_retire(struct rc_cache *cache, struct rc_shard *shard, struct rc_block *block,
		     bool durable);

/* Have a later commit take over from the one that holds @block. Takes the lock itself. */
void rc_dirty_log_again(struct rc_cache *cache, struct rc_block *block);

/* The birth of the oldest RC_DIRTY version, or U64_MAX. Takes the shards' locks itself. */
u64 rc_dirty_oldest(struct rc_cache *cache);

static inline struct rc_block *rc_oldest_in(struct rc_shard *shard)
{
	return rb_entry_safe(rb_first_cached(&shard->ageing), struct rc_block, age_node);
}

/* Sort a list of blocks by address. Needs no lock. */
void rc_sort_blocks(struct list_head *blocks);

#endif
