// SPDX-License-Identifier: GPL-2.0
/*
 * The mode in force is three things, and the order of changing them keeps every
 * moment safe:
 *
 *              log    lazy   bypass
 *   strict     shut   no     -
 *   strict     open   no     yes
 *   ordered    open   yes    no
 *   unsafe     shut   yes    -
 *
 * Write-through and a lost log both mean the first line. Laziness and bypass are
 * withdrawn first, and granted only after a commit has covered all that went
 * before. FLUSHes wait meanwhile, since it is the sync worker that does this.
 */

#include "cache.h"

static void set_bypass(struct rc_cache *cache, bool bypass)
{
	mutex_lock(&cache->writeback.lock);
	WRITE_ONCE(cache->writeback.bypass, bypass);
	mutex_unlock(&cache->writeback.lock);
}

struct mode {
	bool log, lazy, bypass, through;
};

static struct mode wanted_mode(struct rc_cache *cache)
{
	u32 durability = READ_ONCE(cache->settings.durability);
	struct mode mode = { .through = READ_ONCE(cache->through) };

	if (mode.through || !cache->binding.writable)
		return mode;
	mode.log = cache->binding.log && !cache->log.lost;
	mode.lazy = durability == RC_UNSAFE || (durability == RC_ORDERED && mode.log);
	mode.bypass = mode.log && !mode.lazy;
	return mode;
}

static bool in_force(struct rc_cache *cache, const struct mode *mode)
{
	return cache->log.state == (mode->log ? RC_LOG_OPEN : RC_LOG_SHUT) &&
	       cache->sync.lazy == mode->lazy && cache->writeback.bypass == mode->bypass &&
	       cache->sync.owing == mode->lazy && cache->sync.through == mode->through;
}

static void withdraw(struct rc_cache *cache, const struct mode *mode)
{
	if (!mode->lazy)
		WRITE_ONCE(cache->sync.lazy, false);
	if (!mode->bypass)
		set_bypass(cache, false);
	if (!mode->through)
		WRITE_ONCE(cache->sync.through, false);
}

/* Write-through starts from a complete origin. So does strict, where no log settled the debt. */
static bool needs_origin(const struct rc_sync *sync, const struct mode *mode)
{
	return (mode->through && !sync->through) || (sync->owing && !mode->lazy);
}

static int change(struct rc_cache *cache, const struct mode *mode)
{
	struct rc_sync *sync = &cache->sync;
	struct rc_log *log = &cache->log;
	int r = 0;

	withdraw(cache, mode);
	if (log->state == RC_LOG_OPEN && !log->lost)
		r = rc_log_commit(cache, RC_COMMIT_FLUSH);
	/* Unless the log was lost, it holds everything now: any error was the origin's. */
	if (log->state == RC_LOG_OPEN && !log->lost && !mode->lazy)
		sync->owing = false;

	/* A log that has just been lost is closed on the next round. */
	if (log->state == RC_LOG_CLOSING || (log->state == RC_LOG_OPEN && !mode->log))
		r = rc_log_close(cache, sync->owing);
	if (!r && log->state == RC_LOG_SHUT && mode->log)
		r = rc_log_open(cache);
	if (!r && cache->binding.writable && needs_origin(sync, mode))
		r = rc_written_secure_all(cache);
	if (r || (mode->log && log->lost))
		return r;

	sync->owing = mode->lazy;
	WRITE_ONCE(sync->lazy, mode->lazy);
	WRITE_ONCE(sync->through, mode->through);
	set_bypass(cache, mode->bypass);
	return 0;
}

int rc_mode_adjust(struct rc_cache *cache)
{
	struct mode mode = wanted_mode(cache);
	u64 began;
	int r;

	if (likely(in_force(cache, &mode)))
		return 0;
	began = rc_now_ms();
	if (began < cache->sync.retry_at) {
		withdraw(cache, &mode);
		return -EIO;
	}

	r = change(cache, &mode);
	if (mode.log && cache->log.lost) {
		mode = wanted_mode(cache);
		r = change(cache, &mode);
	}
	cache->sync.retry_at = r ? rc_retry_at(began, rc_now_ms()) : 0;
	rc_tune_now(cache);
	rc_writeback_kick(cache);
	rc_admit_kick(cache);
	return r;
}

int rc_mode_commit(struct rc_cache *cache, unsigned int how)
{
	struct rc_log *log = &cache->log;

	if (log->state == RC_LOG_OPEN && !log->lost) {
		int r = rc_log_commit(cache, how);

		if (!log->lost)
			return r;
	}
	if (log->state == RC_LOG_SHUT)
		return 0;

	/* While the stamp names a log that we no longer write, nothing is durable. */
	cache->sync.retry_at = 0;
	rc_mode_adjust(cache);
	if (log->state == RC_LOG_OPEN && !log->lost)
		return rc_log_commit(cache, how);
	return log->state == RC_LOG_SHUT ? 0 : -EIO;
}
