/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The store: the index of blocks, the memory that they take, and the eviction of
 * clean ones. It is split into shards by chunk, and dm splits bios at chunks, so
 * a read or write takes one shard's lock.
 */
#ifndef RC_STORE_H
#define RC_STORE_H

#include <linux/hash.h>
#include <linux/nodemask.h>
#include <linux/workqueue.h>

#include "base/context.h"
#include "policy/evict.h"
#include "policy/max_age.h"
#include "store/fences.h"
#include "store/pool.h"

#define RC_SHARD_BITS 5
#define RC_SHARDS (1U << RC_SHARD_BITS)

/* Work on many blocks drops the shard's lock this often, to let reads through. */
#define RC_LOCK_BATCH 128U

/* In the order in which clean blocks go. */
enum rc_heat {
	RC_STALE, /* no longer in the index */
	RC_COLD,
	RC_HOT,
	RC_NR_HEATS,
};

/* A shard's clean blocks on one NUMA node. */
struct rc_lists {
	struct rc_lru {
		struct list_head blocks; /* least recently used first */
		unsigned long count;
		u64 oldest; /* the first block's time, for reading without the lock */
	} lru[RC_NR_HEATS];
	long reported; /* pages, to MemAvailable */
} ____cacheline_aligned_in_smp;

/* Blank blocks that a processor has at hand. Beyond so many, processors share. */
#define RC_STASHES 64U

struct rc_stash {
	spinlock_t lock; /* nests inside a shard's */
	unsigned int count;
	struct list_head blanks[2]; /* for small requests, and for large ones */
} ____cacheline_aligned_in_smp;

struct rc_shard {
	spinlock_t lock; /* guards the rest; never taken in interrupts */
	struct rb_root index;
	struct rc_lists *lists; /* by node */
	struct rb_root_cached ageing;
	struct list_head open, streaming, frozen, due;
	struct list_head written, flushing; /* RC_WRITTEN; the flush under way covers the second */
	struct list_head fills;
	u32 epoch; /* of the open blocks: see rc_dirty_catch_up() */
	bool logging;
	bool fenced; /* the store's fences count here */
	struct rc_write_counts writes;
} ____cacheline_aligned_in_smp;

struct rc_store {
	struct rc_shard shards[RC_SHARDS];
	struct rc_context *ctx;
	struct rc_fences fences;
	struct rc_noted noted;
	struct rc_lists *lists; /* of all shards */
	unsigned long capacity; /* in blocks */
	unsigned int batch, stash_size; /* the blocks that a stash fetches, and may hold */
	struct shrinker *shrinker;
	struct work_struct stale_work;
	struct rc_pool pool;
	struct rc_stash stashes[RC_STASHES];
};

#define rc_for_each_shard(shard, store) \
	for (shard = (store)->shards; shard < (store)->shards + RC_SHARDS; shard++)

static inline bool rc_fenced(struct rc_store *store, struct rc_shard *shard, u64 first, u64 end)
{
	lockdep_assert_held(&shard->lock);
	return unlikely(shard->fenced) && rc_fences_touch(&store->fences, first, end);
}

/* Not in a hibernation image, while the origin changes; nor in a cache that has to shrink. */
static inline bool rc_store_keeps_clean(struct rc_store *store)
{
	return !test_bit(RC_THROUGH_SLEEP, &store->ctx->through) &&
	       !rc_pool_over_limit(&store->pool);
}

/* Neighbouring chunks get different shards, and so do most that lie a power of two apart. */
static inline struct rc_shard *rc_shard_of(struct rc_store *store, u64 nr)
{
	u64 chunk = nr / RC_CHUNK_BLOCKS;

	return &store->shards[(chunk + hash_64(chunk >> RC_SHARD_BITS, RC_SHARD_BITS)) % RC_SHARDS];
}

/* Let others have the shard's lock, and the processor, for a moment. */
static inline void rc_shard_relax(struct rc_shard *shard)
{
	spin_unlock(&shard->lock);
	cond_resched();
	spin_lock(&shard->lock);
}

/* These may sleep. The store must be zeroed first, and can be destroyed after a failed init. */
int rc_store_init(struct rc_store *store, struct rc_context *ctx);
void rc_store_destroy(struct rc_store *store);
void rc_store_drop_clean(struct rc_store *store);
/* Free clean blocks until the store is within its size. False if dirty ones are in the way. */
bool rc_store_trim(struct rc_store *store);

/* Drop the clean blocks at once, and free them later. There must be no dirty ones, and no I/O. */
void rc_store_forget(struct rc_store *store);

/* Set how much memory the blocks may take, with their bookkeeping. Frees nothing. */
void rc_store_resize(struct rc_store *store, u64 bytes);

static inline u64 rc_store_bytes(struct rc_store *store)
{
	return (u64)READ_ONCE(store->pool.pages) << PAGE_SHIFT;
}

/* What comes on top of that, outside the structure. */
static inline u64 rc_store_fixed_bytes(void)
{
	return nr_node_ids * (RC_SHARDS * sizeof(struct rc_lists) + sizeof(struct rc_loose));
}

/*
 * Add up to @count blank blocks to @list, from free memory or by eviction, and
 * return how many. Call without a shard's lock. Never sleeps.
 */
unsigned int rc_store_get(struct rc_store *store, struct list_head *list, unsigned int count);
bool rc_store_get_reserved(struct rc_store *store, struct list_head *list);
void rc_store_put(struct rc_store *store, struct rc_block *block);
void rc_store_put_list(struct rc_store *store, struct list_head *list);

unsigned long rc_store_count_clean(struct rc_store *store, bool hot);

/* Where the index has nothing, from after one block up to number @end. Starts zeroed. */
struct rc_gap {
	struct rc_block *before;
	u64 end;
};

/* The rest need the shard's lock. */
struct rc_block *rc_index_find(struct rc_shard *shard, u64 nr);
struct rc_block *rc_index_find_from(struct rc_shard *shard, u64 nr);

static inline struct rc_block *rc_index_next(struct rc_block *block)
{
	return rb_entry_safe(rb_next(&block->node), struct rc_block, node);
}

/*
 * Add @block, or else return the one that has its number. Blocks that come in rising
 * order, with no other change to the index, can share a @gap and so one search.
 */
struct rc_block *rc_index_add(struct rc_shard *shard, struct rc_block *block, struct rc_gap *gap);
/*
 * Make the first of @blanks the newest version of block @nr, in front of @older if
 * that is not NULL. The caller is about to fill the @overwritten sectors.
 */
struct rc_block *rc_index_add_version(struct rc_shard *shard, struct list_head *blanks,
				      struct rc_block *older, u64 nr, u8 overwritten);

void rc_lru_add(struct rc_shard *shard, struct rc_block *block, u64 now);
void rc_lru_remove(struct rc_shard *shard, struct rc_block *block);

#endif
