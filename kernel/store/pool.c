// SPDX-License-Identifier: GPL-2.0
/* Pages, and the struct rc_blocks that describe them. */

#include <linux/mm.h>
#include <linux/slab.h>

#include "store/pool.h"

/* Blocks kept aside so that writes advance when the system has no memory left. */
#define RESERVE_BLOCKS 16U

/* After the system had no run to give, scattered memory is good enough for this long. */
#define NO_RUNS_MS 1000U

/* Vacant frames may take up this part of the limit. */
#define VACANT_FRACTION 64U

/* The number of a loose block. It is set and cleared only under the pool's lock. */
#define LOOSE U64_MAX

#define GFP_QUIETLY (__GFP_NOWARN | __GFP_NOMEMALLOC | __GFP_NORETRY | __GFP_RECLAIMABLE)

/* At the end of its page, after the blocks. */
struct sheet {
	struct list_head list;
	struct list_head vacant; /* the first block of each such frame */
	unsigned int used; /* all other frames */
	int nid;
};

#define SHEET_FRAMES \
	((PAGE_SIZE - sizeof(struct sheet)) / sizeof(struct rc_block) >> RC_PAGE_BLOCK_BITS)
#define SHEET_BLOCKS (SHEET_FRAMES * RC_PAGE_BLOCKS)
#define RESERVE_PAGES DIV_ROUND_UP(RESERVE_BLOCKS, RC_PAGE_BLOCKS)
#define RUN_PAGES DIV_ROUND_UP(RC_RUN_BLOCKS, RC_PAGE_BLOCKS)

static struct sheet *sheet_of(void *inside)
{
	return (struct sheet *)(inside - offset_in_page(inside) + PAGE_SIZE) - 1;
}

static struct rc_block *blocks_of(struct sheet *sheet)
{
	return (void *)sheet - offset_in_page(sheet);
}

static struct rc_block *frame_of(struct rc_block *block)
{
	return block - rc_block_offset(block) / RC_BLOCK_SIZE;
}

static void add(unsigned long *count, long change)
{
	WRITE_ONCE(*count, *count + change);
}

/* A sheet does the job of a slab, and so shows as one in /proc/meminfo. */
static void count_sheet(struct rc_pool *pool, struct sheet *sheet, long change)
{
	mod_node_page_state(NODE_DATA(sheet->nid), NR_SLAB_UNRECLAIMABLE_B, change * PAGE_SIZE);
	add(&pool->nr_vacant, change * SHEET_FRAMES);
	add(&pool->pages, change);
}

static void add_sheet(struct rc_pool *pool, struct rc_block *blocks)
{
	struct sheet *sheet = sheet_of(blocks);
	unsigned int i;

	INIT_LIST_HEAD(&sheet->vacant);
	for (i = 0; i < SHEET_BLOCKS; i += RC_PAGE_BLOCKS)
		list_add_tail(&blocks[i].list, &sheet->vacant);
	list_add_tail(&sheet->list, &pool->sheets);
	sheet->nid = numa_node_id();
	count_sheet(pool, sheet, 1);
}

static struct rc_block *take_frame(struct rc_pool *pool, struct sheet *sheet)
{
	struct rc_block *frame = rc_first_block(&sheet->vacant);

	list_del(&frame->list);
	if (list_empty(&sheet->vacant))
		list_del(&sheet->list);
	sheet->used++;
	add(&pool->nr_vacant, -1);
	return frame;
}

static void give_frame(struct rc_pool *pool, struct rc_block *frame)
{
	struct sheet *sheet = sheet_of(frame);

	if (list_empty(&sheet->vacant))
		list_add(&sheet->list, &pool->sheets);
	list_add(&frame->list, &sheet->vacant);
	add(&pool->nr_vacant, 1);
	if (--sheet->used)
		return;
	list_del(&sheet->list);
	count_sheet(pool, sheet, -1);
	free_page((unsigned long)blocks_of(sheet));
}

static bool is_loose(const struct rc_block *block)
{
	/* An owner may be writing its number, but never this one. */
	return data_race(block->nr) == LOOSE;
}

static void loosen(struct rc_pool *pool, struct rc_block *block)
{
	block->nr = LOOSE;
	list_add(&block->list, &pool->loose[block->nid].blocks);
	add(&pool->loose[block->nid].count, 1);
	add(&pool->nr_loose, 1);
}

static void fasten(struct rc_pool *pool, struct rc_block *block)
{
	block->nr = 0;
	list_del(&block->list);
	add(&pool->loose[block->nid].count, -1);
	add(&pool->nr_loose, -1);
}

static bool others_are_loose(struct rc_block *frame, struct rc_block *block)
{
	struct rc_block *other;

	for (other = frame; other < frame + RC_PAGE_BLOCKS; other++) {
		if (other != block && !is_loose(other))
			return false;
	}
	return true;
}

