// SPDX-License-Identifier: GPL-2.0
/*
 * The stamp decides whether the log counts, so it is written last when opening
 * and, after everything is on the origin, last when closing. A checkpoint moves
 * the tail in the stamp, and only then is the space behind it used again.
 */

#include <linux/random.h>
#include <linux/sched/mm.h>

#include "base/trace.h"
#include "base/wake.h"
#include "log/log.h"

/* A little freeable space gets its checkpoint after this long, which keeps replay short. */
#define IDLE_CHECKPOINT_MS 30000U

/* Less than the sync worker's tick of a second, so that no tick is missed. */
#define PROBE_MS 500U

/* A checkpoint that failed is tried again this often. */
#define CHECKPOINT_RETRY_MS 1000U

/* A guard block that was discarded may change by itself, so guards are not kept for longer. */
#define GUARDS_MS 10000U

static void set_state(struct rc_log *log, enum rc_log_state state)
{
	WRITE_ONCE(log->state, state);
	WRITE_ONCE(log->space->live, state == RC_LOG_OPEN);
}

int rc_log_write_stamp(struct rc_log *log, const struct rc_stamp *stamp)
{
	u32 era = rc_written_era(log->wb);
	int r;

	/* Not FUA, whose failure would not tell a bad sector from a failed flush. */
	rc_stamp_encode(stamp, page_address(log->page));
	r = rc_origin_block_io(log->origin, REQ_OP_WRITE, rc_stamp_block(stamp->sectors),
			       log->page);
	r = r ?: rc_written_flush(log->wb, era);
	if (r)
		rc_error_limit(log->ctx, "cannot write the stamp: error %d", r);
	else
		log->stamp = *stamp;
	WRITE_ONCE(log->stamp_failed, r != 0);
	return r;
}

enum rc_format_error rc_log_read_stamp(struct rc_log *log, u64 sectors, struct rc_stamp *stamp)
{
	struct page *page = log->page;
	enum rc_format_error error;

	if (rc_origin_block_io(log->origin, REQ_OP_READ, rc_stamp_block(sectors), page))
		return RC_FORMAT_ORIGIN_IO;
	error = rc_stamp_decode(stamp, page_address(page));
	if (!error && rc_stamp_block(stamp->sectors) != rc_stamp_block(sectors))
		return RC_FORMAT_NO_STAMP;
	return error;
}

static void read_guards(struct rc_log *log, struct rc_stamp *stamp)
{
	unsigned int i;

	log->guards_at = rc_now_ms();
	stamp->state = RC_STAMP_OPEN;
	for (i = 0; i < RC_GUARD_BLOCKS; i++) {
		/* A bad sector here costs only the guard: replay does not check a closing stamp's. */
		if (rc_origin_block_io(log->origin, REQ_OP_READ, rc_guard_block(i), log->page))
			stamp->state = RC_STAMP_CLOSING;
		else
			rc_stamp_guard(stamp, i, page_address(log->page));
	}
}

/*
 * Read the guard blocks, flush, and write @stamp. In this order the guards cannot
 * fall back behind what was read, and any later version of them is in the log.
 * So if the log has none, the last stamp's still hold, which saves a busy disk two seeks.
 */
static int seal(struct rc_log *log, struct rc_stamp *stamp, u32 era)
{
	if (stamp->state != RC_STAMP_OPEN || rc_space_holds_guards(log->space) ||
	    rc_now_ms() - log->guards_at >= GUARDS_MS)
		read_guards(log, stamp);
	return rc_written_flush(log->wb, era) ?: rc_log_write_stamp(log, stamp);
}

int rc_log_checkpoint(struct rc_log *log)
{
	unsigned int noio = memalloc_noio_save();
	struct rc_stamp stamp;
	int r = 0;

	rc_lock_across_io(&log->stamp_lock);
	if (log->state == RC_LOG_OPEN) {
		stamp = log->stamp;
		stamp.tail = rc_space_needed(log->space, &stamp.head);
		r = seal(log, &stamp, rc_written_era(log->wb));
		if (!r) {
			rc_space_free(log->space, stamp.tail);
			trace_ramcache_checkpoint(log->ctx->devt, stamp.tail.lsn, stamp.head);
		}
		WRITE_ONCE(log->checkpoint_at, rc_now_ms());
	}
	mutex_unlock(&log->stamp_lock);
	memalloc_noio_restore(noio);
	rc_wake_writers(log->ctx);
	return r;
}

