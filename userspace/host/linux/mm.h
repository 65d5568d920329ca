/* SPDX-License-Identifier: GPL-2.0 */
/* Memory: pages, nodes and shrinkers. There is one set of per-CPU data. */
#ifndef HOST_LINUX_MM_H
#define HOST_LINUX_MM_H

#include "list.h"
#include "sched.h"

/* A variable here, so that one program tries every size. */
extern unsigned int host_page_shift;
#define PAGE_SHIFT host_page_shift
#define PAGE_SIZE (1UL << PAGE_SHIFT)
#define PFN_UP(bytes) (((bytes) + PAGE_SIZE - 1) >> PAGE_SHIFT)
#define offset_in_page(address) ((unsigned long)(address) & (PAGE_SIZE - 1))
/* 16 TiB, so that any cache can be simulated. */
#define totalram_pages() (1ULL << (44 - PAGE_SHIFT))

enum {
	GFP_NOWAIT = 0,
	GFP_ATOMIC = 0,
	__GFP_DIRECT_RECLAIM = 1 << 0,
	__GFP_RECLAIM = __GFP_DIRECT_RECLAIM,
	GFP_NOIO = __GFP_DIRECT_RECLAIM,
	GFP_KERNEL = __GFP_DIRECT_RECLAIM,
	__GFP_ZERO = 1 << 1,
	__GFP_NOWARN = 1 << 2,
	__GFP_NOMEMALLOC = 1 << 3,
	__GFP_NORETRY = 1 << 4,
	__GFP_NOFAIL = 1 << 5,
	/* Only the cache's blocks ask alloc_pages() for this, which tells data from the rest. */
	__GFP_RECLAIMABLE = 1 << 6,
};

void *kmalloc(size_t size, gfp_t gfp);
void kfree(const void *memory);
/* Without data, zeroed memory of this size costs only where it is then touched. */
#define HOST_MAPPED_BYTES (1UL << 20)
void *host_clear_mapped(void *memory, size_t size);

/* On a machine without data, one run of pages stands for all that would hold some. */
#define HOST_ABSENT_BYTES SZ_64K
extern char host_absent_bytes[HOST_ABSENT_BYTES];
extern bool host_has_data;

static inline bool host_is_absent(const void *memory)
{
	return (uintptr_t)memory - (uintptr_t)host_absent_bytes < HOST_ABSENT_BYTES;
}

static inline void *host_memset(void *memory, int byte, size_t size)
{
	if (size == SZ_4K && host_is_absent(memory))
		return memory;
	return byte || size < HOST_MAPPED_BYTES ? memset(memory, byte, size) :
						  host_clear_mapped(memory, size);
}

static inline void *host_memcpy(void *to, const void *from, size_t size)
{
	return size == SZ_4K && host_is_absent(to) ? to : memcpy(to, from, size);
}

#ifdef __KERNEL__
#define memset host_memset
#define memcpy host_memcpy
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

/* Each node has one processor. */
extern unsigned int nr_node_ids;
int numa_node_id(void);
#define NUMA_NO_NODE (-1)
#define raw_smp_processor_id() numa_node_id()
#define num_online_cpus() (nr_node_ids + 0)
#define for_each_online_node(nid) for ((nid) = 0; (nid) < (int)nr_node_ids; (nid)++)

enum node_stat_item {
	NR_INACTIVE_FILE,
	NR_ACTIVE_FILE,
	NR_SLAB_UNRECLAIMABLE_B,
	NR_KERNEL_MISC_RECLAIMABLE,
	NR_VM_NODE_STAT_ITEMS,
};

struct pglist_data {
	atomic_long_t vm_stat[NR_VM_NODE_STAT_ITEMS];
};

#define HOST_MAX_NODES 8
extern struct pglist_data host_nodes[HOST_MAX_NODES];
#define NODE_DATA(nid) (&host_nodes[nid])
#define mod_node_page_state(node, item, change) ((node)->vm_stat[item].counter += (change))

struct page {
	char *address;
	unsigned long references;
	struct vm_area *area; /* the pages that were allocated with it */
	int nid;
};

extern struct page host_absent_pages[], host_zero_page;

#define ZERO_PAGE(address) (&host_zero_page)
#define page_address(page) ((void *)(page)->address)
#define page_to_nid(page) ((page)->nid)
/* The pages of a run can be freed one by one from the start. */
struct page *alloc_pages(gfp_t gfp, unsigned int order);
#define split_page(page, order) ((void)(page))
#define alloc_page(gfp) alloc_pages(gfp, 0)
void get_page(struct page *page);
void put_page(struct page *page);
#define __free_page(page) put_page(page)
/* These are never absent. */
unsigned long __get_free_page(gfp_t gfp);
void free_page(unsigned long address);

void *vmalloc(size_t size);
void vfree(const void *memory);
struct page *vmalloc_to_page(const void *address);
#define invalidate_kernel_vmap_range(address, size) ((void)(address))
#define flush_kernel_vmap_range(address, size) ((void)(address))

#define SHRINK_STOP (~0UL)
#define SHRINKER_NUMA_AWARE 1

bool current_is_kswapd(void);
#define mm_account_reclaimed_pages(pages) ((void)(pages))

struct shrink_control {
	gfp_t gfp_mask;
	int nid;
	unsigned long nr_to_scan;
};

struct shrinker {
	unsigned long (*count_objects)(struct shrinker *shrinker, struct shrink_control *control);
	unsigned long (*scan_objects)(struct shrinker *shrinker, struct shrink_control *control);
	void *private_data;
	unsigned int flags;
	struct list_head list;
};

struct shrinker *shrinker_alloc(unsigned int flags, const char *name);
void shrinker_register(struct shrinker *shrinker);
void shrinker_free(struct shrinker *shrinker);

#endif
