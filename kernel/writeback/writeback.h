/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writeback: choosing the blocks of a sweep (harvest.c, room.c) and ordering them
 * (sweep.c), deciding when they go (writeback.c, pace.c, detour.c), writing them
 * (writeout.c), waiting for them (await.c), and keeping them until the origin is
 * flushed (written.c).
 */
#ifndef RC_WRITEBACK_H
#define RC_WRITEBACK_H

#include <linux/mutex.h>
#include <linux/workqueue.h>

#include "origin/origin.h"
#include "policy/depth.h"
#include "policy/destage.h"
#include "policy/dispatch.h"
#include "policy/rate.h"
#include "store/dirty.h"

/* One write to the origin: neighbouring whole blocks, or a single partial one. */
struct rc_write {
	struct list_head list; /* idle, or finished; on neither while in flight */
	struct rc_writeback *wb;
	struct list_head blocks;
	unsigned int count;
	unsigned int depth; /* writes in flight with it, when it was issued */
	u64 issued_us, done_us;
	u32 faults; /* of the origin, when it was issued */
	bool sync; /* someone waits for it */
	bool stream;
	bool detour; /* the sweep waits for it */
	blk_status_t status;
};

/* What is known of the origin's speed. The arrays are indexed by whether writes are large. */
struct rc_pace {
	struct rc_rate rate;
	struct rc_rate sized[2]; /* in requests, and in blocks */
	struct rc_depth depth[2];

	/* Estimates a second, which are never 0, and are also read without the lock. */
	u64 speed; /* blocks, in the present mix of writes */
	u64 bandwidth; /* blocks, in large writes */
	u64 run_rate; /* small writes */
	u32 width; /* not a rate: the large writes that it serves side by side */

	struct rc_backlog written; /* since the tuner last looked */
	struct rc_destage destage;
	struct rc_unflushed unflushed;
	struct rc_turns turns;
	struct rc_share share;
	bool shared_out; /* reads have had their share; also read without the lock */
	u32 reads; /* that the share has been charged for */
	u64 next_nr; /* the block after the last write */
	bool large; /* was that one? */
};

struct rc_writeback {
	struct rc_context *ctx;
	struct rc_origin *origin;
	struct rc_store *store;
	struct rc_dirty *dirty;

	struct mutex lock; /* guards all down to the flush work; counts are also read without it */

	/* Every queued or failed block is on one of these. */
	struct list_head urgent; /* awaited by the sync worker */
	struct list_head sweep; /* its front */
	struct rb_root sorted; /* the rest of it; the two are the OAW queue */
	struct list_head blocked; /* behind an older version */
	struct list_head parked; /* behind a fence; the awaited ones first */
	struct list_head failed;

	unsigned long nr_queued; /* on those lists or being written */
	unsigned long nr_unlogged; /* those of them that no log holds */
	unsigned long nr_unwritable;
	unsigned int nr_writes, write_blocks, nr_detours; /* in flight */
	struct rc_write writes[RC_MAX_WRITES];
	struct list_head idle;

	struct list_head waiters;
	unsigned int nr_drainers; /* waiters for everything */
	unsigned int nr_retriers; /* are queueing the failed blocks, so none may fail anew */
	u64 position; /* of the sweep: the last block that left the tree */
	u64 stream_nr; /* the block after the last write of a stream */
	u32 ticket;
	u32 era; /* the origin's faults, when written blocks were last queued again */

	u64 deadline_us; /* of the sweep's next write */
	u64 last_issue_us;
	u64 unflushed_since; /* ms: the first write to end since the last flush began; or 0 */
	u64 retried_at, retry_at; /* ms: the last and the next queueing of the failed blocks */
	u64 failing_since; /* ms: from then on writes have failed, with no success or pause; or 0 */
	u64 log_head; /* when the log's oldest blocks were last looked for */
	u64 room_at; /* ms: the next look, if writers wait for the log */
	struct rc_pace pace;
	bool running;
	bool hopeless; /* writes have been failing for a while */
	bool deserted; /* a waiter has given up, and its blocks are in this sweep */
	bool deserted_unlogged; /* and it waited for blocks that no log holds */
	bool bypass; /* streams may go to the origin unlogged */
	bool bypass_paused; /* but not until the commit under way is durable */
	bool owing; /* FLUSHes that were completed at once may not be durable yet */
	bool fenced; /* the store's fences hold writeback too */
	bool sweep_held; /* has been counted for waiting in the OAW queue */
	bool pinning; /* its front keeps a nearly full log from moving on */
	bool detouring; /* the arm has left a stream, until the urgent list is empty */
	bool hungry; /* nothing in flight will wake the worker */
	bool dozing; /* nothing is dirty, so the tick is slow */

