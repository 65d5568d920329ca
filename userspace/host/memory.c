// SPDX-License-Identifier: GPL-2.0
/*
 * Every allocation is on one list, so that a power cut can free it. With data, each is
 * a malloc() of its own, for ASan to watch, and starts out as rubbish. Without, the
 * pages of blocks cost nothing and those that describe them are packed, since there
 * may be many millions.
 */
#include <malloc.h>
#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/machine.h"

#define RUBBISH 0xa5
#define SLAB_BYTES SZ_256K
/* With this much in use, the slab grows by huge pages, which make walks of trees faster. */
#define LARGE_SLAB_BYTES (4 * HUGE_PAGE_BYTES)
#define HUGE_PAGE_BYTES (2UL * SZ_1M)
/* Structures of the module may ask for a cache line. */
#define CACHE_LINE 64

struct allocation {
	struct list_head list;
	void *start;
	size_t charged;
};

/* Where __get_free_page() packs its pages. */
struct slab {
	unsigned long in_use;
	void **free; /* each points to the next */
	char *fresh, *end; /* what is left of the last piece */
};

struct vm_area {
	struct list_head list; /* if it came from vmalloc() */
	size_t nr_pages, pages_in_use;
	struct page pages[];
};

bool host_has_data;
unsigned int host_page_shift, nr_node_ids;
struct pglist_data host_nodes[HOST_MAX_NODES];
char host_absent_bytes[HOST_ABSENT_BYTES];
struct page host_absent_pages[HOST_ABSENT_BYTES / SZ_4K];
static char zero_bytes[SZ_64K];
struct page host_zero_page = { .address = zero_bytes };

static struct list_head allocations, areas;
static struct slab slab;
static u64 charged_bytes, absent_references;
static unsigned int failing_percent, node;
static bool fragmented;

void host_memory_start(void)
{
	size_t i;

	host_has_data = !host_options.no_data;
	host_page_shift = ilog2(host_options.page_size ?: SZ_4K);
	nr_node_ids = host_options.nodes ?: 1;
	WARN_ON(PAGE_SIZE < SZ_4K || PAGE_SIZE > SZ_64K || nr_node_ids > HOST_MAX_NODES);
	memset(host_nodes, 0, sizeof(host_nodes));
	for (i = 0; i < HOST_ABSENT_BYTES / PAGE_SIZE; i++)
		host_absent_pages[i].address = host_absent_bytes + i * PAGE_SIZE;
	INIT_LIST_HEAD(&allocations);
	INIT_LIST_HEAD(&areas);
	slab = (struct slab){};
	charged_bytes = 0;
	absent_references = 0;
	failing_percent = 0;
	node = 0;
	fragmented = false;
	if (!host_has_data)
		mallopt(M_MMAP_THRESHOLD, HOST_MAPPED_BYTES);
}

void host_run_on(unsigned int nid)
{
	node = nid;
}

int numa_node_id(void)
{
	return host_options.switch_every && nr_node_ids > 1 ? host_random_below(nr_node_ids) : node;
}

uint64_t host_reclaimable_bytes(unsigned int nid)
{
	return host_nodes[nid].vm_stat[NR_KERNEL_MISC_RECLAIMABLE].counter * PAGE_SIZE;
}

void host_set_page_cache(unsigned int nid, uint64_t bytes)
{
	host_nodes[nid].vm_stat[NR_INACTIVE_FILE].counter = bytes / PAGE_SIZE;
}

void host_fragment_memory(bool on)
{
	fragmented = on;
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
	return charged_bytes + absent_references * PAGE_SIZE;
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

static void grow_slab(void)
{
	bool huge = slab.in_use * PAGE_SIZE >= LARGE_SLAB_BYTES;
	size_t size = huge ? HUGE_PAGE_BYTES : SLAB_BYTES;

	slab.fresh = allocate(size, huge ? size : PAGE_SIZE, 0);
	slab.end = slab.fresh + size;
	if (huge)
		madvise(slab.fresh, size, MADV_HUGEPAGE);
}

static void *take_packed(void)
{
	void **page = slab.free;

	charged_bytes += PAGE_SIZE;
	slab.in_use++;
	if (page) {
		slab.free = *page;
		return page;
	}
	if (slab.fresh == slab.end)
		grow_slab();
	slab.fresh += PAGE_SIZE;
	return slab.fresh - PAGE_SIZE;
}

unsigned long __get_free_page(gfp_t gfp)
{
	void *page;

	if (host_allocation_fails(gfp))
		return 0;
	page = host_has_data ? allocate(PAGE_SIZE, PAGE_SIZE, PAGE_SIZE) : take_packed();
	return (unsigned long)prepare(page, PAGE_SIZE, gfp);
}

void free_page(unsigned long address)
{
	void **page = (void **)address;

	if (!page || host_has_data) {
		kfree(page);
		return;
	}
	charged_bytes -= PAGE_SIZE;
	slab.in_use--;
	*page = slab.free;
	slab.free = page;
}

static struct vm_area *allocate_area(size_t count, size_t alignment)
{
	char *memory = allocate(count * PAGE_SIZE, alignment, 0);
	struct vm_area *area = allocate(struct_size(area, pages, count), 1, 0);
	int nid = numa_node_id();
	size_t i;

	area->nr_pages = count;
	area->pages_in_use = count;
	for (i = 0; i < count; i++)
		area->pages[i] = (struct page){ memory + i * PAGE_SIZE, 1, area, nid };
	charged_bytes += count * PAGE_SIZE;
	return area;
}

struct page *alloc_pages(gfp_t gfp, unsigned int order)
{
	struct page *pages;

	if (host_allocation_fails(gfp) || (order && fragmented))
		return NULL;
	if (!host_has_data && gfp & __GFP_RECLAIMABLE) {
		WARN_ON(PAGE_SIZE << order > HOST_ABSENT_BYTES);
		absent_references += 1U << order;
		return host_absent_pages;
	}
	pages = allocate_area(1U << order, 1)->pages;
	prepare(pages->address, PAGE_SIZE << order, gfp);
	return pages;
}

void get_page(struct page *page)
{
	if (page->area)
		page->references++;
	else
		absent_references++;
}

void put_page(struct page *page)
{
	struct vm_area *area = page->area;

	if (!area) {
		absent_references--;
		return;
	}
	WARN_ON(!page->references);
	if (--page->references)
		return;
	charged_bytes -= PAGE_SIZE;
	ASAN_POISON_MEMORY_REGION(page->address, PAGE_SIZE);
	if (--area->pages_in_use)
		return;
	host_free(area->pages[0].address);
	host_free(area);
}

void *vmalloc(size_t size)
{
	size_t count = PFN_UP(size);
	struct vm_area *area;

	if (!count || host_allocation_fails(GFP_KERNEL))
		return NULL;
	area = allocate_area(count, PAGE_SIZE);
	list_add(&area->list, &areas);
	return area->pages[0].address;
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
