// SPDX-License-Identifier: GPL-2.0
/*
 * A disk that fails a flush may drop what its write cache held, and then pass the
 * next flush. So a block that the origin has taken stays dirty, and keeps its part
 * of the log, until a flush has covered it. After a fault, all such blocks are
 * queued again, and a new era begins. So it does when flushes start to pass again,
 * since nothing that the disk took meanwhile can be trusted either.
 *
 * To make blocks durable: note the era, wait for their writes, and flush. The flush
 * fails if the era has ended, since it then says nothing about those writes.
 */

#include <linux/sched/mm.h>

#include "base/wake.h"
#include "writeback/writeback.h"

/* Unless someone waits for room, flush for this part of the dirty limit or of the log. */
#define FLUSH_FRACTION 8U

/* Or after this long; or after a lull, if nothing else is dirty. */
#define MAX_UNFLUSHED_MS 5000U
#define LULL_MS 500U

/* A write cache that holds this many seeks is as slow to flush later, so that can wait. */
#define FILLING_SEEKS 64U
#define SELDOM_FACTOR 4U

/* Whoever notices the fault helps, and the last batch and the change of era are one step. */
static void begin_era(struct rc_writeback *wb)
{
	u32 faults;

	lockdep_assert_held(&wb->lock);
	for (;;) {
		faults = atomic_read(&wb->origin->faults);
		if (likely(faults == wb->era))
			return;
		if (rc_harvest_written(wb))
			break;
		rc_writeback_relax(wb);
	}
	/* Pairs with current_era(), whose caller goes on to look for queued blocks. */
	smp_store_release(&wb->era, faults);
	rc_writeback_kick(wb);
}

static u32 current_era(struct rc_writeback *wb)
{
	/* Pairs with begin_era(). */
	u32 era = smp_load_acquire(&wb->era);

	if (likely(!rc_origin_faulted(wb->origin, era)))
		return era;
	mutex_lock(&wb->lock);
	begin_era(wb);
	era = wb->era;
	mutex_unlock(&wb->lock);
	return era;
}

/* Set aside the blocks that a flush sent from now on covers. Returns their era. */
static u32 cover_written(struct rc_writeback *wb, struct rc_unflushed *load)
{
	struct rc_shard *shard;
	u32 era;

	mutex_lock(&wb->lock);
	begin_era(wb);
	era = wb->era;
	wb->unflushed_since = 0;
	*load = wb->pace.unflushed;
	rc_for_each_shard(shard, wb->store) {
		if (list_empty(&shard->written))
			continue;
		spin_lock(&shard->lock);
		list_splice_tail_init(&shard->written, &shard->flushing);
		spin_unlock(&shard->lock);
	}
	mutex_unlock(&wb->lock);
	return era;
}

static void retire_covered(struct rc_writeback *wb, struct rc_shard *shard)
{
	struct rc_block *block;
	unsigned long n = 0;

	if (list_empty(&shard->flushing))
		return;
	spin_lock(&shard->lock);
	while ((block = rc_first_block(&shard->flushing))) {
		rc_dirty_unlink(wb->dirty, shard, block);
		rc_dirty_retire(wb->dirty, shard, block, true);
		if (++n % RC_LOCK_BATCH == 0)
			rc_shard_relax(shard);
	}
	spin_unlock(&shard->lock);
}

static void time_flush(struct rc_writeback *wb, const struct rc_unflushed *load, u64 began_us)
{
	u64 done_us = rc_now_us();

	mutex_lock(&wb->lock);
	if (rc_pace_batch_full(wb))
		rc_writeback_kick(wb);
	rc_pace_flushed(wb, load, began_us, done_us);
	mutex_unlock(&wb->lock);
}

int rc_written_flush(struct rc_writeback *wb, u32 era)
{
	struct rc_origin *origin = wb->origin;
	struct rc_shard *shard;
	struct rc_unflushed load;
	u64 began, began_us;
	u32 covered;
	int r;

	rc_lock_across_io(&origin->flush_lock);
	covered = cover_written(wb, &load);
	began = rc_now_ms();
	began_us = rc_now_us();
	r = rc_origin_flush(wb->origin);
	if (r)
		WRITE_ONCE(wb->flush_retry_at, rc_retry_at(began, rc_now_ms()));
	else
		time_flush(wb, &load, began_us);
	if (current_era(wb) == covered && !r) {
		rc_for_each_shard(shard, wb->store)
			retire_covered(wb, shard);
	}
	r = r ?: (rc_origin_faulted(origin, era) ? -EIO : 0);
	mutex_unlock(&origin->flush_lock);

	rc_wake_writers(wb->ctx);
	rc_wake_checkpoint(wb->ctx);
	return r;
}

