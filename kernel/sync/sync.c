// SPDX-License-Identifier: GPL-2.0
/*
 * The worker takes all the FLUSH and FUA bios that have arrived, and serves them
 * with one commit, or with one round of writeback and one flush of the origin.
 * Those that arrive meanwhile form the next group.
 */

#include <linux/sched/mm.h>

#include "base/wake.h"
#include "sync/sync.h"

#define TICK_MS 1000U

struct batch {
	struct bio_list flushes, fuas, ranges;
	u64 ticket; /* of the last request, or 0 */
};

static void kick_locked(struct rc_sync *sync)
{
	if (!sync->running)
		return;
	WRITE_ONCE(sync->kicked, true);
	mod_delayed_work(sync->ctx->sync_wq, &sync->work, 0);
}

void rc_sync_kick(struct rc_sync *sync)
{
	spin_lock(&sync->lock);
	kick_locked(sync);
	spin_unlock(&sync->lock);
}

void rc_sync_nudge(struct rc_sync *sync)
{
	if (!READ_ONCE(sync->kicked))
		rc_sync_kick(sync);
}

static void hand_over(struct rc_sync *sync, struct bio_list *list, struct bio *bio)
{
	spin_lock(&sync->lock);
	bio_list_add(list, bio);
	if (list != &sync->ranges)
		rc_gather_arrive(&sync->gather);
	kick_locked(sync);
	spin_unlock(&sync->lock);
}

static void complete_as_barrier(struct rc_sync *sync, struct bio *bio)
{
	/* Fully ordered: a write that follows the completion sees this. */
	atomic_long_inc_return(&sync->dirty->promises);
	bio_endio(bio);
}

static void complete_lazily(struct rc_sync *sync, struct bio *bio)
{
	u64 now = rc_now_ms(), last = READ_ONCE(sync->promised_at);

	while (last < now && cmpxchg64(&sync->promised_at, last, now) != last)
		last = READ_ONCE(sync->promised_at);
	complete_as_barrier(sync, bio);
}

void rc_sync_flush(struct rc_sync *sync, struct bio *bio)
{
	rc_count(sync->ctx, RC_FLUSHES, 1);
	if (!sync->ctx->binding.writable ||
	    (READ_ONCE(sync->lazy) && !READ_ONCE(sync->ctx->through) &&
	     !test_bit(RC_ORIGIN_UNREPORTED, &sync->origin->flags) &&
	     !rc_log_origin_fails(sync->log)))
		complete_lazily(sync, bio);
	else
		hand_over(sync, &sync->flushes, bio);
}

void rc_sync_range(struct rc_sync *sync, struct bio *bio)
{
	hand_over(sync, &sync->ranges, bio);
}

/*
 * A change of mode sets its flag, then passes through every shard. This runs
 * after the copy, so either it sees the flag or that pass sees the data. The queue's
 * flag may be cleared late, by one who saw write_cache on, so the queue is asked too.
 */
void rc_sync_end_write(struct rc_sync *sync, struct bio *bio)
{
	if (READ_ONCE(sync->ctx->through) || rc_queue_drops_flushes(sync->ctx) ||
	    ((bio->bi_opf & REQ_FUA) && !READ_ONCE(sync->lazy)))
		hand_over(sync, &sync->fuas, bio);
	else if (bio->bi_opf & REQ_FUA)
		complete_lazily(sync, bio);
	else if ((bio->bi_opf & REQ_META) && READ_ONCE(sync->lazy))
		complete_as_barrier(sync, bio);
	else
		bio_endio(bio);
}

/* A write that has lost its PREFLUSH on the way must still follow what came before it. */
bool rc_sync_bars_writes(struct rc_sync *sync)
{
	return test_bit(RC_THROUGH_DROPPED, &sync->ctx->through);
}

int rc_sync_request(struct rc_sync *sync, bool interruptible)
{
	u64 ticket = rc_request_ask(&sync->requests);

	rc_sync_kick(sync);
	return rc_request_wait(&sync->requests, ticket, interruptible);
}

