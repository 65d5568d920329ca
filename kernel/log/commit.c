// SPDX-License-Identifier: GPL-2.0
/*
 * A commit freezes the open blocks, appends them in order of address, makes the
 * log durable, and only then lets them go to the origin. Each commit is durable
 * before the next begins, which is how replay tells damage from a torn end.
 */

#include "base/trace.h"
#include "base/wake.h"
#include "log/log.h"

/* A short max_age needs commits before it, but not more often than this. */
#define MIN_INTERVAL_MS 100U

/* Commit early once the open blocks are this part of the log, or of a crowded dirty limit. */
#define PRESSING_FRACTION 8U

/* Small commits measure the log's latency, not its speed. */
#define MIN_MEASURED_BLOCKS 256U

/* The part of a commit that has yet to be written. */
struct commit {
	struct rc_block *block; /* on log->frozen, or NULL */
	struct rc_fence *fence, *fences_end;
	struct rc_log_pos pos;
	bool flushed;
};

/* The blocks that can reach the origin only through a commit. */
static u64 waiting_for_commit(struct rc_log *log)
{
	u64 open = atomic_long_read(&log->dirty->open);

	if (READ_ONCE(log->wb->bypass))
		return open;
	return open + atomic_long_read(&log->dirty->streaming);
}

bool rc_commit_pressing(struct rc_log *log)
{
	u64 open = READ_ONCE(log->state) == RC_LOG_OPEN ? waiting_for_commit(log) : 0;

	if (!open)
		return false;
	if (open >= log->space->ring_blocks / PRESSING_FRACTION ||
	    open >= READ_ONCE(log->dirty->bound.unlogged) / 2 || READ_ONCE(log->dirty->starved))
		return true;
	/* Only what is logged can leave the backlog. */
	if (open >= rc_dirty_unwritten(log->dirty) / PRESSING_FRACTION &&
	    rc_dirty_excess(log->dirty, 1))
		return true;
	/* Writers may be waiting for the log to let go of what is being carried forward. */
	if (READ_ONCE(log->dirty->carrying) && rc_dirty_awaited(log->dirty))
		return true;
	return rc_dirty_unwritten(log->dirty) > READ_ONCE(log->dirty->limits.early) &&
	       open >= READ_ONCE(log->dirty->limits.dirty) / PRESSING_FRACTION;
}

u64 rc_commit_wait_ms(struct rc_log *log)
{
	u64 interval = READ_ONCE(log->ctx->settings.commit_interval) * MSEC_PER_SEC;
	u64 now = rc_now_ms();

	if (!waiting_for_commit(log))
		log->committed_at = now;
	interval = rc_clamp(READ_ONCE(log->dirty->rules.max_age_ms) / 2, MIN_INTERVAL_MS, interval);
	return rc_excess(log->committed_at + interval, now);
}

/* Returns the number of frozen blocks. */
static u64 freeze(struct rc_log *log, bool streams)
{
	struct rc_shard *shard;
	u64 count = 0;

	log->committed_at = rc_now_ms();
	WRITE_ONCE(log->frozen_since, log->committed_at);
	WRITE_ONCE(log->dirty->carrying, false);
	WRITE_ONCE(log->dirty->epoch,
		   (log->dirty->epoch | RC_EPOCH_STREAMS) + 1 + (streams ? RC_EPOCH_STREAMS : 0));
	rc_for_each_shard(shard, log->store)
		count += rc_dirty_take_frozen(log->dirty, shard, &log->frozen, &log->frozen_since);
	rc_sort_blocks(&log->frozen);
	return count;
}

static void add_block(struct rc_log *log, struct commit *commit, struct rc_log_io *io,
		      struct rc_entry *entry)
{
	struct rc_block *block = commit->block;

	*entry = (struct rc_entry){
		.type = RC_ENTRY_DATA,
		.sector = rc_sector_of(block->nr),
		.sum = rc_data_sum(rc_block_data(block), RC_BLOCK_SIZE),
		.mask = block->valid,
	};
	rc_log_io_add(io, block->page, rc_block_offset(block));
	rc_space_note(log->space, block->nr, block->nr + 1);
	commit->pos.lsn++;
	commit->block = list_is_last(&block->list, &log->frozen) ? NULL :
								   list_next_entry(block, list);
}

