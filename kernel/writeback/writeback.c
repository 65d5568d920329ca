// SPDX-License-Identifier: GPL-2.0
/*
 * The dispatcher. Whenever a write ends, a read leaves the disk or the tick
 * comes, it accounts for finished writes and sends what policy/dispatch.c allows.
 * It needs no memory beyond its reserved bios, so it can always free the cache.
 */

#include <linux/blkdev.h>
#include <linux/sched/mm.h>

#include "base/trace.h"
#include "base/wake.h"
#include "writeback/writeback.h"

/* The writeback tick, at most, while something is dirty and while nothing is. */
#define MAX_TICK_MS 100U
#define IDLE_TICK_MS 1000U

void rc_writeback_kick(struct rc_writeback *wb)
{
	mod_delayed_work(wb->ctx->writeback_wq, &wb->work, 0);
}

void rc_writeback_nudge(struct rc_writeback *wb)
{
	/* Pairs with rc_writeback_run(): its harvest sees the block, or we see its hunger. */
	smp_mb();
	if (READ_ONCE(wb->hungry)) {
		WRITE_ONCE(wb->hungry, false);
		rc_writeback_kick(wb);
	} else if (READ_ONCE(wb->origin->awaited) && rc_dirty_pressing(wb->dirty)) {
		rc_writeback_kick(wb);
	}
}

static struct rc_write *next_write(struct rc_writeback *wb)
{
	struct rc_write *write = list_first_entry_or_null(&wb->idle, struct rc_write, list);
	struct list_head *queue = rc_urgent_goes(wb) ? &wb->urgent : &wb->sweep;
	u64 now_us = rc_now_us();
	u32 most;

	if (!write || (queue == &wb->sweep && wb->nr_detours))
		return NULL;
	if (queue == &wb->sweep && !rc_sweep_first(wb)) {
		WRITE_ONCE(wb->origin->awaited, false);
		if (!wb->nr_writes)
			rc_writeback_hope(wb);
		return NULL;
	}
	write->sync = queue == &wb->urgent || wb->nr_drainers || wb->deserted;
	most = rc_pace_allowance(wb, queue, write->sync, now_us);
	if (!most)
		return NULL;
	rc_writeout_gather(wb, write, queue, most);
	if (!write->count) {
		rc_writeback_kick(wb);
		return NULL;
	}

	list_del(&write->list);
	WRITE_ONCE(wb->nr_writes, wb->nr_writes + 1);
	wb->write_blocks += write->count;
	wb->deadline_us = rc_sweep_advance_us(wb->deadline_us, write->count, wb->pace.speed);
	wb->last_issue_us = now_us;
	write->issued_us = now_us;
	rc_pace_issued(wb, write);
	rc_detour_issued(wb, write, queue == &wb->urgent);
	write->faults = atomic_read(&wb->origin->faults);
	trace_ramcache_writeback(
		wb->ctx->devt,
		rc_sector_of(list_first_entry(&write->blocks, struct rc_block, list)->nr),
		write->count, write->sync);
	return write;
}

static void end_round(struct rc_writeback *wb)
{
	wb->deserted = false;
	wb->deserted_unlogged = false;
}

static void refill(struct rc_writeback *wb)
{
	end_round(wb);
	/* Pairs with rc_writeback_nudge(). */
	smp_store_mb(wb->hungry, !wb->nr_writes);
	if (rc_dirty_unwritten(wb->dirty) > wb->nr_queued || !list_empty(&wb->failed))
		rc_harvest(wb);
	if (!rc_sweep_empty(wb))
		WRITE_ONCE(wb->hungry, false);
}

/* A waiter's blocks are not overtaken, or a stream could hold up a FLUSH for ever. */
static bool streams_may_cut_in(struct rc_writeback *wb)
{
	return !wb->nr_drainers && !wb->deserted && rc_streams_turn(&wb->pace.turns) &&
	       !rc_sweep_first(wb)->stream;
}

