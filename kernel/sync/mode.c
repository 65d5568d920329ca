// SPDX-License-Identifier: GPL-2.0
/*
 * The mode in force is three things, and the order of changing them keeps every
 * moment safe:
 *
 *              log    lazy   bypass
 *   strict     shut   no     -
 *   strict     open   no     unless the log is fast, and FLUSHes come often
 *   ordered    open   yes    if the log is on the origin's disk
 *   unsafe     shut   yes    -
 *
 * Write-through and a lost log both mean the first line. Laziness and bypass are
 * withdrawn first, and granted only after a commit has covered all that went
 * before. FLUSHes wait meanwhile, since it is the sync worker that does this.
 */

#include "base/wake.h"
#include "sync/sync.h"

static void set_bypass(struct rc_sync *sync, bool bypass)
{
	mutex_lock(&sync->wb->lock);
	WRITE_ONCE(sync->wb->bypass, bypass);
	mutex_unlock(&sync->wb->lock);
}

static void set_owing(struct rc_sync *sync, bool owing)
{
	mutex_lock(&sync->wb->lock);
	WRITE_ONCE(sync->wb->owing, owing);
	mutex_unlock(&sync->wb->lock);
}

struct mode {
	bool log, lazy, bypass, through;
	bool dropped; /* a FLUSH may have been, and is to be made up for */
};

static struct mode wanted_mode(struct rc_sync *sync)
{
	u32 durability = READ_ONCE(sync->ctx->settings.durability);
	unsigned long through = READ_ONCE(sync->ctx->through);
	struct mode mode = { .through = through, .dropped = through & BIT(RC_THROUGH_DROPPED) };

	if (mode.through || !sync->ctx->binding.writable)
		return mode;
	mode.log = sync->ctx->binding.log && !sync->log->lost;
	mode.lazy = durability == RC_UNSAFE || (durability == RC_ORDERED && mode.log);
	mode.bypass = mode.log &&
		      (mode.lazy ? sync->log->shares_disk : !READ_ONCE(sync->log_streams));
	return mode;
}

static bool in_force(struct rc_sync *sync, const struct mode *mode)
{
	return sync->log->state == (mode->log ? RC_LOG_OPEN : RC_LOG_SHUT) &&
	       sync->lazy == mode->lazy && sync->wb->bypass == mode->bypass &&
	       sync->wb->owing == mode->lazy && sync->through == mode->through && !mode->dropped;
}

static void withdraw(struct rc_sync *sync, const struct mode *mode)
{
	if (!mode->lazy)
		WRITE_ONCE(sync->lazy, false);
	if (!mode->bypass)
		set_bypass(sync, false);
	if (!mode->through || mode->dropped)
		WRITE_ONCE(sync->through, false);
}

/* Write-through starts from a complete origin. So does strict, where no log settled the debt. */
static bool needs_origin(const struct rc_sync *sync, const struct mode *mode)
{
	return (mode->through && !sync->through) || (sync->wb->owing && !mode->lazy);
}

static int change(struct rc_sync *sync, const struct mode *mode)
{
	struct rc_log *log = sync->log;
	int r = 0;

	withdraw(sync, mode);
	rc_discards_finish(sync);
	rc_range_wait(sync);
	if (log->state == RC_LOG_OPEN && !log->lost)
		r = rc_log_commit(sync->log, RC_COMMIT_FLUSH);
	if (r && log->retry_at && !log->lost)
		return r;
	/* Unless the log was lost, it holds everything now: any error was the origin's. */
	if (log->state == RC_LOG_OPEN && !log->lost && !mode->lazy)
		set_owing(sync, false);

	/* A log that has just been lost is closed on the next round. */
	if (log->state == RC_LOG_CLOSING || (log->state == RC_LOG_OPEN && !mode->log))
		r = rc_log_close(sync->log, sync->wb->owing);
	if (!r && log->state == RC_LOG_SHUT && mode->log)
		r = rc_log_open(sync->log);
	if (!r && sync->ctx->binding.writable && needs_origin(sync, mode))
		r = rc_written_secure_all(sync->wb);
	if (r || (mode->log && log->lost))
		return r;

	set_owing(sync, mode->lazy);
	WRITE_ONCE(sync->lazy, mode->lazy);
	WRITE_ONCE(sync->through, mode->through);
	set_bypass(sync, mode->bypass);
	if (mode->dropped)
		clear_bit(RC_THROUGH_DROPPED, &sync->ctx->through);
	return 0;
}

int rc_mode_adjust(struct rc_sync *sync)
{
	struct mode mode = wanted_mode(sync);
	u64 began;
	int r;

	if (likely(in_force(sync, &mode)))
		return 0;
	began = rc_now_ms();
	if (began < sync->retry_at) {
		withdraw(sync, &mode);
		return -EIO;
	}

	r = change(sync, &mode);
	if (mode.log && sync->log->lost) {
		mode = wanted_mode(sync);
		r = change(sync, &mode);
	}
	sync->retry_at = r ? rc_retry_at(began, rc_now_ms()) : 0;
	rc_wake_tuner_now(sync->ctx);
	rc_writeback_kick(sync->wb);
	rc_wake_writers(sync->ctx);
	return r;
}

int rc_mode_commit(struct rc_sync *sync, unsigned int how)
{
	struct rc_log *log = sync->log;

	if (log->state == RC_LOG_OPEN && !log->lost) {
		int r = rc_log_commit(sync->log, how);

		if (!log->lost)
			return r;
	}
	if (log->state == RC_LOG_SHUT)
		return 0;

	/* While the stamp names a log that we no longer write, nothing is durable. */
	sync->retry_at = 0;
	rc_mode_adjust(sync);
	if (log->state == RC_LOG_OPEN && !log->lost)
		return rc_log_commit(sync->log, how);
	return log->state == RC_LOG_SHUT ? 0 : -EIO;
}
