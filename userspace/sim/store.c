// SPDX-License-Identifier: GPL-2.0
/* Blocks are never given back before the end, so a stale pointer to one can be checked. */
#include <stdlib.h>

#include "cli/errors.h"
#include "policy/pressure.h"
#include "store.h"

#define SLAB_BLOCKS 512
#define FIRST_BUCKET_BITS 8
/* Besides itself, a block takes up to two buckets and an entry in a heap that doubles. */
#define BLOCK_OVERHEAD 48

struct slab {
	struct slab *next;
	struct block blocks[SLAB_BLOCKS];
};

void block_move(struct block *block, struct block_list *list, enum block_state state)
{
	if (block->list) {
		TAILQ_REMOVE(&block->list->head, block, link);
		block->list->count--;
	}
	if (list) {
		TAILQ_INSERT_TAIL(&list->head, block, link);
		list->count++;
	}
	block->list = list;
	block->state = state;
}

struct sort_entry {
	u64 nr;
	struct block *block;
};

static int compare_entries(const void *left, const void *right)
{
	const struct sort_entry *a = left, *b = right;

	return (a->nr > b->nr) - (a->nr < b->nr);
}

void block_list_sort(struct block_list *list)
{
	struct sort_entry *entries;
	size_t count = 0;

	if (list->count < 2)
		return;
	entries = xreallocarray(NULL, list->count, sizeof(*entries));
	for (struct block *block = block_list_first(list); block; block = TAILQ_NEXT(block, link))
		entries[count++] = (struct sort_entry){ block->nr, block };
	qsort(entries, count, sizeof(*entries), compare_entries);
	TAILQ_INIT(&list->head);
	for (size_t i = 0; i < count; i++)
		TAILQ_INSERT_TAIL(&list->head, entries[i].block, link);
	free(entries);
}

static void new_buckets(struct store *store, unsigned int bits)
{
	store->bucket_bits = bits;
	store->buckets = xcalloc(1ULL << bits, sizeof(void *));
}

void store_init(struct store *store, u64 capacity, struct budget *budget, bool *refused)
{
	*store = (struct store){ .capacity = capacity, .budget = budget, .refused = refused };
	new_buckets(store, FIRST_BUCKET_BITS);
	block_list_init(&store->clean[false]);
	block_list_init(&store->clean[true]);
	block_list_init(&store->spare);
}

void store_free(struct store *store)
{
	while (store->slabs) {
		struct slab *slab = store->slabs;

		store->slabs = slab->next;
		free(slab);
	}
	budget_return(store->budget, store->charged);
	free(store->buckets);
}

/* Where block @nr is, or would be, linked. Neighbours on disk have neighbouring buckets. */
static struct block **link_to(const struct store *store, u64 nr)
{
	u64 spread = nr / RC_CHUNK_BLOCKS * 0x9e3779b97f4a7c15ULL >> (64 - store->bucket_bits);
	struct block **link = &store->buckets[spread ^ nr % RC_CHUNK_BLOCKS];

	while (*link && (*link)->nr != nr)
		link = &(*link)->chain;
	return link;
}

struct block *store_find(const struct store *store, u64 nr)
{
	return *link_to(store, nr);
}

static void grow_index(struct store *store)
{
	struct block **old = store->buckets;
	u64 count = 1ULL << store->bucket_bits;

	new_buckets(store, store->bucket_bits + 1);
	for (u64 i = 0; i < count; i++) {
		while (old[i]) {
			struct block *block = old[i];

			old[i] = block->chain;
			block->chain = NULL;
			*link_to(store, block->nr) = block;
		}
	}
	free(old);
}

static void add_slab(struct store *store)
{
	u64 cost = sizeof(struct slab) + SLAB_BLOCKS * BLOCK_OVERHEAD;
	struct slab *slab = xcalloc(1, sizeof(*slab));

	if (!*store->refused && budget_take(store->budget, cost))
		store->charged += cost;
	else
		*store->refused = true;
	slab->next = store->slabs;
	store->slabs = slab;
	for (int i = 0; i < SLAB_BLOCKS; i++)
		block_move(&slab->blocks[i], &store->spare, BLOCK_FREE);
}

bool store_has_room(const struct store *store, u64 count)
{
	return store->used + count <=
	       store->capacity + store->clean[false].count + store->clean[true].count;
}

static void evict(struct store *store)
{
	bool hot = store->clean[false].count < rc_cold_floor(store->used);

	store_drop(store, block_list_first(&store->clean[store->clean[hot].count ? hot : !hot]));
}

struct block *store_add(struct store *store, u64 nr)
{
	struct block *block, **link;

	if (store->used == store->capacity)
		evict(store);
	if (!store->spare.count)
		add_slab(store);
	if (++store->used >> store->bucket_bits)
		grow_index(store);

	block = block_list_first(&store->spare);
	block_move(block, NULL, BLOCK_FREE);
	link = link_to(store, nr);
	*block = (struct block){ .nr = nr, .older = *link };
	if (*link) {
		block->chain = (*link)->chain;
		(*link)->shadowed = true;
	}
	*link = block;
	return block;
}

void store_drop(struct store *store, struct block *block)
{
	struct block **link = link_to(store, block->nr);

	if (block->shadowed) {
		while (*link != block)
			link = &(*link)->older;
		*link = block->older;
	} else if (block->older) {
		block->older->chain = block->chain;
		block->older->shadowed = false;
		*link = block->older;
	} else {
		*link = block->chain;
	}
	block_move(block, &store->spare, BLOCK_FREE);
	store->used--;
}

void store_keep_clean(struct store *store, struct block *block)
{
	block_move(block, &store->clean[block->hot], BLOCK_CLEAN);
}

void store_for_range(struct store *store, u64 first, u64 end,
		     void (*fn)(void *context, struct block *block), void *context)
{
	struct block *block, *next;

	if (end - first < 1ULL << store->bucket_bits) {
		for (u64 nr = first; nr < end; nr++) {
			block = store_find(store, nr);
			if (block)
				fn(context, block);
		}
		return;
	}
	for (u64 i = 0; i < 1ULL << store->bucket_bits; i++) {
		for (block = store->buckets[i]; block; block = next) {
			next = block->chain;
			if (block->nr >= first && block->nr < end)
				fn(context, block);
		}
	}
}
