// SPDX-License-Identifier: GPL-2.0
/*
 * On the origin's own disk, writing a stream in its place costs no more than logging
 * it, and saves writing it again. In strict mode a FLUSH then waits for both.
 *
 * In ordered mode, a crash may leave the last commit plus any blocks that have
 * bypassed the log. A bare disk allows that if no FLUSH separates the two. So:
 *
 *   - A write that arrives after a FLUSH is late until a commit covers that FLUSH.
 *     What a late write has put in a block does not bypass the log.
 *   - Nothing bypasses from just before a commit's instant until it is durable.
 *   - What has bypassed is durable before the next commit is written.
 *
 * A write of metadata counts as a FLUSH here, for a filesystem mounted with nobarrier.
 */

#include "log/log.h"

static void send_and_stop(struct rc_writeback *wb)
{
	rc_harvest_bypass(wb);
	WRITE_ONCE(wb->bypass_paused, true);
}

/* It stops the bypass too, or the FLUSH would also wait for all that left during its commit. */
void rc_bypass_send(struct rc_log *log)
{
	mutex_lock(&log->wb->lock);
	send_and_stop(log->wb);
	mutex_unlock(&log->wb->lock);
}

int rc_bypass_flush(struct rc_log *log)
{
	u32 era = rc_written_era(log->wb);
	int r = rc_writeback_unlogged(log->wb);

	if (r || !test_and_clear_bit(RC_ORIGIN_UNFLUSHED, &log->origin->flags))
		return r;
	r = rc_written_flush(log->wb, era);
	if (r)
		set_bit(RC_ORIGIN_UNFLUSHED, &log->origin->flags);
	return r;
}

bool rc_bypass_pending(struct rc_log *log)
{
	return READ_ONCE(log->wb->owing) && log->shares_disk &&
	       (READ_ONCE(log->wb->nr_unlogged) ||
		test_bit(RC_ORIGIN_UNFLUSHED, &log->origin->flags));
}

static int secure(struct rc_log *log)
{
	if (!rc_bypass_flush(log))
		return 0;
	/* A bad sector must not stop all commits, so its block is logged after all. */
	mutex_lock(&log->wb->lock);
	rc_harvest_recall(log->wb);
	mutex_unlock(&log->wb->lock);
	return rc_bypass_flush(log);
}

int rc_bypass_pause(struct rc_log *log)
{
	struct rc_writeback *wb = log->wb;
	u64 began = rc_now_ms();
	bool pending;
	int r;

	WRITE_ONCE(log->pausing, true);
	mutex_lock(&wb->lock);
	send_and_stop(wb);
	WRITE_ONCE(log->dirty->homebound, wb->nr_unlogged);
	/* Without the lock, a block that has just been written could be missed. */
	pending = rc_bypass_pending(log);
	mutex_unlock(&wb->lock);

	r = pending ? secure(log) : 0;
	WRITE_ONCE(log->retry_at, r ? rc_retry_at(began, rc_now_ms()) : 0);
	return r;
}

void rc_bypass_resume(struct rc_log *log)
{
	struct rc_writeback *wb = log->wb;

	if (!wb->bypass_paused)
		return;
	mutex_lock(&wb->lock);
	WRITE_ONCE(wb->bypass_paused, false);
	WRITE_ONCE(log->dirty->homebound, 0);
	WRITE_ONCE(log->retry_at, 0);
	mutex_unlock(&wb->lock);
	if (atomic_long_read(&log->dirty->streaming))
		rc_writeback_kick(wb);
}
