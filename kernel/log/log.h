/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The redo log: taking it on at resume (load.c), opening, checkpointing and
 * closing it (log.c), appending to it (commit.c, timing.c), and sending streams
 * past it (bypass.c). format/ has its layout.
 */
#ifndef RC_LOG_H
#define RC_LOG_H

#include <linux/mutex.h>
#include <linux/workqueue.h>

#include "log/device.h"
#include "writeback/writeback.h"

/*
 *   SHUT ---> OPEN ---> CLOSING ---> SHUT
 *     |                    ^
 *     +--------------------+  if it is unknown whether the stamp was written
 */
enum rc_log_state {
	RC_LOG_SHUT, /* no log, or a clean stamp */
	RC_LOG_OPEN, /* writes are open until committed */
	RC_LOG_CLOSING, /* writes go unlogged, but the stamp is not clean yet */
};

/* Make everything durable, what bypasses the log included. */
#define RC_COMMIT_FLUSH 1U
/* Add the range operations under way, and keep them until rc_log_release_fences(). */
#define RC_COMMIT_FENCES 2U

struct rc_log {
	struct rc_context *ctx;
	struct rc_origin *origin;
	struct rc_store *store;
	struct rc_dirty *dirty;
	struct rc_space *space;
	struct rc_writeback *wb;

	/* Set while the cache is stopped. */
	struct rc_logdev *dev; /* may be NULL if the log is lost, even while it is open */
	dev_t devt;
	bool shares_disk; /* with the origin */
	u64 user_sectors; /* have been served, so no stamp is looked for there */

	/* Only the sync worker writes these. */
	enum rc_log_state state; /* changes under stamp_lock */
	struct rc_stamp opened; /* as it was when the log was opened */
	bool blank; /* the device was all zeroes when loaded, and has no header yet */
	bool lost; /* until the next resume */
	struct list_head frozen;
	u64 nr_frozen;
	u64 frozen_since; /* ms: the birth of the oldest */
	u64 committed_at, probed_at; /* ms */
	u64 retry_at; /* ms: the last commit was put off, as streams could not get home; or 0 */
	bool pausing; /* a commit waits for them */
	u64 located_sectors; /* the origin's size when its locator was last seen to */
	u64 locate_at; /* ms: the next attempt, after a failure */
	u64 mark; /* as in the header */
	u64 reach; /* the lsn after the last block that was sent, even if that failed */
	u8 fence_pin;
	struct rc_rate rate;
	u64 speed; /* its estimate */
	u32 round_trip_us; /* see rc_logdev_round_trip_us() */
	bool measured; /* or else that is a guess */
	bool starved; /* its last records had a long wait for the disk */

	bool asked; /* set from above: writes wait for a commit to begin */

	struct mutex stamp_lock; /* guards this group */
	struct rc_stamp stamp; /* as last written */
	struct page *page; /* for I/O of the stamp and the guard blocks */
	bool stamp_failed;
	u64 checkpoint_at; /* ms: the last attempt */
	u64 guards_at; /* ms: the last reading of the guard blocks */
	struct work_struct checkpoint_work;
};

void rc_log_init(struct rc_log *log, struct rc_writeback *wb);
void rc_log_destroy(struct rc_log *log);

/*
 * While the cache is stopped. Loading checks the stamp, with or without a log in
 * the table, and replays; it logs the cause of a refusal.
 */
int rc_log_load(struct rc_log *log);
void rc_log_unload(struct rc_log *log);
enum rc_format_error rc_log_find_stamp(struct rc_log *log, struct rc_stamp *stamp);

/* Free the log space that no dirty block needs, if the log is open. Sleeps. */
int rc_log_checkpoint(struct rc_log *log);

/* These do not sleep. */
void rc_log_consider_checkpoint(struct rc_log *log);
/* Does the origin refuse data, flushes or the stamp? */
bool rc_log_origin_fails(struct rc_log *log);
bool rc_commit_pressing(struct rc_log *log);

/* These need stamp_lock, or a stopped cache. */
int rc_log_write_stamp(struct rc_log *log, const struct rc_stamp *stamp);
enum rc_format_error rc_log_read_stamp(struct rc_log *log, u64 sectors, struct rc_stamp *stamp);

/* The rest are for the sync worker. A failure of the log's device sets log->lost. */
int rc_log_open(struct rc_log *log);
/* @owing says that FLUSHes have been acknowledged which no commit covers. */
int rc_log_close(struct rc_log *log, bool owing);
/* A commit's instant lies in the first. If that succeeds, the second must follow. */
int rc_commit_begin(struct rc_log *log, unsigned int how);
int rc_commit_end(struct rc_log *log, unsigned int how);
void rc_log_release_fences(struct rc_log *log);
u64 rc_commit_wait_ms(struct rc_log *log);
/* Queue the streams that may bypass the log; wait until what has done so is durable. */
void rc_bypass_send(struct rc_log *log);
int rc_bypass_flush(struct rc_log *log);
/* For ordered mode. Is there any to wait for? Do both, and stop the bypass; let it go on. */
bool rc_bypass_pending(struct rc_log *log);
int rc_bypass_pause(struct rc_log *log);
void rc_bypass_resume(struct rc_log *log);
/* If the origin has grown, put a locator at its new end. Cheap if it has not. */
void rc_log_keep_locator(struct rc_log *log);
/* Once a second, see that a log on another disk is still there, and still ours. */
void rc_log_probe(struct rc_log *log);
int rc_log_move_mark(struct rc_log *log);
int rc_log_lose(struct rc_log *log, int error);
/* Let the frozen blocks go to the origin. @pin is their place in the log, or 0. */
void rc_log_settle(struct rc_log *log, u8 pin);

/* In blocks a second. While streams bypass it, only the origin tells of their shared disk. */
static inline u64 rc_log_bandwidth(struct rc_log *log)
{
	return log->shares_disk && !READ_ONCE(log->measured) ? READ_ONCE(log->wb->pace.bandwidth) :
							       READ_ONCE(log->speed);
}

static inline int rc_log_commit(struct rc_log *log, unsigned int how)
{
	return rc_commit_begin(log, how) ?: rc_commit_end(log, how);
}

#endif
