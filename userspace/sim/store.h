/* SPDX-License-Identifier: GPL-2.0 */
/* The model's blocks, which hold no data: their index, their lists, and eviction. */
#ifndef RAMCACHECTL_SIM_STORE_H
#define RAMCACHECTL_SIM_STORE_H

#include <sys/queue.h>

#include "portable.h"
#include "trace/budget.h"

/* As in kernel/block.h, but that a block being read is in the index already. */
enum block_state {
	BLOCK_FREE,
	BLOCK_FILLING,
	BLOCK_CLEAN,
	BLOCK_OPEN,
	BLOCK_STREAMING,
	BLOCK_FROZEN,
	BLOCK_DIRTY,
	BLOCK_DUE,
	BLOCK_QUEUED,
	BLOCK_WRITING,
};

struct block_list {
	TAILQ_HEAD(, block) head;
	u64 count;
};

/* One version of a block. The index holds the newest. */
struct block {
	TAILQ_ENTRY(block) link;
	struct block_list *list; /* the one that it is on, or NULL */
	struct block *chain; /* in the index */
	struct block *older;
	u64 nr;
	u64 since_ms; /* when first dirtied, less any declustering */
	u64 lsn; /* where the commit that holds it starts, or 0 */
	u32 written_ms; /* the last write, or 0 */
	u8 state;
	u8 valid; /* sector mask */
	bool shadowed : 1, hot : 1, ahead : 1, rewritten : 1, behind : 1, awaited : 1;
};

struct store {
	u64 capacity, used;
	struct block **buckets;
	unsigned int bucket_bits;
	struct block_list clean[2]; /* cold and hot, least recently used first */
	struct block_list spare;
	struct slab *slabs;
	struct budget *budget;
	u64 charged;
	bool *refused; /* set when the budget runs out; the store goes on regardless */
};

static inline void block_list_init(struct block_list *list)
{
	TAILQ_INIT(&list->head);
	list->count = 0;
}

static inline struct block *block_list_first(const struct block_list *list)
{
	return TAILQ_FIRST(&list->head);
}

/* Moves @block to the end of @list, or off its list if that is NULL. */
void block_move(struct block *block, struct block_list *list, enum block_state state);
void block_list_sort(struct block_list *list);

void store_init(struct store *store, u64 capacity, struct budget *budget, bool *refused);
void store_free(struct store *store);

struct block *store_find(const struct store *store, u64 nr);
/* Whether @count blocks can be had, by eviction if need be. */
bool store_has_room(const struct store *store, u64 count);
/* Adds a version of block @nr. One that exists must not be clean, and becomes the older. */
struct block *store_add(struct store *store, u64 nr);
void store_drop(struct store *store, struct block *block);
/* Makes @block the most recently used of the clean ones. */
void store_keep_clean(struct store *store, struct block *block);
/* Calls @fn, which may drop them, for the newest versions from block @first to before @end. */
void store_for_range(struct store *store, u64 first, u64 end,
		     void (*fn)(void *context, struct block *block), void *context);

#endif
