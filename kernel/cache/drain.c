// SPDX-License-Identifier: GPL-2.0
/*
 * I/O that an origin never answers cannot be called back, and even submitting it
 * can block for good. So whoever must be able to give up has a worker drain for it.
 */

#include <linux/delay.h>
#include <linux/sched/mm.h>

#include "cache/cache.h"

/* What cannot fail gives a failing origin this long to come back, however slowly it fails. */
#define PATIENCE_MS 5000U

/* With nothing dirty, a reboot waits only to close the log, and only while the origin answers. */
#define CLEAN_SILENCE_MS 2000U

/* A drain that holds up the machine says so after the first of these, then every second one. */
#define FIRST_WORD_MS 1000U
#define NEXT_WORD_MS 10000U

static int drain_once(struct rc_cache *cache)
{
	/* Only what is logged may be written back. After an error, write what can be. */
	int committed = rc_sync_request(&cache->sync, false);
	u32 era = rc_written_era(&cache->writeback);
	int written = rc_writeback_drain(&cache->writeback);

	return rc_written_flush(&cache->writeback, era) ?:
		       rc_log_checkpoint(&cache->log)	?:
		       committed			?:
							  written;
}

int rc_drain(struct rc_cache *cache)
{
	bool was_lost = READ_ONCE(cache->log.lost);
	int r = cache->ctx.binding.writable ? drain_once(cache) : 0;

	/* The loss of the log casts doubt on what was written, but is no fault of the origin. */
	return r && !was_lost && READ_ONCE(cache->log.lost) ? drain_once(cache) : r;
}

int rc_drain_patiently(struct rc_cache *cache)
{
	int r = rc_drain(cache);
	u64 deadline = rc_now_ms() + PATIENCE_MS;

	while (r && rc_now_ms() < deadline) {
		ssleep(1);
		r = rc_drain(cache);
	}
	return r;
}

static bool power_is_going(struct rc_cache *cache)
{
	return READ_ONCE(cache->ctx.through) & (BIT(RC_THROUGH_SLEEP) | BIT(RC_THROUGH_SHUTDOWN));
}

static void drain_work(struct work_struct *work)
{
	struct rc_cache *cache = container_of(work, struct rc_cache, drain.work);
	u64 ticket = rc_request_take(&cache->drain.requests);
	unsigned int noio = memalloc_noio_save();

	if (ticket)
		rc_request_answer(&cache->drain.requests, ticket,
				  power_is_going(cache) ? rc_drain_patiently(cache) :
							  rc_drain(cache));
	memalloc_noio_restore(noio);
}

/* Returns 0 for a cache that is stopped. */
static u64 ask(struct rc_drain *drain)
{
	u64 ticket = 0;

	spin_lock(&drain->lock);
	if (drain->running) {
		ticket = rc_request_ask(&drain->requests);
		queue_work(system_long_wq, &drain->work);
	}
	spin_unlock(&drain->lock);
	return ticket;
}

int rc_drain_interruptibly(struct rc_cache *cache)
{
	u64 ticket = ask(&cache->drain);

	return ticket ? rc_request_wait(&cache->drain.requests, ticket, true) : -EAGAIN;
}

static u64 progress(struct rc_cache *cache)
{
	return rc_counted(&cache->ctx, RC_WRITTEN_BYTES) + rc_counted(&cache->ctx, RC_LOGGED_BYTES);
}

void rc_drain_begin(struct rc_cache *cache)
{
	struct rc_drain *drain = &cache->drain;

	drain->result = -EINPROGRESS;
	drain->progress = progress(cache);
	drain->progress_at = rc_now_ms();
	drain->tell_at = drain->progress_at + FIRST_WORD_MS;
	drain->ticket = ask(drain);
}

/* A log that is shut may be in the middle of opening. */
static bool log_stays_shut(struct rc_cache *cache)
{
	return READ_ONCE(cache->log.state) == RC_LOG_SHUT &&
	       (!cache->ctx.binding.log || READ_ONCE(cache->log.lost) ||
		READ_ONCE(cache->sync.through));
}

/* Not so before a sleep, after which another kernel may find the log, or none may. */
static bool nothing_at_stake(struct rc_cache *cache)
{
	return test_bit(RC_THROUGH_SHUTDOWN, &cache->ctx.through) &&
	       !atomic_long_read(&cache->dirty.total) &&
	       (log_stays_shut(cache) || rc_watch_silent_for(cache, CLEAN_SILENCE_MS));
}

static int watch_progress(struct rc_cache *cache)
{
	u32 timeout = READ_ONCE(cache->ctx.settings.shutdown_timeout);
	u64 now = rc_now_ms(), bytes = progress(cache);
	struct rc_drain *drain = &cache->drain;

	if (bytes != drain->progress) {
		drain->progress = bytes;
		drain->progress_at = now;
	}
	if (now - drain->progress_at >= timeout * MSEC_PER_SEC) {
		DMCRIT("%s: giving up after %u s without progress; %lu KiB are not on the origin",
		       rc_name(&cache->ctx), timeout, rc_dirty_kib(&cache->dirty));
		return -ETIMEDOUT;
	}
	if (now >= drain->tell_at) {
		drain->tell_at = now + NEXT_WORD_MS;
		DMWARN("%s: waiting for %pg to take %lu KiB; will give up after %u s without progress",
		       rc_name(&cache->ctx), cache->origin.bdev, rc_dirty_kib(&cache->dirty),
		       timeout);
	}
	return -EINPROGRESS;
}

int rc_drain_poll(struct rc_cache *cache)
{
	struct rc_drain *drain = &cache->drain;
	int r;

	if (drain->result != -EINPROGRESS)
		return drain->result;
	if (!drain->ticket)
		r = rc_dirty_kib(&cache->dirty) ? -EIO : 0;
	else if (!rc_request_done(&drain->requests, drain->ticket, &r))
		r = nothing_at_stake(cache) ? 0 : watch_progress(cache);

	if (r && r != -EINPROGRESS)
		rc_error(&cache->ctx, "cannot drain before the power goes: error %d", r);
	drain->result = r;
	return r;
}

static void set_running(struct rc_drain *drain, bool running)
{
	spin_lock(&drain->lock);
	drain->running = running;
	spin_unlock(&drain->lock);
}

void rc_drain_start(struct rc_cache *cache)
{
	set_running(&cache->drain, true);
}

void rc_drain_stop(struct rc_cache *cache)
{
	set_running(&cache->drain, false);
	flush_work(&cache->drain.work);
}

void rc_drain_init(struct rc_cache *cache)
{
	rc_requests_init(&cache->drain.requests);
	INIT_WORK(&cache->drain.work, drain_work);
	spin_lock_init(&cache->drain.lock);
}