	u64 flow_until, flow_held_until; /* ms: see write/flow.c; these need no lock */
	u64 sweep_awaited_until; /* ms: by a bulk or direct writer that is no stream; no lock */
	u64 flush_retry_at; /* ms; under the origin's flush_lock */
	struct work_struct flush_work;

	struct delayed_work work;
	wait_queue_head_t wait; /* woken when writes have ended; its lock guards the next */
	struct list_head finished;
};

/* Blocks in the OAW queue. Needs no lock. */
static inline unsigned long rc_oaw_queued(struct rc_writeback *wb)
{
	if (!READ_ONCE(wb->origin->awaited))
		return 0;
	return rc_excess(READ_ONCE(wb->nr_queued),
			 READ_ONCE(wb->write_blocks) + READ_ONCE(wb->nr_unwritable));
}

static inline bool rc_streams_flow(struct rc_writeback *wb)
{
	return rc_now_ms() < READ_ONCE(wb->flow_until);
}

/* Are streams kept for the next commit, in the hope that they die? Needs no lock, like the next. */
static inline bool rc_streams_held(struct rc_writeback *wb)
{
	return READ_ONCE(wb->owing) && READ_ONCE(wb->bypass) && !rc_streams_flow(wb);
}

/* Do they go home without waiting for one? */
static inline bool rc_streams_leave(struct rc_writeback *wb)
{
	return READ_ONCE(wb->bypass) && !READ_ONCE(wb->bypass_paused) && !rc_streams_held(wb);
}

/* A write has succeeded, or none is left to try. Needs the lock. */
static inline void rc_writeback_hope(struct rc_writeback *wb)
{
	wb->failing_since = 0;
	wb->hopeless = false;
}

void rc_writeback_init(struct rc_writeback *wb, struct rc_origin *origin, struct rc_dirty *dirty);
void rc_writeback_start(struct rc_writeback *wb);
void rc_writeback_stop(struct rc_writeback *wb);

/* Safe in any context. A nudge says only that there may be more to harvest, or less room. */
void rc_writeback_kick(struct rc_writeback *wb);
void rc_writeback_nudge(struct rc_writeback *wb);

/* Account for finished writes, and start up to a queue's worth of new ones. Sleeps. */
void rc_writeback_run(struct rc_writeback *wb);

/*
 * These sleep until blocks are on the origin, though not yet flushed, and return
 * -EIO if one could not be written. Only the first may run beside another, and only
 * the first two try every block of an origin that fails them all.
 */
/* All that is dirty now, short of open and frozen blocks. */
int rc_writeback_drain(struct rc_writeback *wb);
/* What these bios wrote. */
int rc_writeback_bios(struct rc_writeback *wb, struct bio_list *bios);
/* The same blocks as a drain. */
int rc_writeback_all(struct rc_writeback *wb);
/* What has bypassed the log. */
int rc_writeback_unlogged(struct rc_writeback *wb);
/* What has failed before. */
int rc_writeback_unwritable(struct rc_writeback *wb);

/* These sleep. Take the era before waiting for the writes that the flush is to cover. */
void rc_written_init(struct rc_writeback *wb);
u32 rc_written_era(struct rc_writeback *wb);
int rc_written_flush(struct rc_writeback *wb, u32 era);
/* If the last flush failed, try another. */
int rc_written_retry(struct rc_writeback *wb);
/* All three steps, for the blocks of rc_writeback_all(). */
int rc_written_secure_all(struct rc_writeback *wb);

/* The birth of the oldest queued block, or U64_MAX. Sleeps. */
u64 rc_writeback_oldest(struct rc_writeback *wb);

/* Call without the writeback lock, since it can block. */
void rc_writeout_submit(struct rc_writeback *wb, struct rc_write *write);

/* The rest need the writeback lock. */

/* Let others have the lock, and the processor, for a moment. Long work does so in batches. */
void rc_writeback_relax(struct rc_writeback *wb);
/* The same for @shard's lock too. */
void rc_writeback_relax_shard(struct rc_writeback *wb, struct rc_shard *shard);

