/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A model of the module. The decisions are made by kernel/policy, linked here
 * unchanged. What drives them is the module's machinery without its data, locks
 * and errors: each file here stands for its namesakes in kernel/, and
 * "make validate-simulate" shows whether the two still agree.
 */
#ifndef RAMCACHECTL_SIM_CACHE_H
#define RAMCACHECTL_SIM_CACHE_H

#include "policy/ages.h"
#include "policy/behind.h"
#include "policy/dispatch.h"
#include "policy/max_age.h"
#include "policy/pressure.h"
#include "policy/tunables.h"
#include "policy/probe.h"
#include "policy/rate.h"
#include "policy/readahead.h"
#include "replay.h"
#include "store.h"

#define CHUNK_SECTORS ((u64)RC_CHUNK_BLOCKS * RC_BLOCK_SECTORS)
#define LOG_SEGMENTS 64U
#define LOG_PINS (2 * LOG_SEGMENTS)
#define LOG_FILTER_SLOTS 65536U

struct sim_request {
	const struct trace_request *traced;
	struct replay *replay;
	u64 issued_ns;
	bool complete;

	STAILQ_ENTRY(sim_request) link;
	struct queue_io io; /* on the bare disk */
	u64 next_sector; /* of a write: the first that is not in the cache yet */
	unsigned int parts; /* of a read: those that are at the origin */
	bool preflushed;
};

STAILQ_HEAD(request_list, sim_request);

/* Writes that wait for room. */
struct lane {
	struct request_list held;
	u64 next_ns; /* until which its writers are delayed */
	u64 blocked_since_ms;
	u64 timer_ns;
};

struct writeback_io {
	struct queue_io io;
	struct cache *cache;
	struct block_list blocks;
	bool sync;
};

struct writeback {
	struct block_list urgent, sweep, blocked;
	struct writeback_io writes[RC_MAX_WRITES];
	u64 nr_queued, nr_unlogged, nr_awaited;
	u32 nr_writes, write_blocks;
	u64 deadline_us, last_issue_us;
	struct rc_rate rate;
	bool kicked, hungry, holding;
	bool unflushed; /* the origin has had writes that no log holds */
};

struct tuning {
	struct rc_age_rules rules;
	u64 rate, lead_ms, behind_chunks, ahead_room, max_unlogged, max_streams;
	u32 average_depth;
	struct rc_probe probe;
	struct rc_auto_age auto_age;
	struct rc_write_counts writes;
	u64 io_us;
	u64 derived_ms, sampled_ms;
	struct sim_timer tick;
	u64 tick_ns; /* SIM_NEVER while asleep */
	unsigned int idle_ticks;
};

struct redo_log {
	struct queue *disk; /* NULL if there is no log */
	struct queue device;
	u64 first_sector, ring_blocks;
	u64 head, tail;
	u64 pins[LOG_PINS]; /* versions held by the commits that start in each segment */
	u64 last_commit[LOG_FILTER_SLOTS]; /* that touched a chunk */
	u64 crowded_at; /* the head when room was last made */
	u64 committed_ms, checkpoint_ms;
	struct rc_rate rate;

	bool committing;
	u64 began_us, end; /* of the commit under way */
	u64 unwritten; /* of its blocks */
	struct queue_io io;
};

enum sync_step {
	SYNC_IDLE,
	SYNC_COMMITTING,
	SYNC_WRITING,
	SYNC_FLUSHING,
};

struct sync {
	struct request_list arrived, batch;
	enum sync_step step;
	bool durable; /* someone waits for the round under way */
	bool flush_pending;
	u64 flushed_ms;
	struct queue_io flush;
};

struct cache {
	struct sim_clock *clock;
	struct queue *origin;
	struct sim_settings settings;
	struct rc_limits limits;
	struct store store;
	bool draining;
	bool refused; /* by the budget */

	u64 nr_dirty;
	struct block_list open, streaming, frozen, due;
	struct heap ageing; /* by birth; an entry whose block has moved on is stale */
	struct rc_ages ages;
	struct rc_behind behind;
	struct lane lanes[2]; /* small and bulk */
	struct sim_timer wake;

	u32 foreground; /* I/O at the origin that someone waits for */
	u64 reads_until_ms, random_until_ms, ahead_blocks;
	struct rc_readahead readahead;

