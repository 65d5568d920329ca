// SPDX-License-Identifier: GPL-2.0
/*
 * When to commit unasked. Ordered mode waits as long as it may, since until then a
 * discard or an overwrite saves the write to the log as well as that to the origin.
 */

#include "log/log.h"

/* A short max_age needs commits before it, but not more often than this. */
#define MIN_INTERVAL_MS 100U

/* Commit early once the open blocks are this part of a crowded log or dirty limit. */
#define PRESSING_FRACTION 8U

/* The blocks that can reach the origin only through a commit. */
static u64 waiting_for_commit(struct rc_log *log)
{
	u64 open = atomic_long_read(&log->dirty->open);

	if (rc_streams_leave(log->wb))
		return open;
	return open + atomic_long_read(&log->dirty->streaming);
}

static bool room_is_short(struct rc_log *log, u64 open)
{
	const struct rc_limits *limits = &log->dirty->limits;
	/* A log on another disk can work beside writeback, so it had better start in time. */
	bool patient = READ_ONCE(log->wb->owing) && log->shares_disk;

	if (open >= log->space->ring_blocks / PRESSING_FRACTION &&
	    (!patient || rc_space_nearly_full(log->space)))
		return true;
	return open >= READ_ONCE(limits->dirty) / PRESSING_FRACTION &&
	       rc_dirty_unwritten(log->dirty) >
		       (patient ? READ_ONCE(limits->delay) : READ_ONCE(limits->early));
}

bool rc_commit_pressing(struct rc_log *log)
{
	u64 open = READ_ONCE(log->state) == RC_LOG_OPEN ? waiting_for_commit(log) : 0;

	if (!open)
		return false;
	if (room_is_short(log, open) || open >= READ_ONCE(log->dirty->bound.unlogged) / 2 ||
	    READ_ONCE(log->dirty->starved))
		return true;
	/* Only what is logged can leave the backlog. */
	if (open >= rc_dirty_unwritten(log->dirty) / PRESSING_FRACTION &&
	    rc_dirty_excess(log->dirty, 1))
		return true;
	/* Writers may be waiting for the log to let go of what is being carried forward. */
	return READ_ONCE(log->dirty->carrying) && rc_dirty_awaited(log->dirty);
}

u64 rc_commit_wait_ms(struct rc_log *log)
{
	u64 interval = READ_ONCE(log->ctx->settings.commit_interval) * MSEC_PER_SEC;
	u64 now = rc_now_ms(), open = waiting_for_commit(log);

	if (log->retry_at)
		return rc_excess(log->retry_at, now);
	if (READ_ONCE(log->asked) || rc_commit_pressing(log))
		return 0;
	if (!open && !rc_bypass_pending(log) && !rc_noted_blocks(&log->store->noted))
		log->committed_at = now;
	interval = rc_excess(interval, rc_backlog_commit_lead_ms(open, rc_log_bandwidth(log)));
	interval = min_t(u64, READ_ONCE(log->dirty->rules.max_age_ms) / 2, interval);
	return rc_excess(log->committed_at + max_t(u64, interval, MIN_INTERVAL_MS), now);
}
