/* SPDX-License-Identifier: GPL-2.0 */
/* The life of a dirty version, from its first write to its last. Nothing here sleeps. */
#ifndef RC_DIRTY_H
#define RC_DIRTY_H

#include "policy/ages.h"
#include "policy/backlog.h"
#include "policy/behind.h"
#include "policy/pressure.h"
#include "store/space.h"
#include "store/store.h"

/* Set in an epoch whose commit includes the streaming blocks. The other bits count. */
#define RC_EPOCH_STREAMS 1U

struct rc_dirty {
	struct rc_context *ctx;
	struct rc_store *store;

	/* Set from above, and read a word at a time. Beyond the limits, writers wait. */
	struct rc_limits limits;
	struct rc_backlog bound;
	u64 behind_chunks; /* the length from which a stream is written behind */
	u64 lead_ms; /* by which writeback must be ahead of max_age */
	u32 epoch; /* see rc_dirty_catch_up() */
	unsigned int held, held_blocks; /* writes that wait for room */
	bool carrying; /* rc_dirty_log_again() has left something for the next commit */
	bool starved; /* one of them waits because the system has no memory */

	atomic_long_t total ____cacheline_aligned_in_smp; /* versions in any state but clean */
	atomic_long_t open, streaming, frozen, due, written; /* those in each of these states */
	atomic_long_t runs; /* see struct rc_backlog */
	atomic_long_t peak;
	struct rc_space space;

	spinlock_t lock; /* guards the rest; nests inside a shard's */
	struct rc_age_rules rules;
	struct rc_ages ages;
	struct rc_behind behind;
};

void rc_dirty_init(struct rc_dirty *dirty, struct rc_store *store);

static inline bool rc_dirty_awaited(struct rc_dirty *dirty)
{
	return READ_ONCE(dirty->held);
}

/* The versions that wait for a commit, or are in the one under way. */
static inline unsigned long rc_dirty_unlogged(struct rc_dirty *dirty)
{
	return atomic_long_read(&dirty->open) + atomic_long_read(&dirty->streaming) +
	       atomic_long_read(&dirty->frozen);
}

/* The versions that writeback has yet to send. */
static inline u64 rc_dirty_unwritten(struct rc_dirty *dirty)
{
	return rc_excess(atomic_long_read(&dirty->total), atomic_long_read(&dirty->written));
}

/* These need no lock. The last says how many of @waiting blocks must go early. */
struct rc_backlog rc_dirty_backlog(struct rc_dirty *dirty);
bool rc_dirty_admits(struct rc_dirty *dirty, enum rc_claimant claimant, bool leads);
u64 rc_dirty_excess(struct rc_dirty *dirty, u64 waiting);

static inline unsigned long rc_dirty_kib(struct rc_dirty *dirty)
{
	return atomic_long_read(&dirty->total) * (RC_BLOCK_SIZE / 1024);
}

/* Unless it says otherwise, each needs the lock of the block's shard. */

/* Account for one more version, if the limits allow it. */
bool rc_dirty_charge(struct rc_dirty *dirty, struct rc_shard *shard, enum rc_claimant claimant);

/* Put a version on its shard's list for @state, one of OPEN to WRITTEN, or take it off. */
void rc_dirty_link(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		   enum rc_state state);
void rc_dirty_unlink(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block);

/* If a commit has begun since the shard was last touched, freeze what belongs to it. */
void rc_dirty_catch_up(struct rc_dirty *dirty, struct rc_shard *shard);

/* Let an unlinked version go to the origin. @pin is its place in the log, or 0. */
void rc_dirty_settle(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		     u8 pin);

/* The origin has taken an unlinked version into its write cache. */
void rc_dirty_written(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block);

/* End the dirty life of an unlinked version. If @durable, it may stay as a clean block. */
void rc_dirty_retire(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		     bool durable);

/* Have a later commit take over from the one that holds @block. Takes the lock itself. */
void rc_dirty_log_again(struct rc_dirty *dirty, struct rc_block *block);

/* The birth of the oldest RC_DIRTY version, or U64_MAX. Takes the shards' locks itself. */
u64 rc_dirty_oldest(struct rc_dirty *dirty);

static inline struct rc_block *rc_oldest_in(struct rc_shard *shard)
{
	return rb_entry_safe(rb_first_cached(&shard->ageing), struct rc_block, age_node);
}

/* Sort a list of blocks by address. Needs no lock. */
void rc_sort_blocks(struct list_head *blocks);

#endif
