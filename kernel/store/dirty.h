/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The life of a dirty version, from its first write to its last (dirty.c), and the
 * room that it takes (account.c). Nothing here sleeps, unless it says so.
 */
#ifndef RC_DIRTY_H
#define RC_DIRTY_H

#include "policy/ages.h"
#include "policy/backlog.h"
#include "policy/behind.h"
#include "policy/pressure.h"
#include "store/space.h"
#include "store/store.h"
#include "store/tally.h"

/* Set in an epoch whose commit includes the streaming blocks. The other bits count. */
#define RC_EPOCH_STREAMS 1U

/* A shard's part of the counts of struct rc_dirty. Under the shard's lock. */
struct rc_account {
	struct rc_tally total, unwritten, open, streaming, frozen, due, written, runs;
	struct rc_age_share ages;
	u32 promises; /* of log space, for blocks that are not open yet */
	u32 coming; /* blocks that the lock's holder is about to change */
	bool expected; /* it has announced some, and so may have credit to give back */
	u32 turns[2]; /* how often the open blocks have been frozen, and the streaming ones */
} ____cacheline_aligned_in_smp;

struct rc_dirty {
	struct rc_context *ctx;
	struct rc_store *store;

	/* Set from above, and read a word at a time. Beyond the limits, writers wait. */
	struct rc_limits limits;
	struct rc_backlog bound;
	u64 behind_chunks; /* the length from which a stream is written behind */
	u32 spill_blocks; /* the size from which any bulk write is, or 0 */
	u64 lead_ms; /* by which writeback must be ahead of max_age */
	u32 epoch; /* see rc_dirty_catch_up() */
	unsigned int held, held_blocks; /* writes that wait for room */
	bool carrying; /* rc_dirty_log_again() has left something for the next commit */
	bool starved; /* one of them waits because the system has no memory */
	unsigned long covered; /* the promises made before the last commit's instant */
	unsigned long homebound; /* blocks that the commit under way has sent past the log */

	atomic_long_t promises
		____cacheline_aligned_in_smp; /* FLUSHes and FUAs completed at once */

	/* Sums of tallies, so a large one is up to a sixteenth too high. */
	atomic_long_t total ____cacheline_aligned_in_smp; /* versions in any state but clean */
	atomic_long_t unwritten; /* those that writeback has yet to send */
	atomic_long_t open, streaming, frozen, due, written; /* those in each of these states */
	atomic_long_t runs; /* see struct rc_backlog */
	atomic_long_t peak;
	atomic_long_t leaving; /* unlogged blocks of streams that writeback has taken */
	struct rc_space space ____cacheline_aligned_in_smp;

	spinlock_t lock; /* guards the rest; nests inside a shard's */
	struct rc_age_rules rules;
	struct rc_ages ages;
	struct rc_behind behind;

	struct rc_account accounts[RC_SHARDS];
};

static inline struct rc_account *rc_account_of(struct rc_dirty *dirty, struct rc_shard *shard)
{
	return &dirty->accounts[shard - dirty->store->shards];
}

void rc_dirty_init(struct rc_dirty *dirty, struct rc_store *store);

static inline bool rc_dirty_awaited(struct rc_dirty *dirty)
{
	return READ_ONCE(dirty->held);
}

/* Did @bio arrive after a promise that no commit has begun to keep? */
static inline bool rc_dirty_is_late(struct rc_dirty *dirty, struct bio *bio)
{
	return (long)(rc_io_of(bio)->promises - READ_ONCE(dirty->covered)) > 0;
}

/* The versions that wait for a commit, or are in the one under way. */
static inline unsigned long rc_dirty_unlogged(struct rc_dirty *dirty)
{
	return atomic_long_read(&dirty->open) + atomic_long_read(&dirty->streaming) +
	       atomic_long_read(&dirty->frozen);
}

static inline u64 rc_dirty_unwritten(struct rc_dirty *dirty)
{
	return atomic_long_read(&dirty->unwritten);
}

/* These need no lock. */
struct rc_backlog rc_dirty_backlog(struct rc_dirty *dirty);
/* How many of @waiting blocks must go early. */
u64 rc_dirty_excess(struct rc_dirty *dirty, u64 waiting);
/* Must any? */
bool rc_dirty_crowded(struct rc_dirty *dirty);
/* Do writers wait for room, or will the next one? */
bool rc_dirty_pressing(struct rc_dirty *dirty);
/* Is it scattered writes, rather than streams, that writers have to wait for? */
bool rc_dirty_scattered(struct rc_dirty *dirty);
/* Is there room for all held writes, and for @blocks more? */
bool rc_dirty_fits_all(struct rc_dirty *dirty, enum rc_claimant claimant, u32 blocks);
/* The total and rc_dirty_unlogged(), exactly. These look at every shard. */
u64 rc_dirty_count(struct rc_dirty *dirty);
u64 rc_dirty_count_unlogged(struct rc_dirty *dirty);

