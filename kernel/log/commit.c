// SPDX-License-Identifier: GPL-2.0
/*
 * A commit freezes the open blocks, appends them in order of address, makes the
 * log durable, and only then lets them go to the origin. Each commit is durable
 * before the next begins, which is how replay tells damage from a torn end.
 */

#include "base/trace.h"
#include "base/wake.h"
#include "log/log.h"

/* Small commits measure the log's latency, not its speed. */
#define MIN_MEASURED_BLOCKS 256U

/* A disk that keeps a record waiting this long is giving reads all the priority that they need. */
#define STARVED_MS 250U

/* The part of a commit that has yet to be written. */
struct commit {
	struct rc_block *block; /* on log->frozen, or NULL */
	unsigned int fence, fences;
	struct rc_log_pos pos;
	bool flushed;
};

static void freeze(struct rc_log *log, bool streams)
{
	struct rc_shard *shard;
	u64 count = 0;

	log->committed_at = rc_now_ms();
	WRITE_ONCE(log->frozen_since, log->committed_at);
	WRITE_ONCE(log->dirty->carrying, false);
	WRITE_ONCE(log->asked, false);
	WRITE_ONCE(log->dirty->covered, atomic_long_read(&log->dirty->promises));
	/* What those promises covered was written before the instant. */
	smp_mb();
	WRITE_ONCE(log->dirty->epoch,
		   (log->dirty->epoch | RC_EPOCH_STREAMS) + 1 + (streams ? RC_EPOCH_STREAMS : 0));
	rc_for_each_shard(shard, log->store)
		count += rc_dirty_take_frozen(log->dirty, shard, &log->frozen, &log->frozen_since);
	log->nr_frozen = count;
	rc_sort_blocks(&log->frozen);
}

/* The first frozen block after @place, or NULL. The log gets a doomed one's discard instead. */
static struct rc_block *next_to_log(struct rc_log *log, struct list_head *place)
{
	for (place = place->next; place != &log->frozen; place = place->next) {
		struct rc_block *block = list_entry(place, struct rc_block, list);

		if (!block->doomed)
			return block;
	}
	return NULL;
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
	commit->block = next_to_log(log, &block->list);
}

static void add_fence(struct rc_log *log, struct commit *commit, struct rc_entry *entry)
{
	struct rc_fence fence = rc_fence_at(&log->store->fences, commit->fence++);

	*entry = (struct rc_entry){
		.type = fence.zeroes ? RC_ENTRY_ZERO : RC_ENTRY_DISCARD,
		.sector = fence.start,
		.sectors = fence.end - fence.start,
	};
	rc_space_note(log->space, rc_block_of(fence.start), rc_block_after(fence.end));
}

/*
 * Fill and submit one record, of up to @most blocks. Range operations come last,
 * since they are newer than any frozen block in their range. A record never wraps.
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
	while (!commit->block && commit->fence < commit->fences &&
	       record.entries < RC_RECORD_ENTRIES) {
		add_fence(log, commit, &entry);
		rc_entry_put(&entry, record.entries++, descriptor);
	}
	record.last = !commit->block && commit->fence == commit->fences;
	rc_record_encode(&record, descriptor);
	log->reach = commit->pos.lsn;
	rc_count(log->ctx, RC_LOGGED_BYTES, (commit->pos.lsn - record.pos.lsn) * RC_BLOCK_SIZE);

	/* The usual fsync is one record, and so one I/O. */
	commit->flushed = record.last && record.pos.lsn == space->head.lsn;
	rc_log_io_submit(io, REQ_OP_WRITE | (commit->flushed ? REQ_FUA : 0), start);
}

struct portion {
	unsigned int depth, blocks;
};

/* Beside reads, a commit keeps about as little at their disk as writeback does. */
static struct portion next_portion(struct rc_log *log)
{
	struct portion portion = { .depth = RC_LOG_DEPTH, .blocks = RC_RECORD_ENTRIES };
	bool shared_out = READ_ONCE(log->wb->pace.shared_out);

	if (!log->shares_disk || !READ_ONCE(log->ctx->settings.read_priority) ||
	    rc_now_ms() >= READ_ONCE(log->origin->reads_until) || log->starved)
		return portion;
	if (!shared_out)
		portion.depth = rc_clamp(READ_ONCE(log->wb->pace.width), 1, RC_LOG_DEPTH);
	/* Each record may have to win the arm anew. */
	if (!READ_ONCE(log->origin->seeks) || !(shared_out || rc_dirty_awaited(log->dirty)))
		portion.blocks = RC_SHORT_RECORD;
	return portion;
}

static int write_records(struct rc_log *log, struct commit *commit)
{
	u64 sent = rc_now_ms();
	struct rc_log_io *io;
	int r;

	do {
		struct portion portion = next_portion(log);

		io = rc_log_io_begin(log->dev, portion.depth);
		if (IS_ERR(io))
			return PTR_ERR(io);
		log->starved |= rc_now_ms() - sent >= STARVED_MS;
		write_record(log, commit, io, portion.blocks);
		sent = rc_now_ms();
		cond_resched();
	} while (commit->block || commit->fence < commit->fences);

	if (!commit->flushed) {
		io = rc_log_io_begin(log->dev, 1);
		if (IS_ERR(io))
			return PTR_ERR(io);
		rc_log_io_submit(io, REQ_OP_WRITE | REQ_PREFLUSH, 0);
	}
	r = rc_logdev_wait(log->dev);
	log->starved = rc_now_ms() - sent >= STARVED_MS;
	return r;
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

static int commit_frozen_blocks(struct rc_log *log, unsigned int fences)
{
	struct commit commit = {
		.block = next_to_log(log, &log->frozen),
		.fences = fences,
		.pos = log->space->head,
	};
	u64 blocks = log->nr_frozen;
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

/* A small commit usually leaves writeback nothing new, and an fsync should not pay for a look. */
static bool writeback_has_work(struct rc_log *log)
{
	return READ_ONCE(log->wb->nr_queued) || atomic_long_read(&log->dirty->due) ||
	       rc_dirty_crowded(log->dirty) || READ_ONCE(log->dirty->starved) ||
	       rc_space_half_full(log->space);
}

int rc_commit_begin(struct rc_log *log, unsigned int how)
{
	int r = how & RC_COMMIT_FENCES ? make_room_for_fences(log) : 0;
	bool streams = how || log->wb->owing || !log->wb->bypass;

	rc_log_keep_locator(log);
	if (r)
		return r;
	if (log->wb->owing && log->shares_disk)
		r = rc_bypass_pause(log);
	else if ((how & RC_COMMIT_FLUSH) && log->shares_disk &&
		 (atomic_long_read(&log->dirty->streaming) || READ_ONCE(log->wb->nr_unlogged)))
		rc_bypass_send(log);
	if (!r)
		freeze(log, streams);
	if (log->pausing) {
		WRITE_ONCE(log->pausing, false);
		rc_wake_writers(log->ctx);
	}
	return r;
}

int rc_commit_end(struct rc_log *log, unsigned int how)
{
	unsigned int fences = how & RC_COMMIT_FENCES ? rc_fences_count(&log->store->fences) : 0;
	int r = commit_frozen_blocks(log, fences);

	if (r)
		return r;
	WRITE_ONCE(log->store->noted.dead, 0);
	rc_bypass_resume(log);
	rc_wake_writers(log->ctx);
	rc_log_consider_checkpoint(log);
	if (writeback_has_work(log))
		rc_writeback_kick(log->wb);
	return how & RC_COMMIT_FLUSH ? rc_bypass_flush(log) : 0;
}