static void add_fence(struct rc_log *log, struct commit *commit, struct rc_entry *entry)
{
	struct rc_fence *fence = commit->fence++;

	*entry = (struct rc_entry){
		.type = fence->zeroes ? RC_ENTRY_ZERO : RC_ENTRY_DISCARD,
		.sector = fence->start,
		.sectors = fence->end - fence->start,
	};
	rc_space_note(log->space, rc_block_of(fence->start), rc_block_after(fence->end));
}

/*
 * Fill and submit one record, of up to @most blocks. Range operations come last,
 * since no write to their range gets past the fence. A record never wraps.
 */
static void write_record(struct rc_log *log, struct commit *commit, struct rc_log_io *io, u64 most)
{
	struct rc_record record = { .nonce = log->opened.nonce, .pos = commit->pos };
	struct rc_space *space = log->space;
	u64 start = rc_ring_block(record.pos.lsn, space->ring_blocks);
	void *descriptor = rc_log_io_add_own(io);
	struct rc_entry entry;

	commit->pos.lsn++;
	most = min(most, space->ring_blocks - start);
	while (commit->block && record.entries < most) {
		add_block(log, commit, io, &entry);
		rc_entry_put(&entry, record.entries++, descriptor);
	}
	while (!commit->block && commit->fence < commit->fences_end &&
	       record.entries < RC_RECORD_ENTRIES) {
		add_fence(log, commit, &entry);
		rc_entry_put(&entry, record.entries++, descriptor);
	}
	record.last = !commit->block && commit->fence == commit->fences_end;
	rc_record_encode(&record, descriptor);
	log->reach = commit->pos.lsn;
	rc_count(log->ctx, RC_LOGGED_BYTES, (commit->pos.lsn - record.pos.lsn) * RC_BLOCK_SIZE);

	/* The usual fsync is one record, and so one I/O. */
	commit->flushed = record.last && record.pos.lsn == space->head.lsn;
	rc_log_io_submit(io, REQ_OP_WRITE | (commit->flushed ? REQ_FUA : 0), start);
}

static bool yields_to_reads(struct rc_log *log)
{
	return log->shares_disk && READ_ONCE(log->ctx->settings.read_priority) &&
	       rc_now_ms() < READ_ONCE(log->origin->reads_until) &&
	       !READ_ONCE(log->wb->pace.shared_out);
}

static int write_records(struct rc_log *log, struct commit *commit)
{
	struct rc_log_io *io;

	do {
		bool yields = yields_to_reads(log);

		io = rc_log_io_begin(log->dev, yields ? 1 : RC_LOG_DEPTH);
		if (IS_ERR(io))
			return PTR_ERR(io);
		write_record(log, commit, io,
			     yields && !rc_dirty_awaited(log->dirty) ? RC_SHORT_RECORD :
								       RC_RECORD_ENTRIES);
		cond_resched();
	} while (commit->block || commit->fence < commit->fences_end);

	if (!commit->flushed) {
		io = rc_log_io_begin(log->dev, 1);
		if (IS_ERR(io))
			return PTR_ERR(io);
		rc_log_io_submit(io, REQ_OP_WRITE | REQ_PREFLUSH, 0);
	}
	return rc_logdev_wait(log->dev);
}

static int write_commit(struct rc_log *log, struct commit *commit)
{
	int r = commit->pos.lsn > log->mark + RC_MARK_WINDOW ? rc_log_move_mark(log) : 0;

	r = r ?: write_records(log, commit);
	return r ? rc_log_lose(log, r) : 0;
}

/* Records and writeback share the disk's write cache, which either's flush may drop. */
static int write_commit_on_origin(struct rc_log *log, struct commit *commit)
{
	u64 began;
	int r;

	rc_lock_across_io(&log->origin->flush_lock);
	began = rc_origin_begin(log->origin);
	WRITE_ONCE(log->origin->committing, true);
	r = write_commit(log, commit);
	WRITE_ONCE(log->origin->committing, false);
	rc_origin_end(log->origin, began);
	mutex_unlock(&log->origin->flush_lock);
	return r;
}

