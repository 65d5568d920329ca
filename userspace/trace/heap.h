/* SPDX-License-Identifier: GPL-2.0 */
/* A priority queue, least key first. */
#ifndef RAMCACHECTL_HEAP_H
#define RAMCACHECTL_HEAP_H

#include <stddef.h>
#include <stdint.h>

struct heap_entry {
	uint64_t key;
	void *value;
};

/* Starts zeroed. The least is entries[0]. */
struct heap {
	struct heap_entry *entries;
	size_t count, capacity;
};

void heap_push(struct heap *heap, uint64_t key, void *value);
/* The heap must not be empty. */
struct heap_entry heap_pop(struct heap *heap);
void heap_free(struct heap *heap);

#endif
