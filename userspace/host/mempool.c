// SPDX-License-Identifier: GPL-2.0
#include "host/machine.h"

int mempool_init(mempool_t *pool, int count, void *(*alloc)(gfp_t gfp, void *context),
		 void (*release)(void *element, void *context), void *context)
{
	*pool = (mempool_t){ .alloc = alloc, .free = release, .context = context, .min_nr = count };
	INIT_LIST_HEAD(&pool->sleepers);
	pool->elements = kcalloc(count, sizeof(void *), GFP_KERNEL);
	while (pool->elements && pool->curr_nr < count) {
		pool->elements[pool->curr_nr] = alloc(GFP_KERNEL, context);
		if (pool->elements[pool->curr_nr])
			pool->curr_nr++;
		else
			mempool_exit(pool);
	}
	return pool->elements ? 0 : -ENOMEM;
}

void mempool_exit(mempool_t *pool)
{
	while (pool->curr_nr)
		pool->free(pool->elements[--pool->curr_nr], pool->context);
	kfree(pool->elements);
	pool->elements = NULL;
}

void *mempool_alloc(mempool_t *pool, gfp_t gfp)
{
	void *element = pool->alloc(gfp, pool->context);

	if (element)
		return element;
	while (!pool->curr_nr && gfp & __GFP_DIRECT_RECLAIM)
		host_await(&pool->sleepers, "a mempool");
	return pool->curr_nr ? pool->elements[--pool->curr_nr] : NULL;
}

void mempool_free(void *element, mempool_t *pool)
{
	if (pool->curr_nr == pool->min_nr) {
		pool->free(element, pool->context);
		return;
	}
	pool->elements[pool->curr_nr++] = element;
	host_wake_all(&pool->sleepers);
}
