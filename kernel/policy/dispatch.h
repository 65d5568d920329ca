/* SPDX-License-Identifier: GPL-2.0 */
/* Whether the next write of the queue may go to the origin now, and how large it may be. */
#ifndef RC_POLICY_DISPATCH_H
#define RC_POLICY_DISPATCH_H

#include "portable.h"

/* With no reads about: a disk's whole command queue, and 1 MiB a write. */
#define RC_MAX_WRITES 32U
#define RC_MAX_WRITE_BLOCKS 256U

/* With reads about: under 2 ms of a spinning disk's time. */
#define RC_SHALLOW_WRITE_BLOCKS 64U

struct rc_load {
	bool oaw;
	bool read_priority;
	bool reads_about;
	bool pressing; /* someone waits for the write, or its deadline has come */
	u32 foreground; /* reads, and other I/O that someone waits for, at the origin */
	u32 writes; /* writeback at the origin */
	u32 write_blocks;
	u32 average; /* avq10s */
	u32 service_us; /* see struct rc_rate */
};

enum rc_verdict {
	RC_DISPATCH_GO,
	RC_DISPATCH_FULL, /* until a write completes */
	RC_DISPATCH_HOLD, /* in the OAW queue, until the depth falls or the deadline comes */
};

enum rc_verdict rc_dispatch(const struct rc_load *load);
u32 rc_dispatch_blocks(const struct rc_load *load);

/*
 * A sweep is a batch of due blocks, written in order of address. Its deadline
 * starts at rc_sweep_deadline_us() and moves on with every write, so that the
 * OAW queue holds writes only while the sweep is on schedule.
 */
u64 rc_sweep_blocks(u64 rate);
u64 rc_sweep_deadline_us(u64 now_us, u32 slack_ms);
u64 rc_sweep_advance_us(u64 deadline_us, u32 blocks, u64 rate);

#endif
