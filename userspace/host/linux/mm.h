/* SPDX-License-Identifier: GPL-2.0 */
/* Memory: slabs, pages, pools and shrinkers. There is one set of per-CPU data. */
#ifndef HOST_LINUX_MM_H
#define HOST_LINUX_MM_H

#include "list.h"
#include "sched.h"

#define PAGE_SHIFT 12
#define PAGE_SIZE (1UL << PAGE_SHIFT)
#define PFN_UP(bytes) DIV_ROUND_UP(bytes, PAGE_SIZE)
#define offset_in_page(address) ((unsigned long)(address) % PAGE_SIZE)
/* 16 TiB, so that any cache can be simulated. */
#define totalram_pages() (1ULL << 32)

enum {
	GFP_NOWAIT = 0,
	GFP_ATOMIC = 0,
	__GFP_DIRECT_RECLAIM = 1 << 0,
	GFP_NOIO = __GFP_DIRECT_RECLAIM,
	GFP_KERNEL = __GFP_DIRECT_RECLAIM,
	__GFP_ZERO = 1 << 1,
	__GFP_NOWARN = 1 << 2,
	__GFP_NOMEMALLOC = 1 << 3,
	/* Only the cache's blocks ask for pages like this, which tells data from the rest. */
	__GFP_NORETRY = 1 << 4,
	__GFP_NOFAIL = 1 << 5,
};

void *kmalloc(size_t size, gfp_t gfp);
void kfree(const void *memory);
/* Without data, zeroed memory of this size costs only where it is then touched. */
#define HOST_MAPPED_BYTES (1UL << 20)
void *host_clear_mapped(void *memory, size_t size);

static inline void *host_memset(void *memory, int byte, size_t size)
{
	return byte || size < HOST_MAPPED_BYTES ? memset(memory, byte, size) :
						  host_clear_mapped(memory, size);
}

#ifdef __KERNEL__
#define memset host_memset
#endif

void *kmemdup(const void *memory, size_t size, gfp_t gfp);
#define kstrdup(text, gfp) kmemdup(text, strlen(text) + 1, gfp)
#define kzalloc(size, gfp) kmalloc(size, (gfp) | __GFP_ZERO)
#define kmalloc_array(count, size, gfp) kmalloc((size_t)(count) * (size), gfp)
#define kcalloc(count, size, gfp) kzalloc((size_t)(count) * (size), gfp)
#define kvmalloc kmalloc
#define kvzalloc kzalloc
#define kvmalloc_array kmalloc_array
#define kvcalloc kcalloc
#define kvfree kfree

#define alloc_percpu(type) kzalloc(sizeof(type), GFP_KERNEL)
#define free_percpu kfree
#define per_cpu_ptr(pointer, cpu) ((pointer) + (cpu))
#define this_cpu_add(variable, amount) ((variable) += (amount))
#define this_cpu_inc(variable) this_cpu_add(variable, 1)
#define for_each_possible_cpu(cpu) for ((cpu) = 0; (cpu) < 1; (cpu)++)

struct kmem_cache *host_slab_create(size_t size);
#define KMEM_CACHE(name, flags) host_slab_create(sizeof(struct name))
void kmem_cache_destroy(struct kmem_cache *slab);
void *kmem_cache_alloc(struct kmem_cache *slab, gfp_t gfp);
void kmem_cache_free(struct kmem_cache *slab, void *object);

struct page {
	char *address;
	unsigned long references;
	struct vm_area *area; /* if it came from vmalloc() */
};

/* On a machine without data, one page stands for all that would hold some. */
extern struct page host_absent_page, host_zero_page;
extern bool host_has_data;

#define ZERO_PAGE(address) (&host_zero_page)
#define page_address(page) ((void *)(page)->address)
struct page *alloc_page(gfp_t gfp);
void get_page(struct page *page);
void put_page(struct page *page);
#define __free_page(page) put_page(page)

static inline void clear_page(void *address)
{
	if (address != host_absent_page.address)
		memset(address, 0, PAGE_SIZE);
}

static inline void copy_page(void *to, const void *from)
{
	if (to != host_absent_page.address)
		memcpy(to, from, PAGE_SIZE);
}

void *vmalloc(size_t size);
void vfree(const void *memory);
struct page *vmalloc_to_page(const void *address);
struct page *alloc_pages(gfp_t gfp, unsigned int order);
#define __free_pages(page, order) vfree(page_address(page))
#define invalidate_kernel_vmap_range(address, size) ((void)(address))
#define flush_kernel_vmap_range(address, size) ((void)(address))

typedef struct {
	void *(*alloc)(gfp_t gfp, void *context);
	void (*free)(void *element, void *context);
	void *context;
	void **elements;
	int min_nr, curr_nr;
	struct list_head sleepers;
} mempool_t;

int mempool_init(mempool_t *pool, int count, void *(*alloc)(gfp_t gfp, void *context),
		 void (*release)(void *element, void *context), void *context);
void mempool_exit(mempool_t *pool);
void *mempool_alloc(mempool_t *pool, gfp_t gfp);
void mempool_free(void *element, mempool_t *pool);

#define SHRINK_STOP (~0UL)

struct shrink_control {
	gfp_t gfp_mask;
	unsigned long nr_to_scan;
};

struct shrinker {
	unsigned long (*count_objects)(struct shrinker *shrinker, struct shrink_control *control);
	unsigned long (*scan_objects)(struct shrinker *shrinker, struct shrink_control *control);
	void *private_data;
	struct list_head list;
};

struct shrinker *shrinker_alloc(unsigned int flags, const char *name);
void shrinker_register(struct shrinker *shrinker);
void shrinker_free(struct shrinker *shrinker);

#endif