int rc_written_retry(struct rc_writeback *wb)
{
	/* Pairs with rc_origin_flush(). */
	if (likely(!smp_load_acquire(&wb->origin->flush_failed)))
		return 0;
	rc_written_flush(wb, current_era(wb));
	return READ_ONCE(wb->origin->flush_failed) ? -EIO : 0;
}

u32 rc_written_era(struct rc_writeback *wb)
{
	rc_written_retry(wb);
	return current_era(wb);
}

int rc_written_secure_all(struct rc_writeback *wb)
{
	u32 era = rc_written_era(wb);

	return rc_writeback_all(wb) ?: rc_written_flush(wb, era);
}

static bool room_is_short(struct rc_writeback *wb)
{
	return rc_dirty_awaited(wb->dirty) ||
	       (READ_ONCE(wb->dirty->space.live) && rc_space_half_full(&wb->dirty->space));
}

static bool is_due(struct rc_writeback *wb, u64 written, u64 waited_ms)
{
	u64 room = READ_ONCE(wb->dirty->limits.dirty), most, most_ms = MAX_UNFLUSHED_MS;
	u64 headroom = rc_excess(READ_ONCE(wb->dirty->limits.bulk), rc_dirty_unwritten(wb->dirty));

	if (READ_ONCE(wb->dirty->space.live))
		room = min(room, wb->dirty->space.ring_blocks);
	most = room / FLUSH_FRACTION;
	if (rc_pace_flush_hurts(wb) && wb->pace.unflushed.seeks < FILLING_SEEKS) {
		most = rc_min(most, RC_BATCH_BLOCKS);
	} else if (rc_pace_flush_hurts(wb) && rc_dirty_unwritten(wb->dirty) < most) {
		most *= SELDOM_FACTOR;
		most_ms *= SELDOM_FACTOR;
	}
	/* Writers near the limit would otherwise stop and start with each flush. */
	most = rc_min(most, rc_max(headroom / 2, room / FLUSH_FRACTION / 8));
	return written >= most || waited_ms >= most_ms;
}

/* A flush holds up a disk's reads, so it is put off while it would free little. */
static bool flush_wanted(struct rc_writeback *wb)
{
	u64 written = atomic_long_read(&wb->dirty->written), now = rc_now_ms();
	u64 since = wb->unflushed_since;

	/* Those who wait will flush, and their era should last until then. */
	if (READ_ONCE(wb->origin->flush_failed))
		return now >= READ_ONCE(wb->flush_retry_at) && list_empty(&wb->waiters);
	if (!wb->nr_writes && rc_pace_batch_full(wb))
		return true;
	/* Or else a flush under way covers them all. */
	if (!written || !since)
		return false;

	if (is_due(wb, written, now - since))
		return true;
	if (wb->nr_queued > wb->nr_unwritable)
		return false;
	return room_is_short(wb) || (rc_dirty_unwritten(wb->dirty) <= wb->nr_unwritable &&
				     rc_now_us() - wb->last_issue_us >= LULL_MS * USEC_PER_MSEC);
}

static void flush_work_fn(struct work_struct *work)
{
	struct rc_writeback *wb = container_of(work, struct rc_writeback, flush_work);
	unsigned int noio = memalloc_noio_save();
	bool wanted;

	mutex_lock(&wb->lock);
	wanted = flush_wanted(wb);
	mutex_unlock(&wb->lock);
	if (wanted)
		rc_written_flush(wb, current_era(wb));
	memalloc_noio_restore(noio);
}

void rc_written_consider(struct rc_writeback *wb)
{
	begin_era(wb);
	if (wb->running && flush_wanted(wb))
		queue_work(wb->ctx->checkpoint_wq, &wb->flush_work);
}

void rc_written_init(struct rc_writeback *wb)
{
	wb->pace.destage.batch = RC_MIN_BATCH;
	INIT_WORK(&wb->flush_work, flush_work_fn);
}