/* A FUA write that the log has taken need not wait for the streams that bypass it. */
static bool log_takes(struct rc_sync *sync, struct bio_list *fuas)
{
	struct bio *bio;

	if (sync->log->state != RC_LOG_OPEN || sync->wb->owing || rc_mode_commit(sync, 0) ||
	    sync->log->state != RC_LOG_OPEN)
		return false;
	bio_list_for_each(bio, fuas) {
		if (!rc_dirty_is_logged(sync->dirty, bio))
			return false;
	}
	return true;
}

/* Make durable what @fuas wrote, or everything if that is NULL. */
static int make_durable(struct rc_sync *sync, struct bio_list *fuas)
{
	u32 era;
	int r;

	if (fuas && log_takes(sync, fuas))
		return 0;
	r = rc_mode_commit(sync, RC_COMMIT_FLUSH);
	if (r || sync->log->state == RC_LOG_OPEN)
		return r;
	era = rc_written_era(sync->wb);
	r = fuas ? rc_writeback_bios(sync->wb, fuas) : rc_writeback_all(sync->wb);
	/* After an error, what did get written is still worth a flush. */
	return rc_written_flush(sync->wb, era) ?: r;
}

static int flush(struct rc_sync *sync)
{
	int r = sync->lazy ? 0 : make_durable(sync, NULL);

	/* Even where a FLUSH has no need of the origin, it reports what the origin refuses. */
	if (!r && READ_ONCE(sync->wb->nr_unwritable))
		r = rc_writeback_unwritable(sync->wb);
	return r ?: rc_written_retry(sync->wb);
}

static void take_batch(struct rc_sync *sync, struct batch *batch)
{
	unsigned int i, most;

	rc_gather_wait(&sync->gather);
	spin_lock(&sync->lock);
	rc_gather_begin(&sync->gather);
	batch->flushes = sync->flushes;
	batch->fuas = sync->fuas;
	bio_list_init(&sync->flushes);
	bio_list_init(&sync->fuas);
	bio_list_init(&batch->ranges);
	most = sync->ranging || rc_discards_pressing(sync) ? 0 : RC_MAX_FENCES;
	for (i = 0; i < most && !bio_list_empty(&sync->ranges); i++)
		bio_list_add(&batch->ranges, bio_list_pop(&sync->ranges));
	if (i && !bio_list_empty(&sync->ranges))
		kick_locked(sync);
	sync->serving = true;
	WRITE_ONCE(sync->kicked, false);
	spin_unlock(&sync->lock);
	batch->ticket = rc_request_take(&sync->requests);
}

static void end_round(struct rc_sync *sync)
{
	spin_lock(&sync->lock);
	rc_gather_end(&sync->gather);
	spin_unlock(&sync->lock);
}

/* Returns true if all is durable now. */
static bool serve_flushes(struct rc_sync *sync, struct bio_list *flushes)
{
	bool first = rc_now_ms() - sync->flushed_at >= RC_BUSY_FLUSH_MS;
	int r = rc_origin_report(sync->origin, flush(sync));

	WRITE_ONCE(sync->flush_refused, r != 0);
	WRITE_ONCE(sync->flushed_at, rc_now_ms());
	/* Writers could fill the cache before the tuner's next tick. */
	if (first)
		rc_wake_tuner_now(sync->ctx);
	end_round(sync);
	while (!r && sync->lazy && !bio_list_empty(flushes))
		complete_lazily(sync, bio_list_pop(flushes));
	rc_end_bios(flushes, r);
	return !r && !sync->lazy;
}

static void serve_fuas(struct rc_sync *sync, struct bio_list *fuas)
{
	int r = make_durable(sync, fuas);

	end_round(sync);
	rc_end_bios(fuas, r);
}

static void serve_bios(struct rc_sync *sync, struct batch *batch)
{
	if (!bio_list_empty(&batch->flushes) && serve_flushes(sync, &batch->flushes))
		rc_end_bios(&batch->fuas, 0);
	/* Another block's bad sector is no reason to fail these. */
	if (!bio_list_empty(&batch->fuas))
		serve_fuas(sync, &batch->fuas);
	if (!bio_list_empty(&batch->ranges))
		rc_range_start(sync, &batch->ranges);
}

