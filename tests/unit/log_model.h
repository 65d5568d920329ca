/* SPDX-License-Identifier: GPL-2.0 */
/* An origin and a log in memory, for the tests of replay. */
#ifndef LOG_MODEL_H
#define LOG_MODEL_H

#include "format/replay.h"

/* Not a whole number of blocks. */
#define MODEL_SECTORS (RC_MIN_SECTORS + 3)
#define MODEL_BYTES (MODEL_SECTORS * RC_SECTOR_SIZE)
#define MODEL_NO_BLOCK UINT64_MAX

struct log_model {
	struct rc_stamp stamp;
	struct rc_log_pos next; /* where the next record goes */
	u8 *origin;
	u8 *expected; /* the origin with every record applied */
	u8 *log;
	u64 log_blocks;

	struct rc_replay replay;
	u64 blocks_read; /* of the log */
	u64 changes; /* requests that changed the origin */
	int fail_after; /* fail the request after so many; negative for none */
	u64 bad_log_block, bad_origin_block; /* cannot be read */
	bool refuses_discards;

	/* Writes reach the origin only at the next wait, the last one first. */
	struct model_write {
		u64 sector;
		u32 sectors;
		const void *buffer;
	} pending[RC_RECORD_ENTRIES * RC_BLOCK_SECTORS];
	unsigned int nr_pending;
};

/* An open, empty log whose tail is at @lsn, over an origin that is full of one byte. */
struct log_model *model_new(u64 ring_blocks, u64 lsn);
void model_free(struct log_model *model);

u8 *model_block(const struct log_model *model, u64 lsn);
void model_set_mark(struct log_model *model, u64 mark);

/* Append a record, with data that differs from all other. Returns its lsn. */
u64 model_append(struct log_model *model, const struct rc_entry *entries, u32 count, bool last);
/* Append a commit of @count whole blocks, from @block on. Returns its lsn. */
u64 model_commit(struct log_model *model, u64 block, u32 count);

/* Give a framed block a correct sum again, after it was changed. */
void model_reseal(u8 *block);

enum rc_format_error model_check(struct log_model *model);

static inline u64 model_commits(const struct log_model *model)
{
	return model->replay.end.seq - model->stamp.tail.seq;
}

#endif
