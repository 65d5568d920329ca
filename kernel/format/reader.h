/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The steps of replay, one record at a time. replay.c takes them in order and
 * stops at any fault; ramcachectl's salvage goes on past one.
 */
#ifndef RC_READER_H
#define RC_READER_H

#include "format/replay.h"

/* A record in the window. It is valid until the log is next read. */
struct rc_loaded {
	struct rc_record record;
	const u8 *descriptor; /* the data blocks follow it */
	u32 data_blocks;
	bool unreadable, damaged; /* some data block is */
	u8 bad[RC_RECORD_ENTRIES / 8 + 1]; /* a bit for each entry whose block is either */
};

static inline bool rc_loaded_bad(const struct rc_loaded *loaded, u32 entry)
{
	return loaded->bad[entry / 8] & (1U << entry % 8);
}

/* Where the next record stands. */
static inline struct rc_log_pos rc_loaded_end(const struct rc_loaded *loaded)
{
	return (struct rc_log_pos){ .lsn = loaded->record.pos.lsn + 1 + loaded->data_blocks,
				    .seq = loaded->record.pos.seq + loaded->record.last };
}

/* Every commit that starts before this lsn was once complete. */
static inline u64 rc_known_end(const struct rc_replay *replay)
{
	return rc_max(replay->stamp->head, replay->header.mark);
}

/* The block that holds @lsn, until the log is next read. NULL if it cannot be read. */
const u8 *rc_read_block(struct rc_replay *replay, u64 lsn);

/*
 * Fails with RC_FORMAT_LOG_UNREADABLE or RC_FORMAT_LOG_DAMAGED for the sake of the
 * descriptor alone. @loaded tells the state of the data.
 */
enum rc_format_error rc_read_record(struct rc_replay *replay, struct rc_log_pos pos,
				    struct rc_loaded *loaded);

/* Advance @pos to the first descriptor, up to lsn @last, of its commit or a later one. */
bool rc_find_record(struct rc_replay *replay, struct rc_log_pos *pos, u64 last);

/*
 * Note the guard sectors that differ from the stamp's sums in replay->unexplained,
 * then strike out those that a record accounts for. Only an open stamp has sums.
 */
void rc_guards_read(struct rc_replay *replay);
void rc_guards_explain(struct rc_replay *replay, const struct rc_loaded *loaded);

/* Write a record to the origin, and wait. A bad block goes to ops->missing. */
enum rc_format_error rc_apply_record(struct rc_replay *replay, const struct rc_loaded *loaded);

#endif