bool rc_log_origin_fails(struct rc_log *log)
{
	return READ_ONCE(log->wb->nr_unwritable) || READ_ONCE(log->origin->flush_failed) ||
	       READ_ONCE(log->stamp_failed);
}

static bool checkpoint_wanted(struct rc_log *log)
{
	u64 since = rc_now_ms() - READ_ONCE(log->checkpoint_at);

	if (READ_ONCE(log->state) != RC_LOG_OPEN || READ_ONCE(log->origin->flush_failed))
		return false;
	if (READ_ONCE(log->stamp_failed))
		return since >= CHECKPOINT_RETRY_MS;
	return rc_space_worth_freeing(log->space, since >= IDLE_CHECKPOINT_MS);
}

static void checkpoint_work(struct work_struct *work)
{
	struct rc_log *log = container_of(work, struct rc_log, checkpoint_work);

	if (checkpoint_wanted(log))
		rc_log_checkpoint(log);
}

void rc_log_consider_checkpoint(struct rc_log *log)
{
	if (checkpoint_wanted(log))
		queue_work(log->ctx->checkpoint_wq, &log->checkpoint_work);
}

static int lose(struct rc_log *log, const char *cause)
{
	if (!log->lost) {
		rc_error(log->ctx, "%s; draining, and going on as strict without a log", cause);
		rc_count(log->ctx, RC_ERRORS, 1);
		WRITE_ONCE(log->lost, true);
	}
	return -EIO;
}

int rc_log_lose(struct rc_log *log, int error)
{
	/* It may have failed a flush, and may lie on the origin's disk without our knowing. */
	if (!log->lost)
		atomic_inc(&log->origin->faults);
	return lose(log, error == -ETIMEDOUT ? "the log missed its deadline" : "the log failed");
}

static int write_header(struct rc_log *log, const struct rc_stamp *stamp, u64 mark)
{
	struct rc_log_io *io = rc_log_io_begin(log->dev, 1);
	int r;

	if (IS_ERR(io))
		return rc_log_lose(log, PTR_ERR(io));
	rc_header_encode(stamp, mark, rc_log_io_add_own(io));
	rc_log_io_submit(io, REQ_OP_WRITE | REQ_FUA, 0);
	r = rc_logdev_wait(log->dev);
	if (r)
		return rc_log_lose(log, r);
	log->mark = mark;
	return 0;
}

/* A peer that has rebooted can reconnect without any error, but empty or stale. */
static int check_header(struct rc_log *log, const struct rc_stamp *stamp)
{
	struct rc_log_io *io = rc_log_io_begin(log->dev, 1);
	enum rc_format_error error;
	struct rc_header header;
	void *block;
	int r;

	if (IS_ERR(io))
		return rc_log_lose(log, PTR_ERR(io));
	block = rc_log_io_add_own(io);
	rc_log_io_submit(io, REQ_OP_READ, 0);
	r = rc_logdev_wait(log->dev);
	if (r)
		return rc_log_lose(log, r);

	log->probed_at = rc_now_ms();
	error = rc_header_decode(&header, block) ?: rc_header_match(&header, stamp);
	if (!error && stamp->state != RC_STAMP_CLEAN && header.mark != log->mark)
		error = RC_FORMAT_LOG_STALE;
	return error ? lose(log, rc_format_strerror(error)) : 0;
}

void rc_log_probe(struct rc_log *log)
{
	rc_log_keep_locator(log);
	if (!log->shares_disk && rc_now_ms() - log->probed_at >= PROBE_MS)
		check_header(log, &log->opened);
}

int rc_log_move_mark(struct rc_log *log)
{
	int r = log->shares_disk ? 0 : check_header(log, &log->opened);

	return r ?: write_header(log, &log->opened, log->space->head.lsn);
}

static void start_logging(struct rc_log *log)
{
	struct rc_shard *shard;

	rc_for_each_shard(shard, log->store) {
		spin_lock(&shard->lock);
		shard->logging = true;
		spin_unlock(&shard->lock);
	}
}

static void stop_logging(struct rc_log *log)
{
	struct rc_shard *shard;

	/* The blocks of a commit that failed are the older versions, so they go first. */
	rc_log_settle(log, 0);
	rc_for_each_shard(shard, log->store)
		rc_dirty_stop_logging(log->dirty, shard);
	rc_wake_writers(log->ctx);
}

/*
 * A write that a network failed may still arrive. So the next generation begins at
 * @lsn, after all that this one has sent, and comes back to those blocks last.
 */
