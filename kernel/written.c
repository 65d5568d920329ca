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

#include "cache.h"

/* Unless someone waits for room, flush for this part of the dirty limit or of the log. */
#define FLUSH_FRACTION 8U

/* Or after this long; or after a lull, if nothing else is dirty. */
#define MAX_UNFLUSHED_MS 5000U
#define LULL_MS 500U

static void begin_era(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	u32 faults = atomic_read(&cache->origin.faults);

	lockdep_assert_held(&wb->lock);
	if (likely(faults == wb->era))
		return;
	rc_harvest_written(cache);
	/* Pairs with current_era(), whose caller goes on to look for queued blocks. */
	smp_store_release(&wb->era, faults);
	rc_writeback_kick(cache);
}

static u32 current_era(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	/* Pairs with begin_era(). */
	u32 era = smp_load_acquire(&wb->era);

	if (likely(!rc_origin_faulted(&cache->origin, era)))
		return era;
	mutex_lock(&wb->lock);
	begin_era(cache);
	era = wb->era;
	mutex_unlock(&wb->lock);
	return era;
}

/* Set aside the blocks that a flush sent from now on covers. Returns their era. */
static u32 cover_written(struct rc_cache *cache)
{
	struct rc_writeback *wb = &cache->writeback;
	struct rc_shard *shard;
	u32 era;

	mutex_lock(&wb->lock);
	begin_era(cache);
	era = wb->era;
	wb->unflushed_since = 0;
	rc_for_each_shard(shard, &cache->store) {
		if (list_empty(&shard->written))
			continue;
		spin_lock(&shard->lock);
		list_splice_tail_init(&shard->written, &shard->flushing);
		spin_unlock(&shard->lock);
	}
	mutex_unlock(&wb->lock);
	return era;
}

static void retire_covered(struct rc_cache *cache, struct rc_shard *shard)
{
	struct rc_block *block;
	unsigned long n = 0;

	if (list_empty(&shard->flushing))
		return;
	spin_lock(&shard->lock);
	while ((block = rc_first_block(&shard->flushing))) {
		rc_dirty_unlink(cache, shard, block);
		rc_dirty_retire(cache, shard, block, true);
		if (++n % RC_LOCK_BATCH == 0)
			rc_shard_relax(shard);
	}
	spin_unlock(&shard->lock);
}

int rc_written_flush(struct rc_cache *cache, u32 era)
{
	struct rc_origin *origin = &cache->origin;
	struct rc_shard *shard;
	u32 covered;
	u64 began;
	int r;

	rc_lock_across_io(&origin->flush_lock);
	covered = cover_written(cache);
	began = rc_now_ms();
	r = rc_origin_flush(cache);
	if (r)
		WRITE_ONCE(cache->writeback.flush_retry_at, rc_retry_at(began, rc_now_ms()));
	if (current_era(cache) == covered && !r) {
		rc_for_each_shard(shard, &cache->store)
			retire_covered(cache, shard);
	}
	r = r ?: (rc_origin_faulted(origin, era) ? -EIO : 0);
	mutex_unlock(&origin->flush_lock);

	rc_admit_kick(cache);
	rc_log_consider_checkpoint(cache);
	return r;
}

int rc_written_retry(struct rc_cache *cache)
{
	/* Pairs with rc_origin_flush(). */
	if (likely(!smp_load_acquire(&cache->origin.flush_failed)))
		return 0;
	rc_written_flush(cache, current_era(cache));
	return READ_ONCE(cache->origin.flush_failed) ? -EIO : 0;
}

u32 rc_written_era(struct rc_cache *cache)
{
	rc_written_retry(cache);
	return current_era(cache);
}

int rc_written_secure_all(struct rc_cache *cache)
{
	u32 era = rc_written_era(cache);

	return rc_writeback_all(cache) ?: rc_written_flush(cache, era);
}

static bool log_is_open(struct rc_cache *cache)
{
	return READ_ONCE(cache->log.state) == RC_LOG_OPEN;
}

static bool room_is_short(struct rc_cache *cache)
{
	return rc_admit_holding(&cache->admit) ||
	       (log_is_open(cache) && rc_space_half_full(&cache->log.space));
}

/* A flush holds up a disk's reads, so it is put off while it would free little. */
static bool flush_wanted(struct rc_cache *cache)
{
	u64 written = atomic_long_read(&cache->dirty.written), now = rc_now_ms();
	struct rc_writeback *wb = &cache->writeback;
	u64 room = READ_ONCE(cache->limits.dirty);
	u64 since = wb->unflushed_since;

	/* Those who wait will flush, and their era should last until then. */
	if (READ_ONCE(cache->origin.flush_failed))
		return now >= READ_ONCE(wb->flush_retry_at) && list_empty(&wb->waiters);
	/* Or else a flush under way covers them all. */
	if (!written || !since)
		return false;

	if (log_is_open(cache))
		room = min(room, cache->log.space.ring_blocks);
	if (written >= room / FLUSH_FRACTION || now - since >= MAX_UNFLUSHED_MS)
		return true;
	if (wb->nr_queued > wb->nr_unwritable)
		return false;
	return room_is_short(cache) || (rc_dirty_unwritten(&cache->dirty) <= wb->nr_unwritable &&
					rc_now_us() - wb->last_issue_us >= LULL_MS * USEC_PER_MSEC);
}

static void flush_work_fn(struct work_struct *work)
{
	struct rc_cache *cache = container_of(work, struct rc_cache, writeback.flush_work);
	unsigned int noio = memalloc_noio_save();
	bool wanted;

	mutex_lock(&cache->writeback.lock);
	wanted = flush_wanted(cache);
	mutex_unlock(&cache->writeback.lock);
	if (wanted)
		rc_written_flush(cache, current_era(cache));
	memalloc_noio_restore(noio);
}

void rc_written_consider(struct rc_cache *cache)
{
	begin_era(cache);
	if (cache->writeback.running && flush_wanted(cache))
		queue_work(cache->checkpoint_wq, &cache->writeback.flush_work);
}

void rc_written_init(struct rc_cache *cache)
{
	INIT_WORK(&cache->writeback.flush_work, flush_work_fn);
}