static inline unsigned long rc_dirty_kib(struct rc_dirty *dirty)
{
	return rc_dirty_count(dirty) * (RC_BLOCK_SIZE / 1024);
}

/* Unless it says otherwise, each needs the lock of the block's shard. */

/* Does the backlog's bound allow one more block, which @leads a run or does not? */
bool rc_dirty_admits(struct rc_dirty *dirty, struct rc_shard *shard, enum rc_claimant claimant,
		     bool leads);

/* Account for one more version, if the limits allow it; and for one less. */
bool rc_dirty_charge(struct rc_dirty *dirty, struct rc_shard *shard, enum rc_claimant claimant);
void rc_dirty_uncharge(struct rc_dirty *dirty, struct rc_shard *shard);
void rc_dirty_return_promises(struct rc_dirty *dirty, struct rc_account *account);

/* Writers who wait for the backlog must see it fall with each write, and not in lumps of seconds. */
void rc_dirty_tighten(struct rc_dirty *dirty, struct rc_account *account);

/* After the next block, @coming more may change, so let them share a visit to the sums. */
static inline void rc_dirty_expect(struct rc_dirty *dirty, struct rc_shard *shard, u32 coming)
{
	struct rc_account *account = rc_account_of(dirty, shard);

	account->coming = coming;
	account->expected |= coming != 0;
}

/* After that or a charge, before the lock is dropped. */
void rc_dirty_balance(struct rc_dirty *dirty, struct rc_shard *shard);

/* Count a new version as a run of the backlog. */
void rc_dirty_start_run(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block);

/* Put a version on its shard's list for @state, or take it off. Only a commit freezes. */
void rc_dirty_link(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		   enum rc_state state);
void rc_dirty_unlink(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block);

/* If a commit has begun since the shard was last touched, freeze what belongs to it. */
void rc_dirty_catch_up(struct rc_dirty *dirty, struct rc_shard *shard);

/* That leaves the blocks' own states behind. Call this before telling open ones from frozen. */
static inline void rc_dirty_refresh(struct rc_dirty *dirty, struct rc_shard *shard,
				    struct rc_block *block)
{
	if ((block->state == RC_OPEN || block->state == RC_STREAMING) &&
	    block->turn != rc_account_of(dirty, shard)->turns[block->state == RC_STREAMING])
		block->state = RC_FROZEN;
}

/*
 * These two take the lock themselves, and sleep. The first catches up, moves the frozen
 * blocks to @list, lowers *@since to their earliest birth, and returns their number.
 */
u64 rc_dirty_take_frozen(struct rc_dirty *dirty, struct rc_shard *shard, struct list_head *list,
			 u64 *since);
/* Let the open blocks go to the origin unlogged, and later writes too. */
void rc_dirty_stop_logging(struct rc_dirty *dirty, struct rc_shard *shard);

/* Let an unlinked version go to the origin. @pin is its place in the log, or 0. */
void rc_dirty_settle(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		     u8 pin);

/* The origin has taken an unlinked version into its write cache. */
void rc_dirty_written(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block);

/* End the dirty life of an unlinked version. If @durable, it may stay as a clean block. */
void rc_dirty_retire(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block,
		     bool durable);

/* Have the next commit log an unlinked version that bypassed it, or its open successor. */
void rc_dirty_reopen(struct rc_dirty *dirty, struct rc_shard *shard, struct rc_block *block);

/* Have a later commit take over from the one that holds @block. Takes the lock itself. */
void rc_dirty_log_again(struct rc_dirty *dirty, struct rc_block *block);

/* Does the log hold the newest version of each of @bio's blocks? Takes the lock itself. */
bool rc_dirty_is_logged(struct rc_dirty *dirty, struct bio *bio);

/* The birth of the oldest RC_DIRTY version, or U64_MAX. Takes the shards' locks itself. */
u64 rc_dirty_oldest(struct rc_dirty *dirty);

static inline struct rc_block *rc_oldest_in(struct rc_shard *shard)
{
	return rb_entry_safe(rb_first_cached(&shard->ageing), struct rc_block, age_node);
}

/* Sort a list of blocks by address. Needs no lock, and sleeps. */
void rc_sort_blocks(struct list_head *blocks);

#endif
