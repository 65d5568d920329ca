// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "cli/errors.h"
#include "heap.h"

void heap_push(struct heap *heap, uint64_t key, void *value)
{
	size_t at = heap->count++;

	if (at == heap->capacity) {
		heap->capacity = 2 * heap->capacity ?: 16;
		heap->entries = xreallocarray(heap->entries, heap->capacity,
					      sizeof(*heap->entries));
	}
	for (; at && heap->entries[(at - 1) / 2].key > key; at = (at - 1) / 2)
		heap->entries[at] = heap->entries[(at - 1) / 2];
	heap->entries[at] = (struct heap_entry){ key, value };
}

struct heap_entry heap_pop(struct heap *heap)
{
	struct heap_entry *entries = heap->entries;
	struct heap_entry least = entries[0], last = entries[--heap->count];
	size_t at = 0;

	for (size_t child = 1; child < heap->count; at = child, child = 2 * at + 1) {
		if (child + 1 < heap->count && entries[child + 1].key < entries[child].key)
			child++;
		if (entries[child].key >= last.key)
			break;
		entries[at] = entries[child];
	}
	entries[at] = last;
	return least;
}

void heap_free(struct heap *heap)
{
	free(heap->entries);
	*heap = (struct heap){};
}
