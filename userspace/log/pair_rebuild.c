// SPDX-License-Identifier: GPL-2.0
/*
 * The log's header repeats all of a stamp but the state, the guards and the tail.
 * The oldest record in the ring is at or before the true tail, so a replay from
 * there misses nothing. It can undo a later write that bypassed the log.
 */
#include "format/reader.h"
#include "log/pair.h"

static bool read_descriptor(struct pair *pair, u64 lsn, struct rc_record *record)
{
	const u8 *block = rc_read_block(&pair->replay, lsn);
	u64 ring = pair->stamp.ring_blocks;

	return block && rc_record_decode(record, block) && record->nonce == pair->stamp.nonce &&
	       record->pos.lsn % ring == lsn % ring;
}

/* Sets *@newest to the lsn of the latest descriptor, if there is any. */
static bool find_newest(struct pair *pair, u64 *newest)
{
	struct rc_record record;
	bool found = false;

	*newest = 0;
	for (u64 place = 0; place < pair->stamp.ring_blocks; place++) {
		if (!read_descriptor(pair, place, &record))
			continue;
		*newest = rc_max(*newest, record.pos.lsn);
		found = true;
	}
	return found;
}

static struct rc_log_pos find_tail(struct pair *pair, u64 mark)
{
	struct rc_record record;
	u64 newest;

	if (find_newest(pair, &newest)) {
		for (u64 lsn = rc_excess(newest + 1, pair->stamp.ring_blocks); lsn <= newest;
		     lsn++) {
			if (read_descriptor(pair, lsn, &record) && record.pos.lsn == lsn)
				return record.pos;
		}
	}
	return (struct rc_log_pos){ .lsn = mark, .seq = 1 };
}

enum rc_format_error pair_rebuild_stamp(struct pair *pair)
{
	struct rc_stamp *stamp = &pair->stamp;
	struct rc_header header;
	enum rc_format_error error = header_read(pair->log, header_block(stamp), &header);

	if (error)
		return error;
	if (header.ring_blocks < RC_MIN_RING_BLOCKS || header.ring_blocks > RC_MAX_RING_BLOCKS)
		return RC_FORMAT_HEADER_DAMAGED;
	if (header_block(stamp) + header.ring_blocks >= volume_blocks(pair->log))
		return RC_FORMAT_LOG_TRUNCATED;
	if (rc_stamp_block(stamp->sectors) >= volume_blocks(&pair->origin))
		return RC_FORMAT_NO_STAMP;

	memcpy(stamp->uuid, header.uuid, RC_UUID_SIZE);
	stamp->ring_blocks = header.ring_blocks;
	stamp->generation = header.generation;
	stamp->nonce = header.nonce;
	stamp->state = RC_STAMP_CLOSING;
	pair_begin(pair);
	stamp->tail = find_tail(pair, header.mark);
	stamp->head = stamp->tail.lsn;
	pair->rebuilt = true;
	return RC_FORMAT_OK;
}