static int append(struct rc_log *log, struct commit *commit)
{
	u64 began = rc_now_us(), start = commit->pos.lsn;
	int r = log->shares_disk ? write_commit_on_origin(log, commit) : write_commit(log, commit);

	if (r)
		return r;
	if (commit->pos.lsn - start >= MIN_MEASURED_BLOCKS) {
		rc_rate_add(&log->rate, commit->pos.lsn - start, began, rc_now_us());
		WRITE_ONCE(log->speed, rc_rate_estimate(&log->rate));
		WRITE_ONCE(log->measured, true);
	}
	rc_count(log->ctx, RC_COMMITS, 1);
	trace_ramcache_commit(log->ctx->devt, commit->pos.seq, start, commit->pos.lsn - start);
	return 0;
}

void rc_log_settle(struct rc_log *log, u8 pin)
{
	struct rc_block *block, *next;

	list_for_each_entry_safe(block, next, &log->frozen, list) {
		struct rc_shard *shard = rc_shard_of(log->store, block->nr);

		spin_lock(&shard->lock);
		rc_dirty_unlink(log->dirty, shard, block);
		rc_dirty_settle(log->dirty, shard, block, pin);
		spin_unlock(&shard->lock);
		cond_resched();
	}
}

static int commit_open_blocks(struct rc_log *log, bool streams, unsigned int fences)
{
	u64 blocks = freeze(log, streams);
	struct commit commit = {
		.block = list_first_entry_or_null(&log->frozen, struct rc_block, list),
		.fence = log->store->fences.fence,
		.fences_end = log->store->fences.fence + fences,
		.pos = log->space->head,
	};
	u8 pin;
	int r;

	if (!blocks && !fences)
		return 0;
	r = append(log, &commit);
	if (r)
		return r;

	pin = rc_space_append(log->space, commit.pos.lsn, blocks, blocks + !!fences);
	if (fences)
		log->fence_pin = pin;
	rc_log_settle(log, pin);
	rc_space_settled(log->space);
	return 0;
}

void rc_log_release_fences(struct rc_log *log)
{
	rc_space_unpin(log->space, log->fence_pin);
	log->fence_pin = 0;
}

/* Range operations have no promise of space. With the log this full, nothing is open. */
static int make_room_for_fences(struct rc_log *log)
{
	while (!rc_space_fits_fences(log->space)) {
		if (rc_log_origin_fails(log))
			return -EIO;
		rc_log_consider_checkpoint(log);
		rc_writeback_nudge(log->wb);
		schedule_timeout_idle(1);
	}
	return 0;
}

/* On the origin's own disk, writing a stream in its place costs no more than logging it. */
static void send_streams_home(struct rc_log *log)
{
	mutex_lock(&log->wb->lock);
	rc_harvest_bypass(log->wb);
	mutex_unlock(&log->wb->lock);
}

static int flush_bypassed(struct rc_log *log)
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

/* A small commit usually leaves writeback nothing new, and an fsync should not pay for a look. */
static bool writeback_has_work(struct rc_log *log)
{
	return READ_ONCE(log->wb->nr_queued) || atomic_long_read(&log->dirty->due) ||
	       rc_dirty_unwritten(log->dirty) > READ_ONCE(log->dirty->limits.early) ||
	       READ_ONCE(log->dirty->starved) || rc_dirty_excess(log->dirty, 1) ||
	       rc_space_half_full(log->space);
}

int rc_log_commit(struct rc_log *log, unsigned int how)
{
	unsigned int fences = how & RC_COMMIT_FENCES ? log->store->fences.count : 0;
	bool flush = how & RC_COMMIT_FLUSH;
	int r = fences ? make_room_for_fences(log) : 0;

	rc_log_keep_locator(log);
	if (flush && log->shares_disk && atomic_long_read(&log->dirty->streaming))
		send_streams_home(log);
	r = r ?: commit_open_blocks(log, flush || fences || !log->wb->bypass, fences);
	if (r)
		return r;

	rc_wake_writers(log->ctx);
	rc_log_consider_checkpoint(log);
	if (writeback_has_work(log))
		rc_writeback_kick(log->wb);
	return flush ? flush_bypassed(log) : 0;
}