	struct writeback writeback;
	struct tuning tuning;
	struct redo_log log;
	struct sync sync;

	u64 read_hits, read_misses, written_sectors, logged_blocks, dirty_peak, at_risk_peak;
};

static inline u64 now_ms(const struct cache *cache)
{
	return cache->clock->now_ns / TRACE_NS_PER_MS;
}

static inline u64 now_us(const struct cache *cache)
{
	return cache->clock->now_ns / SIM_NS_PER_US;
}

static inline bool is_logged(const struct cache *cache)
{
	return cache->log.disk;
}

/* FLUSH and FUA complete at once. */
static inline bool is_lazy(const struct cache *cache)
{
	return cache->settings.durability != SIM_STRICT;
}

static inline bool log_shares_disk(const struct cache *cache)
{
	return cache->log.disk == cache->origin;
}

static inline u64 nr_uncommitted(const struct cache *cache)
{
	return cache->open.count + cache->streaming.count + cache->frozen.count;
}

static inline bool reads_about(const struct cache *cache)
{
	return cache->foreground || now_ms(cache) < cache->reads_until_ms;
}

/* replay.c. The request may be gone afterwards. */
void sim_complete(struct sim_request *request);

/* cache.c */
struct cache *cache_new(struct queue *origin, const struct sim_machine *machine,
			const struct sim_settings *settings, struct budget *budget);
void cache_free(struct cache *cache);
void cache_submit(struct cache *cache, struct sim_request *request);
/* Does what the module's workers would, after anything has happened. */
void cache_run(struct cache *cache);
/* Begins to write everything out. Returns false if it had begun already. */
bool cache_drain(struct cache *cache);
void cache_fill_result(const struct cache *cache, struct sim_result *result);
void cache_end_foreground(struct cache *cache, u64 began_us);

/* tune.c */
void tune_init(struct cache *cache);
/* Restarts the tick, which slows down and then stops while nothing is dirty. */
void tune_wake(struct cache *cache);

/* read.c */
void cache_read(struct cache *cache, struct sim_request *request);

/* write.c */
void cache_write(struct cache *cache, struct sim_request *request);
bool writes_held(const struct cache *cache);
/* Goes on with held writes. Returns whether any made progress. */
bool admit_run(struct cache *cache);

/* dirty.c */
void dirty_link(struct cache *cache, struct block *block, enum block_state state);
void dirty_unlink(struct cache *cache, struct block *block);
/* Ends a version's dirty life: it was @written, or else cancelled. */
void dirty_retire(struct cache *cache, struct block *block, bool written);
/* A frozen version is now in the commit at @lsn. */
void dirty_settle(struct cache *cache, struct block *block, u64 lsn);
struct block *dirty_oldest(struct cache *cache);
void dirty_discard(struct cache *cache, const struct trace_request *discard);

/* harvest.c */
void harvest(struct cache *cache);
void harvest_block(struct cache *cache, struct block *block);
void harvest_all(struct cache *cache);
void harvest_streams(struct cache *cache, u64 most);

/* writeback.c */
void writeback_init(struct cache *cache);
void writeback_run(struct cache *cache);
/* Says that there may be more to harvest. */
void writeback_nudge(struct cache *cache);
/* These make blocks urgent, and count them in nr_awaited until they are written. */
void writeback_await(struct cache *cache, struct block *block);
void writeback_await_unlogged(struct cache *cache);

/* sync.c */
void sync_flush(struct cache *cache, struct sim_request *request);
void sync_end_write(struct cache *cache, struct sim_request *request);
/* Returns whether it made progress. */
bool sync_run(struct cache *cache);

/* log.c */
void log_init(struct cache *cache, const struct sim_machine *machine);
bool log_has_room(const struct cache *cache, bool bulk);
bool log_may_hold(const struct cache *cache, u64 nr);
bool log_commit_wanted(struct cache *cache);
/* Starts a commit, if anything is open; log.committing stays set until it ends. */
void log_commit(struct cache *cache, bool with_streams);
void log_unpin(struct cache *cache, u64 lsn);
void log_checkpoint(struct cache *cache);
/* The commits that start before the returned place should be written out to make room. */
u64 log_crowded_until(struct cache *cache);

#endif
