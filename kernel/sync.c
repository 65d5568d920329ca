// SPDX-License-Identifier: GPL-2.0
/*
 * The worker takes all the FLUSH and FUA bios that have arrived, and serves them
 * with one commit, or with one round of writeback and one flush of the origin.
 * Those that arrive meanwhile form the next group.
 */

#include <linux/sched/mm.h>

#include "cache.h"

#define TICK_MS 1000U

struct batch {
	struct bio_list flushes, fuas, ranges;
	u64 ticket; /* of the last request, or 0 */
};

static void kick_locked(struct rc_cache *cache)
{
	if (cache->sync.running)
		mod_delayed_work(cache->sync_wq, &cache->sync.work, 0);
}

void rc_sync_kick(struct rc_cache *cache)
{
	spin_lock(&cache->sync.lock);
	kick_locked(cache);
	spin_unlock(&cache->sync.lock);
}

static void hand_over(struct rc_cache *cache, struct bio_list *list, struct bio *bio)
{
	spin_lock(&cache->sync.lock);
	bio_list_add(list, bio);
	kick_locked(cache);
	spin_unlock(&cache->sync.lock);
}

static void complete_lazily(struct rc_sync *sync, struct bio *bio)
{
	u64 now = rc_now_ms(), last = READ_ONCE(sync->promised_at);

	while (last < now && cmpxchg64(&sync->promised_at, last, now) != last)
		last = READ_ONCE(sync->promised_at);
	bio_endio(bio);
}

void rc_sync_flush(struct rc_cache *cache, struct bio *bio)
{
	rc_count(cache, RC_FLUSHES, 1);
	if (!cache->binding.writable ||
	    (READ_ONCE(cache->sync.lazy) && !READ_ONCE(cache->through) &&
	     !test_bit(RC_ORIGIN_UNREPORTED, &cache->origin.flags) &&
	     rc_cache_health(cache) != RC_HEALTH_FAILED))
		complete_lazily(&cache->sync, bio);
	else
		hand_over(cache, &cache->sync.flushes, bio);
}

void rc_sync_range(struct rc_cache *cache, struct bio *bio)
{
	hand_over(cache, &cache->sync.ranges, bio);
}

/*
 * A change of mode sets its flag, then passes through every shard. This runs
 * after the copy, so either it sees the flag or that pass sees the data.
 */
void rc_sync_end_write(struct rc_cache *cache, struct bio *bio)
{
	if (READ_ONCE(cache->through) || ((bio->bi_opf & REQ_FUA) && !READ_ONCE(cache->sync.lazy)))
		hand_over(cache, &cache->sync.fuas, bio);
	else if (bio->bi_opf & REQ_FUA)
		complete_lazily(&cache->sync, bio);
	else
		bio_endio(bio);
}

/* A write that has lost its PREFLUSH on the way must still follow what came before it. */
bool rc_sync_bars_writes(struct rc_cache *cache)
{
	return test_bit(RC_THROUGH_QUEUE, &cache->through) && !READ_ONCE(cache->sync.through);
}

int rc_sync_request(struct rc_cache *cache, bool interruptible)
{
	u64 ticket = rc_request_ask(&cache->sync.requests);

	rc_sync_kick(cache);
	return rc_request_wait(&cache->sync.requests, ticket, interruptible);
}

/* Make durable what @fuas wrote, or everything if that is NULL. */
static int make_durable(struct rc_cache *cache, struct bio_list *fuas)
{
	int r = rc_mode_commit(cache, RC_COMMIT_FLUSH);
	u32 era;

	if (r || cache->log.state == RC_LOG_OPEN)
		return r;
	era = rc_written_era(cache);
	r = fuas ? rc_writeback_bios(cache, fuas) : rc_writeback_all(cache);
	/* After an error, what did get written is still worth a flush. */
	return rc_written_flush(cache, era) ?: r;
}

static int flush(struct rc_cache *cache)
{
	struct rc_sync *sync = &cache->sync;
	int r = sync->lazy ? 0 : make_durable(cache, NULL);

	/* Even where a FLUSH has no need of the origin, it reports what the origin refuses. */
	if (!r && READ_ONCE(cache->writeback.nr_unwritable))
		r = rc_writeback_unwritable(cache);
	return r ?: rc_written_retry(cache);
}

