// SPDX-License-Identifier: GPL-2.0
/*
 * Every allocation is on one list, so that a power cut can free it. With data, each is
 * a malloc() of its own, for ASan to watch, and starts out as rubbish. Without, slabs
 * pack their objects and pages cost nothing, since there may be many millions.
 */
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/machine.h"

#define RUBBISH 0xa5
#define SLAB_BYTES SZ_256K
/* A slab with this much in use grows by huge pages, which make walks of its trees faster. */
#define LARGE_SLAB_BYTES (4 * HUGE_PAGE_BYTES)
#define HUGE_PAGE_BYTES (2UL * SZ_1M)
/* Structures of the module may ask for a cache line. */
#define CACHE_LINE 64

struct allocation {
	struct list_head list;
	void *start;
	size_t charged;
};

struct kmem_cache {
	size_t size;
	unsigned long in_use;
	void **free; /* each points to the next */
	char *fresh, *end; /* what the last slab has left */
};

struct vm_area {
	struct list_head list;
	size_t nr_pages, pages_in_use;
	struct page pages[];
};

bool host_has_data;
static char absent_bytes[PAGE_SIZE], zero_bytes[PAGE_SIZE];
struct page host_absent_page = { .address = absent_bytes };
struct page host_zero_page = { .address = zero_bytes };

static struct list_head allocations, areas;
static u64 charged_bytes;
static unsigned int failing_percent;

void host_memory_start(void)
{
	host_has_data = !host_options.no_data;
	INIT_LIST_HEAD(&allocations);
	INIT_LIST_HEAD(&areas);
	charged_bytes = 0;
	host_absent_page.references = 0;
	failing_percent = 0;
	mallopt(M_MMAP_THRESHOLD, HOST_MAPPED_BYTES);
}

void host_memory_stop(void)
{
	struct allocation *allocation, *next;

	list_for_each_entry_safe(allocation, next, &allocations, list)
		free(allocation->start);
}

/* The memory ends where the malloc() does, unless it had to be moved to be aligned. */
static void *allocate(size_t size, size_t alignment, size_t charged)
{
	size_t slack = alignment > sizeof(struct allocation) ? alignment : 0;
	char *start = malloc(sizeof(struct allocation) + slack + size), *memory;
	struct allocation *allocation;

	if (!start)
		panic("out of memory");
	memory = start + sizeof(*allocation);
	if (slack)
		memory += -(uintptr_t)memory % alignment;
	allocation = (struct allocation *)memory - 1;
	allocation->start = start;
	allocation->charged = charged;
	list_add(&allocation->list, &allocations);
	charged_bytes += charged;
	return memory;
}

void *host_alloc(size_t size)
{
	return memset(allocate(size, 1, 0), 0, size);
}

void host_free(const void *memory)
{
	struct allocation *allocation = (struct allocation *)memory - 1;

	charged_bytes -= allocation->charged;
	list_del(&allocation->list);
	free(allocation->start);
}

uint64_t host_resident_bytes(void)
{
	return charged_bytes;
}

uint64_t host_memory_bytes(void)
{
	return charged_bytes + host_absent_page.references * PAGE_SIZE;
}

void host_fail_allocations(unsigned int percent)
{
	failing_percent = percent;
}

bool host_allocation_fails(gfp_t gfp)
{
	if (gfp & __GFP_DIRECT_RECLAIM)
		might_sleep();
	return failing_percent && !(gfp & __GFP_NOFAIL) && host_random_below(100) < failing_percent;
}

/* The pages in the middle are given back, and read as zeroes from then on. */
void *host_clear_mapped(void *memory, size_t size)
{
	size_t page = getpagesize(), head = -(uintptr_t)memory % page;
	size_t middle = round_down(size - head, page);

	if (host_has_data || madvise(memory + head, middle, MADV_DONTNEED))
		middle = 0;
	memset(memory + head + middle, 0, size - head - middle);
	return memset(memory, 0, head);
}

static void *prepare(void *memory, size_t size, gfp_t gfp)
{
	if (host_has_data || gfp & __GFP_ZERO)
		host_memset(memory, gfp & __GFP_ZERO ? 0 : RUBBISH, size);
	return memory;
}

void *kmalloc(size_t size, gfp_t gfp)
{
	if (host_allocation_fails(gfp))
		return NULL;
	return prepare(allocate(size, size % CACHE_LINE ? 1 : CACHE_LINE, size), size, gfp);
}