/* Its commit takes everything along, whereas one made now would keep it waiting. */
static bool flush_will_commit(struct rc_sync *sync)
{
	bool waits;

	spin_lock(&sync->lock);
	waits = !bio_list_empty(&sync->flushes);
	spin_unlock(&sync->lock);
	return waits && !sync->lazy;
}

static void commit_if_due(struct rc_sync *sync)
{
	bool discards = (rc_discards_pressing(sync) || rc_discards_ripe(sync)) && !rc_ranging(sync);

	if (!discards && (rc_commit_wait_ms(sync->log) || flush_will_commit(sync)))
		return;
	if (!rc_discards_commit(sync))
		rc_mode_commit(sync, 0);
	/* More may have been waiting for room. */
	if (discards)
		rc_sync_kick(sync);
}

/* What no one asks for. Returns the milliseconds until there may be more. */
static u64 housekeep(struct rc_sync *sync)
{
	/* After a passing fault, get well without waiting for the next FLUSH. */
	if (sync->flush_refused && !READ_ONCE(sync->wb->nr_unwritable) &&
	    rc_now_ms() - sync->flushed_at >= TICK_MS) {
		if (!flush(sync))
			WRITE_ONCE(sync->flush_refused, false);
		WRITE_ONCE(sync->flushed_at, rc_now_ms());
	}
	if (sync->log->state != RC_LOG_OPEN)
		return TICK_MS;

	if (!sync->log->lost) {
		WRITE_ONCE(sync->log->round_trip_us, rc_logdev_round_trip_us(sync->log->dev));
		rc_log_probe(sync->log);
		if (sync->log->lost)
			rc_mode_adjust(sync);
	}
	if (sync->log->state != RC_LOG_OPEN || sync->log->lost)
		return TICK_MS;
	commit_if_due(sync);
	return rc_clamp(rc_commit_wait_ms(sync->log), 1, TICK_MS);
}

static void sync_work(struct work_struct *work)
{
	struct rc_sync *sync = container_of(work, struct rc_sync, work.work);
	unsigned int noio = memalloc_noio_save();
	struct batch batch;
	u64 tick;
	int r;

	take_batch(sync, &batch);
	if (batch.ticket)
		sync->retry_at = 0;
	r = rc_mode_adjust(sync);
	serve_bios(sync, &batch);
	if (batch.ticket) {
		rc_discards_finish(sync);
		rc_request_answer(&sync->requests, batch.ticket,
				  rc_mode_commit(sync, RC_COMMIT_FLUSH) ?: r);
	}
	tick = housekeep(sync);

	spin_lock(&sync->lock);
	sync->serving = false;
	if (sync->running)
		queue_delayed_work(sync->ctx->sync_wq, &sync->work, msecs_to_jiffies(tick));
	spin_unlock(&sync->lock);
	memalloc_noio_restore(noio);
}

static void set_running(struct rc_sync *sync, bool running)
{
	spin_lock(&sync->lock);
	sync->running = running;
	spin_unlock(&sync->lock);
}

void rc_sync_start(struct rc_sync *sync)
{
	set_running(sync, true);
}

bool rc_sync_busy(struct rc_sync *sync)
{
	bool busy;

	spin_lock(&sync->lock);
	busy = sync->serving || sync->ranging || sync->flushes.head || sync->fuas.head ||
	       sync->ranges.head;
	spin_unlock(&sync->lock);
	return busy;
}

void rc_sync_stop(struct rc_sync *sync)
{
	/* On removal, dm does not wait for bios before postsuspend. Leave none behind. */
	while (rc_dirty_awaited(sync->dirty) || rc_sync_busy(sync))
		schedule_timeout_idle(1);
	set_running(sync, false);
	flush_work(&sync->range_work);
	cancel_delayed_work_sync(&sync->work);
}

void rc_sync_init(struct rc_sync *sync, struct rc_log *log)
{
	sync->ctx = log->ctx;
	sync->origin = log->origin;
	sync->store = log->store;
	sync->dirty = log->dirty;
	sync->wb = log->wb;
	sync->log = log;
	spin_lock_init(&sync->lock);
	INIT_DELAYED_WORK(&sync->work, sync_work);
	rc_gather_init(&sync->gather);
	rc_range_init(sync);
	rc_requests_init(&sync->requests);
}
