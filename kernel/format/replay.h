/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Replay, for the module and ramcachectl alike. It takes two passes over the
 * live log, so that a refusal comes before any write, and no memory beyond the
 * caller's buffer. These calls sleep if the caller's operations do.
 */
#ifndef RC_REPLAY_H
#define RC_REPLAY_H

#include "format/format.h"

/* A window on the log that holds two full records, then the origin's guard blocks. */
#define RC_REPLAY_WINDOW 512U
#define RC_REPLAY_BUFFER_SIZE ((RC_REPLAY_WINDOW + RC_GUARD_BLOCKS) * RC_BLOCK_SIZE)

/* Each returns 0, or anything else for an I/O error. Buffers lie in the caller's own. */
struct rc_replay_ops {
	/* @block counts from the log's header. A failure must not affect later reads. */
	int (*read_log)(void *context, u64 block, u32 count, void *buffer);
	int (*read_origin)(void *context, u64 block, void *buffer);

	/* Only rc_replay_apply() uses the rest. A write may run on until the next wait. */
	int (*write)(void *context, u64 sector, u32 sectors, const void *buffer);
	int (*wait)(void *context);
	int (*zero)(void *context, u64 sector, u32 sectors);
	int (*discard)(void *context, u64 sector, u32 sectors); /* may fail without harm */

	/* Only a salvage needs this: the block of the data entry @entry is bad in the log. */
	int (*missing)(void *context, const struct rc_entry *entry);
};

struct rc_replay {
	/* From the caller, who zeroes the rest. */
	const struct rc_replay_ops *ops;
	void *context;
	const struct rc_stamp *stamp;
	u64 log_blocks; /* what the log's device has room for, header included */
	void *buffer; /* RC_REPLAY_BUFFER_SIZE bytes, aligned to a block */

	/* What rc_replay_check() found: the whole commits from the tail up to @end. */
	struct rc_header header;
	struct rc_log_pos end;
	u64 blocks;
	u64 ranges;

	/* For the steps in reader.h. */
	u64 window_lsn;
	u32 window_blocks;
	u8 held[RC_REPLAY_WINDOW / 8]; /* a bit for each of those that has been read */
	u32 unexplained; /* guard sectors that neither stamp nor log accounts for */
	bool guard_unreadable;
};

/*
 * Check that the log is the stamp's and, unless the stamp is clean, read all
 * its live commits. With a clean stamp, check that no later copy of the origin
 * has used the log. Writes nothing.
 *
 * If the header was right, the findings describe the commits before the fault
 * even after an error, for a user who insists. Otherwise they describe none.
 */
enum rc_format_error rc_replay_check(struct rc_replay *replay);

/*
 * Write the checked commits to the origin, in order. The caller then flushes
 * the origin, and only then retires the stamp; until that, a cut is harmless.
 */
enum rc_format_error rc_replay_apply(struct rc_replay *replay);

#endif