void *kmemdup(const void *memory, size_t size, gfp_t gfp)
{
	void *copy = kmalloc(size, gfp);

	return copy ? memcpy(copy, memory, size) : NULL;
}

void kfree(const void *memory)
{
	if (memory)
		host_free(memory);
}

struct kmem_cache *host_slab_create(size_t size)
{
	struct kmem_cache *slab = kzalloc(sizeof(*slab), GFP_KERNEL);

	if (slab)
		slab->size = round_up(size, sizeof(void *));
	return slab;
}

void kmem_cache_destroy(struct kmem_cache *slab)
{
	if (slab && slab->in_use)
		panic("leak: %lu objects are left in a slab", slab->in_use);
	kfree(slab);
}

static void grow_slab(struct kmem_cache *slab)
{
	bool huge = slab->in_use * slab->size >= LARGE_SLAB_BYTES;
	size_t size = huge ? HUGE_PAGE_BYTES : SLAB_BYTES;

	slab->fresh = allocate(size, huge ? size : CACHE_LINE, 0);
	slab->end = slab->fresh + size;
	if (huge)
		madvise(slab->fresh, size, MADV_HUGEPAGE);
}

static void *take_packed(struct kmem_cache *slab)
{
	void **object = slab->free;

	charged_bytes += slab->size;
	if (object) {
		slab->free = *object;
		return object;
	}
	if ((size_t)(slab->end - slab->fresh) < slab->size)
		grow_slab(slab);
	slab->fresh += slab->size;
	return slab->fresh - slab->size;
}

void *kmem_cache_alloc(struct kmem_cache *slab, gfp_t gfp)
{
	if (host_allocation_fails(gfp))
		return NULL;
	slab->in_use++;
	return prepare(host_has_data ? allocate(slab->size, 1, slab->size) : take_packed(slab),
		       slab->size, gfp);
}

void kmem_cache_free(struct kmem_cache *slab, void *object)
{
	slab->in_use--;
	if (host_has_data) {
		host_free(object);
		return;
	}
	charged_bytes -= slab->size;
	*(void **)object = slab->free;
	slab->free = object;
}

struct page *alloc_page(gfp_t gfp)
{
	struct page *page;

	if (host_allocation_fails(gfp))
		return NULL;
	if (!host_has_data && gfp & __GFP_NORETRY) {
		get_page(&host_absent_page);
		return &host_absent_page;
	}
	page = allocate(sizeof(*page) + PAGE_SIZE, 1, PAGE_SIZE);
	*page = (struct page){ .address = prepare(page + 1, PAGE_SIZE, gfp), .references = 1 };
	return page;
}

void get_page(struct page *page)
{
	page->references++;
}

void put_page(struct page *page)
{
	struct vm_area *area = page->area;

	if (--page->references || page == &host_absent_page)
		return;
	if (!area) {
		host_free(page);
	} else if (!--area->pages_in_use) {
		host_free(area->pages[0].address);
		host_free(area);
	}
}

void *vmalloc(size_t size)
{
	size_t count = PFN_UP(size), i;
	struct vm_area *area;
	char *memory;

	if (host_allocation_fails(GFP_KERNEL))
		return NULL;
	memory = allocate(count * PAGE_SIZE, PAGE_SIZE, count * PAGE_SIZE);
	area = allocate(struct_size(area, pages, count), 1, 0);
	area->nr_pages = count;
	area->pages_in_use = count;
	for (i = 0; i < count; i++)
		area->pages[i] = (struct page){ memory + i * PAGE_SIZE, 1, area };
	list_add(&area->list, &areas);
	return memory;
}

struct page *vmalloc_to_page(const void *address)
{
	struct vm_area *area;

	list_for_each_entry(area, &areas, list) {
		size_t index = ((uintptr_t)address - (uintptr_t)area->pages[0].address) / PAGE_SIZE;

		if (index < area->nr_pages)
			return &area->pages[index];
	}
	panic("an address that did not come from vmalloc()");
}

struct page *alloc_pages(gfp_t gfp, unsigned int order)
{
	void *memory = vmalloc(PAGE_SIZE << order);

	return memory ? vmalloc_to_page(prepare(memory, PAGE_SIZE << order, gfp)) : NULL;
}

/* A bio that is still under way may keep some of the pages. */
void vfree(const void *memory)
{
	struct vm_area *area;
	size_t i;

	if (!memory)
		return;
	might_sleep();
	area = vmalloc_to_page(memory)->area;
	list_del(&area->list);
	for (i = area->nr_pages; i--;)
		put_page(&area->pages[i]);
}