static void give_block(struct rc_pool *pool, struct rc_block *block)
{
	struct rc_block *frame = frame_of(block), *other;

	block->state = RC_CLEAN;
	if (!others_are_loose(frame, block)) {
		loosen(pool, block);
		return;
	}
	for (other = frame; other < frame + RC_PAGE_BLOCKS; other++) {
		if (other != block)
			fasten(pool, other);
	}
	/* A write to a log that has stopped answering may still hold the page. */
	put_page(frame->page);
	frame->page = NULL;
	add(&pool->frames, -1);
	add(&pool->pages, -1);
	give_frame(pool, frame);
}

unsigned int rc_pool_give(struct rc_pool *pool, struct list_head *list)
{
	struct rc_block *block, *next;
	unsigned long pages;

	if (list_empty(list))
		return 0;
	spin_lock(&pool->lock);
	pages = pool->pages;
	list_for_each_entry_safe(block, next, list, list) {
		if (!block->page) {
			give_frame(pool, block);
		} else if (pool->reserve_short) {
			list_add(&block->list, &pool->reserve);
			add(&pool->nr_reserved, 1);
			WRITE_ONCE(pool->reserve_short, pool->nr_reserved < RESERVE_BLOCKS);
		} else {
			give_block(pool, block);
		}
	}
	pages -= pool->pages;
	spin_unlock(&pool->lock);
	INIT_LIST_HEAD(list);
	return pages;
}

/* What a caller still wants. */
struct order {
	struct list_head *list;
	unsigned int count;
	unsigned long limit;
	gfp_t gfp;
};

static void attach_page(struct rc_pool *pool, struct order *order, struct page *page)
{
	struct sheet *sheet = list_first_entry(&pool->sheets, struct sheet, list);
	struct rc_block *frame = take_frame(pool, sheet);
	unsigned int i, wanted = min(order->count, RC_PAGE_BLOCKS);

	for (i = 0; i < RC_PAGE_BLOCKS; i++)
		frame[i] = (struct rc_block){ .page = page, .nid = page_to_nid(page) };
	for (i = 0; i < wanted; i++)
		list_add_tail(&frame[i].list, order->list);
	/* Backwards, so that they are taken in the order of their addresses. */
	for (i = RC_PAGE_BLOCKS; i > wanted; i--)
		loosen(pool, &frame[i - 1]);
	order->count -= wanted;
	add(&pool->frames, 1);
	add(&pool->pages, 1);
}

/* Returns false if some of the pages found no room after all. */
static bool attach_run(struct rc_pool *pool, struct order *order, struct page *run,
		       unsigned int pages)
{
	unsigned long sheet = 0;
	unsigned int i, attached;

	if (READ_ONCE(pool->nr_vacant) < pages)
		sheet = __get_free_page(order->gfp | __GFP_ZERO);

	spin_lock(&pool->lock);
	for (i = 0; i < pages; i++) {
		if (sheet && !pool->nr_vacant && pool->pages + 1 < order->limit) {
			add_sheet(pool, (void *)sheet);
			sheet = 0;
		}
		if (!pool->nr_vacant || pool->pages >= order->limit)
			break;
		attach_page(pool, order, run + i);
	}
	spin_unlock(&pool->lock);

	for (attached = i; i < pages; i++)
		put_page(run + i);
	free_page(sheet);
	return attached == pages;
}

/* How many pages to ask for next, at most @most. */
static unsigned int next_run(struct rc_pool *pool, const struct order *order, unsigned int most)
{
	unsigned long room = rc_excess(order->limit, READ_ONCE(pool->pages));
	unsigned int pages = rc_min(most, DIV_ROUND_UP(order->count, RC_PAGE_BLOCKS));

	if (READ_ONCE(pool->nr_vacant) < rc_min(pages, room))
		room--;
	pages = rc_min(pages, room);
	return pages ? rounddown_pow_of_two(pages) : 0;
}

static unsigned int grow(struct rc_pool *pool, struct order order)
{
	unsigned int count = order.count, most = RUN_PAGES, pages;

	order.gfp |= GFP_QUIETLY;
	while ((pages = next_run(pool, &order, most))) {
		/* A run is welcome, but no reason to reclaim. */
		struct page *run = alloc_pages(pages > 1 ? order.gfp & ~__GFP_RECLAIM : order.gfp,
					       ilog2(pages));

		if (!run) {
			WRITE_ONCE(pool->no_runs_until, rc_now_ms() + NO_RUNS_MS);
			most = pages / 2;
			continue;
		}
		split_page(run, ilog2(pages));
		if (!attach_run(pool, &order, run, pages))
			break;
	}
	return count - order.count;
}

/*
 * No direct reclaim, even in a worker. It could start no I/O from here, so on a
 * machine that swaps it would scan all memory in vain while the swap writes wait.
 */
unsigned int rc_pool_grow(struct rc_pool *pool, struct list_head *list, unsigned int count)
{
	return grow(pool, (struct order){ list, count, READ_ONCE(pool->limit), GFP_NOWAIT });
}

bool rc_pool_borrow(struct rc_pool *pool, struct list_head *list)
{
	return grow(pool, (struct order){ list, 1, ULONG_MAX, GFP_NOWAIT });
}