static void feed_sweep(struct rc_writeback *wb)
{
	if (!rc_sweep_first(wb))
		refill(wb);
	else if (streams_may_cut_in(wb))
		rc_harvest_streams(wb);
	if (!rc_sweep_empty(wb))
		rc_harvest_gap(wb);
}

static bool may_dispatch(struct rc_writeback *wb)
{
	return wb->running && !wb->nr_retriers;
}

void rc_writeback_run(struct rc_writeback *wb)
{
	unsigned int noio = memalloc_noio_save();
	struct rc_write *write;
	struct blk_plug plug;
	unsigned int i;

	blk_start_plug(&plug);
	mutex_lock(&wb->lock);
	rc_writeout_reap(wb);
	if (wb->running && !rc_sweep_empty(wb) && rc_room_due(wb))
		rc_room_make(wb);
	/* If this many went, their ends bring the worker back. */
	for (i = 0; i < RC_MAX_WRITES && may_dispatch(wb); i++) {
		if (!rc_urgent_goes(wb))
			feed_sweep(wb);
		/* A harvest drops the lock. */
		write = may_dispatch(wb) ? next_write(wb) : NULL;
		if (!write)
			break;
		mutex_unlock(&wb->lock);
		rc_writeout_submit(wb, write);
		mutex_lock(&wb->lock);
	}
	rc_written_consider(wb);
	mutex_unlock(&wb->lock);
	blk_finish_plug(&plug);
	memalloc_noio_restore(noio);
}

static void writeback_work(struct work_struct *work)
{
	struct rc_writeback *wb = container_of(work, struct rc_writeback, work.work);
	unsigned int tick = IDLE_TICK_MS;

	if (READ_ONCE(wb->running))
		rc_wake_tuner(wb->ctx);
	rc_writeback_run(wb);

	/* A writer adds to the total before it looks at this. */
	smp_store_mb(wb->dozing, true);
	if (atomic_long_read(&wb->dirty->total)) {
		WRITE_ONCE(wb->dozing, false);
		tick = rc_clamp(READ_ONCE(wb->dirty->rules.max_age_ms) / 2, 1, MAX_TICK_MS);
	}
	if (READ_ONCE(wb->running))
		queue_delayed_work(wb->ctx->writeback_wq, &wb->work, msecs_to_jiffies(tick));
}

static void set_running(struct rc_writeback *wb, bool running)
{
	mutex_lock(&wb->lock);
	WRITE_ONCE(wb->running, running);
	/* The origin may be mended during a suspend. */
	end_round(wb);
	rc_writeback_hope(wb);
	mutex_unlock(&wb->lock);
}

void rc_writeback_start(struct rc_writeback *wb)
{
	set_running(wb, true);
	rc_writeback_kick(wb);
}

void rc_writeback_stop(struct rc_writeback *wb)
{
	set_running(wb, false);
	wait_event_idle(wb->wait, !READ_ONCE(wb->nr_writes));
	cancel_work_sync(&wb->flush_work);
	cancel_delayed_work_sync(&wb->work);
}

void rc_writeback_init(struct rc_writeback *wb, struct rc_origin *origin, struct rc_dirty *dirty)
{
	struct rc_write *write;

	wb->ctx = origin->ctx;
	wb->origin = origin;
	wb->store = dirty->store;
	wb->dirty = dirty;
	mutex_init(&wb->lock);
	INIT_LIST_HEAD(&wb->urgent);
	INIT_LIST_HEAD(&wb->sweep);
	INIT_LIST_HEAD(&wb->blocked);
	INIT_LIST_HEAD(&wb->parked);
	INIT_LIST_HEAD(&wb->failed);
	INIT_LIST_HEAD(&wb->idle);
	INIT_LIST_HEAD(&wb->waiters);
	INIT_LIST_HEAD(&wb->finished);
	INIT_DELAYED_WORK(&wb->work, writeback_work);
	init_waitqueue_head(&wb->wait);
	rc_written_init(wb);
	for (write = wb->writes; write < wb->writes + RC_MAX_WRITES; write++) {
		write->wb = wb;
		INIT_LIST_HEAD(&write->blocks);
		list_add(&write->list, &wb->idle);
	}
}
