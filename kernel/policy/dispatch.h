/* SPDX-License-Identifier: GPL-2.0 */
/* Whether the next write of the queue may go to the origin now, and how large it may be. */
#ifndef RC_POLICY_DISPATCH_H
#define RC_POLICY_DISPATCH_H

#include "portable.h"

/* With no reads about: a disk's whole command queue, and 1 MiB a write. */
#define RC_MAX_WRITES 32U
#define RC_MAX_WRITE_BLOCKS 256U

/* With reads about, unless the write is pressing: under 2 ms of a spinning disk's time. */
#define RC_SHALLOW_WRITE_BLOCKS 64U

struct rc_load {
	bool oaw;
	bool read_priority;
	bool reads_about;
	bool syncs_about; /* that wait for the origin */
	bool committing; /* a log on the same disk is being written, and matters more */
	bool pressing; /* someone waits for the write, or its deadline has come */
	u32 foreground; /* reads, and other I/O that someone waits for, at the origin */
	u32 foreign_writes; /* of other volumes on the same disks */
	u32 writes; /* writeback at the origin */
	u32 write_blocks;
	u32 average; /* avq10s */
	u32 service_us; /* see struct rc_rate */
	u32 free_depth, trial_depth, alone_us; /* see struct rc_depth */
	u32 optimal_blocks; /* the origin's io_opt */
	u32 foreground_us; /* since one of those last ended, or the first began */
	bool contiguous; /* the write continues the last one */
	u32 rivals; /* the writes that those who wait would have at the bare disk */
	bool shared_out; /* reads have had their share */
};

enum rc_verdict {
	RC_DISPATCH_GO,
	RC_DISPATCH_FULL, /* until a write completes */
	RC_DISPATCH_HOLD, /* in the OAW queue, until the depth falls or the deadline comes */
};

enum rc_verdict rc_dispatch(const struct rc_load *load);
u32 rc_dispatch_blocks(const struct rc_load *load);

/* Reads go first only for their share of the origin's time, while writers wait for it. */
struct rc_share {
	u64 spent_us;
	u64 at_us;
};

/* Charge @seeks more, to a disk that takes @run_rate a second. Returns true if the share is used. */
bool rc_share_charge(struct rc_share *share, u32 seeks, u64 run_rate, u64 now_us);

/* A sweep of scattered blocks can take a minute, so streams take turns with it. */
struct rc_turns {
	u32 stream_blocks, stream_turn; /* taken so far, and the most */
	u32 sweep_us, sweep_turn_us; /* the same, in the origin's time */
	u32 seek_us, block_ns; /* what a write is taken to cost */
	u64 began; /* ms: the streams' turn */
	u64 detours_until; /* ms: when the streams will have had a turn for each */
	bool sweeping; /* it is the sweep's */
};

struct rc_turn_conditions {
	u64 run_rate, bandwidth;
	bool seeks;
	bool awaited; /* writers wait for the sweep */
	bool pinning; /* all soon will, as it holds up the log */
};

void rc_turns_size(struct rc_turns *turns, const struct rc_turn_conditions *conditions);
void rc_turns_note_stream(struct rc_turns *turns, u32 blocks, u64 now);
void rc_turns_note_sweep(struct rc_turns *turns, u32 blocks, bool contiguous);

/* An fsync may take the arm from the streams once in each of their turns, on average. */
void rc_turns_note_detour(struct rc_turns *turns, u64 now);
bool rc_turns_allow_detour(const struct rc_turns *turns, u64 now);

static inline bool rc_streams_turn(const struct rc_turns *turns)
{
	return !turns->sweeping;
}

/*
 * A sweep is a batch of due blocks, written in order of address. Its deadline
 * starts at rc_sweep_deadline_us() and moves on with every write, so that the
 * OAW queue holds writes only while the sweep is on schedule.
 */
u64 rc_sweep_blocks(u64 rate);
u64 rc_sweep_deadline_us(u64 now_us, u32 slack_ms);
u64 rc_sweep_advance_us(u64 deadline_us, u32 blocks, u64 rate);

#endif