unsigned int rc_pool_take_loose(struct rc_pool *pool, int nid, struct list_head *list,
				unsigned int count)
{
	unsigned int i, got = 0;
	struct rc_block *block;

	if (!count || !READ_ONCE(pool->nr_loose))
		return 0;
	spin_lock(&pool->lock);
	for (i = 0; i < nr_node_ids && got < count; i++) {
		struct rc_loose *loose = &pool->loose[(nid + i) % nr_node_ids];

		for (; got < count && (block = rc_first_block(&loose->blocks)); got++) {
			fasten(pool, block);
			list_add_tail(&block->list, list);
		}
	}
	spin_unlock(&pool->lock);
	return got;
}

bool rc_pool_take_reserved(struct rc_pool *pool, struct list_head *list)
{
	struct rc_block *block;

	spin_lock(&pool->lock);
	block = rc_first_block(&pool->reserve);
	if (block) {
		list_move_tail(&block->list, list);
		add(&pool->nr_reserved, -1);
		WRITE_ONCE(pool->reserve_short, true);
	}
	spin_unlock(&pool->lock);
	return block;
}

static void isolate(struct rc_pool *pool, struct rc_isolated *isolated, struct rc_block *first,
		    unsigned int count)
{
	struct rc_block *block;

	*isolated = (struct rc_isolated){ .first = first, .count = count };
	INIT_LIST_HEAD(&isolated->held);
	for (block = first; block < first + count; block++) {
		if (!is_loose(block))
			continue;
		fasten(pool, block);
		list_add_tail(&block->list, &isolated->held);
		isolated->nr_held++;
	}
}

/* Room is taken from the front of a list, and made at its end. So nothing is moved twice. */
bool rc_pool_isolate_page(struct rc_pool *pool, int nid, struct rc_isolated *isolated)
{
	struct rc_loose *loose = &pool->loose[nid];
	bool possible;

	if (READ_ONCE(loose->count) < RC_PAGE_BLOCKS)
		return false;
	spin_lock(&pool->lock);
	possible = loose->count >= RC_PAGE_BLOCKS;
	if (possible)
		isolate(pool, isolated,
			frame_of(list_last_entry(&loose->blocks, struct rc_block, list)),
			RC_PAGE_BLOCKS);
	spin_unlock(&pool->lock);
	return possible;
}

bool rc_pool_isolate_sheet(struct rc_pool *pool, struct rc_isolated *isolated)
{
	bool possible;

	spin_lock(&pool->lock);
	possible = pool->nr_vacant >= SHEET_FRAMES;
	if (possible) {
		struct sheet *sheet = list_last_entry(&pool->sheets, struct sheet, list);

		isolate(pool, isolated, blocks_of(sheet), SHEET_BLOCKS);
		while (!list_empty(&sheet->vacant)) {
			list_add_tail(&take_frame(pool, sheet)->list, &isolated->held);
			isolated->nr_held += RC_PAGE_BLOCKS;
		}
	}
	spin_unlock(&pool->lock);
	return possible;
}

unsigned long rc_pool_sheets(struct rc_pool *pool)
{
	return rc_excess(READ_ONCE(pool->pages), READ_ONCE(pool->frames));
}

bool rc_pool_wastes_sheets(struct rc_pool *pool)
{
	return READ_ONCE(pool->nr_vacant) / SHEET_FRAMES > READ_ONCE(pool->limit) / VACANT_FRACTION;
}

unsigned long rc_pool_blocks(struct rc_pool *pool)
{
	return rc_excess(READ_ONCE(pool->frames) * RC_PAGE_BLOCKS,
			 READ_ONCE(pool->nr_loose) + READ_ONCE(pool->nr_reserved));
}

unsigned long rc_pool_set_limit(struct rc_pool *pool, u64 bytes)
{
	unsigned long pages = bytes >> PAGE_SHIFT;

	WRITE_ONCE(pool->limit, pages);
	return rc_excess(pages - DIV_ROUND_UP(pages, SHEET_FRAMES + 1), RESERVE_PAGES) *
	       RC_PAGE_BLOCKS;
}

int rc_pool_init(struct rc_pool *pool)
{
	unsigned int nid;

	spin_lock_init(&pool->lock);
	INIT_LIST_HEAD(&pool->sheets);
	INIT_LIST_HEAD(&pool->reserve);
	pool->loose = kcalloc(nr_node_ids, sizeof(*pool->loose), GFP_KERNEL);
	if (!pool->loose)
		return -ENOMEM;
	for (nid = 0; nid < nr_node_ids; nid++)
		INIT_LIST_HEAD(&pool->loose[nid].blocks);

	pool->nr_reserved =
		grow(pool, (struct order){ &pool->reserve, RESERVE_BLOCKS, ULONG_MAX, GFP_KERNEL });
	return pool->nr_reserved == RESERVE_BLOCKS ? 0 : -ENOMEM;
}

void rc_pool_destroy(struct rc_pool *pool)
{
	pool->reserve_short = false;
	rc_pool_give(pool, &pool->reserve);
	WARN_ON(pool->pages);
	kfree(pool->loose);
}