static void take_batch(struct rc_cache *cache, struct batch *batch)
{
	struct rc_sync *sync = &cache->sync;
	unsigned int i;

	spin_lock(&sync->lock);
	batch->flushes = sync->flushes;
	batch->fuas = sync->fuas;
	bio_list_init(&sync->flushes);
	bio_list_init(&sync->fuas);
	bio_list_init(&batch->ranges);
	for (i = 0; i < RC_MAX_FENCES && !bio_list_empty(&sync->ranges); i++)
		bio_list_add(&batch->ranges, bio_list_pop(&sync->ranges));
	if (!bio_list_empty(&sync->ranges))
		kick_locked(cache);
	sync->serving = true;
	spin_unlock(&sync->lock);
	batch->ticket = rc_request_take(&sync->requests);
}

static void serve_bios(struct rc_cache *cache, struct batch *batch)
{
	bool durable = false;

	if (!bio_list_empty(&batch->flushes)) {
		int r = rc_origin_report(cache, flush(cache));

		WRITE_ONCE(cache->sync.flush_refused, r != 0);
		durable = !r && !cache->sync.lazy;
		WRITE_ONCE(cache->sync.flushed_at, rc_now_ms());
		while (!r && cache->sync.lazy && !bio_list_empty(&batch->flushes))
			complete_lazily(&cache->sync, bio_list_pop(&batch->flushes));
		rc_end_bios(&batch->flushes, r);
	}
	/* Another block's bad sector is no reason to fail these. */
	if (!bio_list_empty(&batch->fuas))
		rc_end_bios(&batch->fuas, durable ? 0 : make_durable(cache, &batch->fuas));
	if (!bio_list_empty(&batch->ranges))
		rc_range_run(cache, &batch->ranges);
}

/* What no one asks for. Returns the milliseconds until there may be more. */
static u64 housekeep(struct rc_cache *cache)
{
	struct rc_sync *sync = &cache->sync;

	/* After a passing fault, get well without waiting for the next FLUSH. */
	if (sync->flush_refused && !READ_ONCE(cache->writeback.nr_unwritable) &&
	    rc_now_ms() - sync->flushed_at >= TICK_MS) {
		if (!flush(cache))
			WRITE_ONCE(sync->flush_refused, false);
		WRITE_ONCE(sync->flushed_at, rc_now_ms());
	}
	if (cache->log.state != RC_LOG_OPEN)
		return TICK_MS;

	if (!cache->log.lost) {
		rc_log_probe(cache);
		if (cache->log.lost)
			rc_mode_adjust(cache);
	}
	if (cache->log.state != RC_LOG_OPEN || cache->log.lost)
		return TICK_MS;
	if (rc_commit_pressing(cache) || !rc_commit_wait_ms(cache))
		rc_mode_commit(cache, 0);
	return rc_clamp(rc_commit_wait_ms(cache), 1, TICK_MS);
}

static void sync_work(struct work_struct *work)
{
	struct rc_cache *cache = container_of(work, struct rc_cache, sync.work.work);
	unsigned int noio = memalloc_noio_save();
	struct rc_sync *sync = &cache->sync;
	struct batch batch;
	u64 tick;
	int r;

	take_batch(cache, &batch);
	if (batch.ticket)
		sync->retry_at = 0;
	r = rc_mode_adjust(cache);
	serve_bios(cache, &batch);
	if (batch.ticket)
		rc_request_answer(&sync->requests, batch.ticket,
				  rc_mode_commit(cache, RC_COMMIT_FLUSH) ?: r);
	tick = housekeep(cache);

	spin_lock(&sync->lock);
	sync->serving = false;
	if (sync->running)
		queue_delayed_work(cache->sync_wq, &sync->work, msecs_to_jiffies(tick));
	spin_unlock(&sync->lock);
	memalloc_noio_restore(noio);
}

static void set_running(struct rc_sync *sync, bool running)
{
	spin_lock(&sync->lock);
	sync->running = running;
	spin_unlock(&sync->lock);
}

void rc_sync_start(struct rc_cache *cache)
{
	set_running(&cache->sync, true);
}

bool rc_sync_busy(struct rc_cache *cache)
{
	struct rc_sync *sync = &cache->sync;
	bool busy;

	spin_lock(&sync->lock);
	busy = sync->serving || sync->flushes.head || sync->fuas.head || sync->ranges.head;
	spin_unlock(&sync->lock);
	return busy;
}

void rc_sync_stop(struct rc_cache *cache)
{
	/* On removal, dm does not wait for bios before postsuspend. Leave none behind. */
	while (rc_admit_holding(&cache->admit) || rc_sync_busy(cache))
		schedule_timeout_idle(1);
	set_running(&cache->sync, false);
	cancel_delayed_work_sync(&cache->sync.work);
}

void rc_sync_init(struct rc_cache *cache)
{
	spin_lock_init(&cache->sync.lock);
	INIT_DELAYED_WORK(&cache->sync.work, sync_work);
	rc_requests_init(&cache->sync.requests);
}
