// SPDX-License-Identifier: GPL-2.0
/*
 * The sync worker takes all the FLUSH and FUA requests that have arrived, and
 * serves them in one round: a commit if there is a log, writeback of what no log
 * holds, and a flush of the origin. With none waiting, it makes timed commits.
 */
#include "cache.h"

static bool wants_flush(const struct sim_request *request)
{
	return request->traced->op == TRACE_FLUSH ||
	       ((request->traced->flags & TRACE_PREFLUSH) && !request->preflushed);
}

/* A write's payload follows its flush, as a request of its own. */
static void end_request(struct cache *cache, struct sim_request *request)
{
	if (request->traced->op == TRACE_WRITE && wants_flush(request)) {
		request->preflushed = true;
		cache_write(cache, request);
	} else {
		sim_complete(request);
	}
}

void sync_flush(struct cache *cache, struct sim_request *request)
{
	if (is_lazy(cache))
		end_request(cache, request);
	else
		STAILQ_INSERT_TAIL(&cache->sync.arrived, request, link);
}

void sync_end_write(struct cache *cache, struct sim_request *request)
{
	if ((request->traced->flags & TRACE_FUA) && !is_lazy(cache))
		STAILQ_INSERT_TAIL(&cache->sync.arrived, request, link);
	else
		sim_complete(request);
}

static bool begin_round(struct cache *cache)
{
	struct sync *sync = &cache->sync;

	sync->durable = !STAILQ_EMPTY(&sync->arrived);
	if (!sync->durable && !log_commit_wanted(cache))
		return false;
	STAILQ_CONCAT(&sync->batch, &sync->arrived);
	if (sync->durable && log_shares_disk(cache))
		harvest_streams(cache, UINT64_MAX);
	if (is_logged(cache))
		log_commit(cache, sync->durable || is_lazy(cache) || cache->draining);
	return true;
}

static void await_written_by(struct cache *cache, const struct trace_request *traced)
{
	for (u64 nr = trace_first_block(traced); nr <= trace_last_block(traced); nr++)
		for (struct block *block = store_find(&cache->store, nr); block;
		     block = block->older)
			writeback_await(cache, block);
}

static void await_writeback(struct cache *cache)
{
	bool everything = false;

	for (struct sim_request *request = STAILQ_FIRST(&cache->sync.batch); request;
	     request = STAILQ_NEXT(request, link)) {
		if (wants_flush(request))
			everything = true;
		else if (!is_logged(cache))
			await_written_by(cache, request->traced);
	}
	if (everything)
		cache->sync.flushed_ms = now_ms(cache);
	if (everything && !is_logged(cache))
		harvest_all(cache);
	if (everything || is_logged(cache))
		writeback_await_unlogged(cache);
	block_list_sort(&cache->writeback.urgent);
}

static void flush_done(struct queue_io *io)
{
	sim_container_of(io, struct sync, flush)->flush_pending = false;
}

static void flush_origin(struct cache *cache)
{
	struct sync *sync = &cache->sync;

	if (is_logged(cache) && !cache->writeback.unflushed)
		return;
	cache->writeback.unflushed = false;
	sync->flush_pending = true;
	sync->flush = (struct queue_io){ .write = true, .flushes = 1, .done = flush_done };
	queue_submit(cache->origin, &sync->flush);
}

static void end_round(struct cache *cache)
{
	while (!STAILQ_EMPTY(&cache->sync.batch)) {
		struct sim_request *request = STAILQ_FIRST(&cache->sync.batch);

		STAILQ_REMOVE_HEAD(&cache->sync.batch, link);
		end_request(cache, request);
	}
}

bool sync_run(struct cache *cache)
{
	struct sync *sync = &cache->sync;

	if (cache->log.committing || cache->writeback.nr_awaited || sync->flush_pending)
		return false;
	switch (sync->step) {
	case SYNC_IDLE:
		if (!begin_round(cache))
			return false;
		sync->step = SYNC_COMMITTING;
		break;
	case SYNC_COMMITTING:
		if (sync->durable)
			await_writeback(cache);
		sync->step = sync->durable ? SYNC_WRITING : SYNC_IDLE;
		break;
	case SYNC_WRITING:
		flush_origin(cache);
		sync->step = SYNC_FLUSHING;
		break;
	case SYNC_FLUSHING:
		end_round(cache);
		sync->step = SYNC_IDLE;
		break;
	}
	return true;
}