static void retire(struct rc_stamp *stamp, u64 lsn)
{
	rc_stamp_retire(stamp);
	stamp->tail.lsn = lsn;
	stamp->head = lsn;
}

/*
 * Another kernel may have used the log while this one hibernated, so go by the
 * stamp on the disk. Whatever that says, our memory is the truth now: no replay.
 */
static int next_generation(struct rc_log *log, struct rc_stamp *stamp)
{
	enum rc_format_error error;

	rc_lock_across_io(&log->stamp_lock);
	error = rc_log_read_stamp(log, log->ctx->binding.sectors, stamp);
	mutex_unlock(&log->stamp_lock);
	if (error == RC_FORMAT_ORIGIN_IO)
		return -EIO;
	if (error || memcmp(stamp->uuid, log->stamp.uuid, RC_UUID_SIZE))
		return lose(log, "the stamp was changed behind our back");

	if (stamp->state != RC_STAMP_CLEAN) {
		rc_lock_across_io(&log->stamp_lock);
		log->stamp = *stamp;
		set_state(log, RC_LOG_CLOSING);
		mutex_unlock(&log->stamp_lock);
		return -EIO;
	}
	if (!log->blank && check_header(log, stamp))
		return -EIO;

	retire(stamp, stamp->head);
	/* No guards yet: a write that fails may land all the same, and nothing is logged then. */
	stamp->state = RC_STAMP_CLOSING;
	stamp->nonce = get_random_u64();
	return 0;
}

int rc_log_open(struct rc_log *log)
{
	struct rc_stamp stamp;
	u32 era;
	int r;

	r = next_generation(log, &stamp) ?: write_header(log, &stamp, stamp.head);
	if (r)
		return r;
	rc_log_keep_locator(log);
	log->blank = false;
	log->opened = stamp;
	log->committed_at = rc_now_ms();
	log->reach = stamp.head;
	rc_space_reset(log->space, &stamp);
	rc_bypass_resume(log);

	/* The origin must be complete before the log starts from it. */
	start_logging(log);
	era = rc_written_era(log->wb);
	r = rc_writeback_all(log->wb);
	if (!r) {
		rc_lock_across_io(&log->stamp_lock);
		r = rc_written_flush(log->wb, era) ?: rc_log_write_stamp(log, &stamp);
		log->stamp = stamp;
		set_state(log, r ? RC_LOG_CLOSING : RC_LOG_OPEN);
		mutex_unlock(&log->stamp_lock);
	}
	if (r)
		stop_logging(log);
	else
		rc_log_checkpoint(log);
	return r;
}

/* Say in the stamp that unlogged writes are about to reach the origin, then let them. */
static int begin_closing(struct rc_log *log, bool owing)
{
	struct rc_stamp stamp;
	int r;

	/*
	 * The committed blocks go first. A log that works then protects most of the
	 * drain, and an origin that is about to be torn is so for the shortest time.
	 */
	r = log->lost && !owing ? 0 : rc_written_secure_all(log->wb);
	if (r && !log->lost)
		return r;

	rc_lock_across_io(&log->stamp_lock);
	stamp = log->stamp;
	stamp.state = owing ? RC_STAMP_TORN : RC_STAMP_CLOSING;
	r = rc_log_write_stamp(log, &stamp);
	if (!r)
		set_state(log, RC_LOG_CLOSING);
	mutex_unlock(&log->stamp_lock);
	if (!r)
		stop_logging(log);
	return r;
}

int rc_log_close(struct rc_log *log, bool owing)
{
	struct rc_stamp stamp;
	int r = log->state == RC_LOG_OPEN ? begin_closing(log, owing) : 0;

	r = r ?: rc_written_secure_all(log->wb);
	if (r)
		return r;

	rc_lock_across_io(&log->stamp_lock);
	stamp = log->stamp;
	retire(&stamp, max(stamp.head, log->reach));
	r = rc_log_write_stamp(log, &stamp);
	if (!r)
		set_state(log, RC_LOG_SHUT);
	mutex_unlock(&log->stamp_lock);
	return r;
}

void rc_log_init(struct rc_log *log, struct rc_writeback *wb)
{
	log->ctx = wb->ctx;
	log->origin = wb->origin;
	log->store = wb->store;
	log->dirty = wb->dirty;
	log->space = &wb->dirty->space;
	log->wb = wb;
	INIT_LIST_HEAD(&log->frozen);
	mutex_init(&log->stamp_lock);
	INIT_WORK(&log->checkpoint_work, checkpoint_work);
	log->speed = rc_rate_estimate(&log->rate);
}