/* Put a queued block at the end of @list, or if that is NULL, in its place in the sweep. */
void rc_sweep_add(struct rc_writeback *wb, struct rc_block *block, struct list_head *list);
void rc_sweep_move(struct rc_writeback *wb, struct rc_block *block, struct list_head *list);
void rc_sweep_remove(struct rc_writeback *wb, struct rc_block *block);
/* The next block to go, or NULL. It is then the first of wb->sweep. */
struct rc_block *rc_sweep_first(struct rc_writeback *wb);

/* Starts zeroed. */
struct rc_walk {
	struct rc_block *next;
	u64 from, seen;
};

/* The blocks of the tree, one a call, then NULL. Relaxes the lock, and so may miss some. */
struct rc_block *rc_sweep_walk(struct rc_writeback *wb, struct rc_walk *walk);

static inline bool rc_sweep_empty(struct rc_writeback *wb)
{
	return list_empty(&wb->sweep) && RB_EMPTY_ROOT(&wb->sorted);
}

/* The most blocks that the next write from @queue may have, or 0 if there may be none now. */
u32 rc_pace_allowance(struct rc_writeback *wb, struct list_head *queue, bool sync, u64 now_us);
void rc_pace_issued(struct rc_writeback *wb, struct rc_write *write);
void rc_pace_written(struct rc_writeback *wb, struct rc_write *write, unsigned int in_flight);
void rc_pace_flushed(struct rc_writeback *wb, const struct rc_unflushed *covered, u64 began_us,
		     u64 done_us);
void rc_pace_tick(struct rc_writeback *wb);
/* Could a flush of the origin keep others waiting for long? Must one come before more writes? */
bool rc_pace_flush_hurts(struct rc_writeback *wb);
bool rc_pace_batch_full(struct rc_writeback *wb);

/* Make urgent what a FLUSH needs apart from a stream. Relaxes the lock. */
void rc_detour_plan(struct rc_writeback *wb);
/* Is the next write an urgent one? */
bool rc_urgent_goes(struct rc_writeback *wb);
void rc_detour_issued(struct rc_writeback *wb, struct rc_write *write, bool urgent);

/* Fill @write from the head of @queue. It stays empty if the first blocks cannot go. */
void rc_writeout_gather(struct rc_writeback *wb, struct rc_write *write, struct list_head *queue,
			u32 most);
/* Account for the writes that have ended. */
void rc_writeout_reap(struct rc_writeback *wb);

/*
 * Add to the sweep: what is due, all that may be written, all that may bypass the log,
 * or all that has failed. These relax the lock.
 */
void rc_harvest(struct rc_writeback *wb);
void rc_harvest_all(struct rc_writeback *wb);
void rc_harvest_bypass(struct rc_writeback *wb);
void rc_harvest_failed(struct rc_writeback *wb);
/* Reopen the blocks that have bypassed the log, and could not be written. */
void rc_harvest_recall(struct rc_writeback *wb);
/* Put the next stretch of the streams at the head of the sweep. */
void rc_harvest_streams(struct rc_writeback *wb);
/* If the sweep would skip a little after a large write, put what is dirty there at its head. */
void rc_harvest_gap(struct rc_writeback *wb);
/* Queue a batch of the written blocks again. Returns true if none is left. */
bool rc_harvest_written(struct rc_writeback *wb);

/* Add what keeps a crowded log from moving on. The second says if that cannot wait for a new sweep. */
void rc_room_make(struct rc_writeback *wb);
bool rc_room_due(struct rc_writeback *wb);

/* Have the origin flushed, if it is time. May relax the lock. */
void rc_written_consider(struct rc_writeback *wb);

/* The fences are gone. Relaxes the lock. */
void rc_writeback_unfence(struct rc_writeback *wb);

/* Tell the waiters that a queued block has been written or cancelled, or has failed. */
void rc_await_notify(struct rc_writeback *wb, struct rc_block *block, int error);

/* These also need the shard's lock. Queue a dirty block, as rc_sweep_add(); unqueue one. */
void rc_harvest_block(struct rc_writeback *wb, struct rc_shard *shard, struct rc_block *block,
		      struct list_head *list);
void rc_writeback_dequeue(struct rc_writeback *wb, struct rc_block *block);

/* This takes it. */
void rc_writeback_set_state(struct rc_writeback *wb, struct rc_block *block, enum rc_state state);

#endif
