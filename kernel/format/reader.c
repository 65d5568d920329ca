// SPDX-License-Identifier: GPL-2.0
/*
 * The log is read a window at a time. If that fails, the window is filled block
 * by block as each is asked for, so a bad sector matters only to whoever needs it.
 */

#include "format/reader.h"

static bool read_window(struct rc_replay *replay)
{
	u64 ring = replay->stamp->ring_blocks;
	u64 block = rc_ring_block(replay->window_lsn, ring);
	u32 count = replay->window_blocks;
	u32 first = rc_min(count, ring + 1 - block);
	u8 *buffer = replay->buffer;

	if (replay->ops->read_log(replay->context, block, first, buffer))
		return false;
	return first == count || !replay->ops->read_log(replay->context, 1, count - first,
							buffer + first * RC_BLOCK_SIZE);
}

/* Have the window cover @count blocks from @lsn on. */
static void cover(struct rc_replay *replay, u64 lsn, u32 count)
{
	if (lsn >= replay->window_lsn && lsn + count <= replay->window_lsn + replay->window_blocks)
		return;
	replay->window_lsn = lsn;
	replay->window_blocks = rc_min(RC_REPLAY_WINDOW, replay->stamp->ring_blocks);
	memset(replay->held, read_window(replay) ? 0xff : 0, sizeof(replay->held));
}

const u8 *rc_read_block(struct rc_replay *replay, u64 lsn)
{
	u64 ring = replay->stamp->ring_blocks;
	u8 *block;
	u32 slot;

	cover(replay, lsn, 1);
	slot = lsn - replay->window_lsn;
	block = (u8 *)replay->buffer + slot * RC_BLOCK_SIZE;
	if (!(replay->held[slot / 8] & (1U << slot % 8)) &&
	    replay->ops->read_log(replay->context, rc_ring_block(lsn, ring), 1, block))
		return NULL;
	replay->held[slot / 8] |= 1U << slot % 8;
	return block;
}

static bool is_descriptor(const struct rc_replay *replay, struct rc_record *record, const u8 *block,
			  u64 lsn)
{
	return rc_record_decode(record, block) && record->nonce == replay->stamp->nonce &&
	       record->pos.lsn == lsn;
}

static bool entry_sane(const struct rc_entry *entry, u64 origin_sectors)
{
	u64 room = rc_excess(origin_sectors, entry->sector);

	switch (entry->type) {
	case RC_ENTRY_DATA:
		return entry->sector % RC_BLOCK_SECTORS == 0 && entry->mask &&
		       !(entry->mask >> rc_min(room, RC_BLOCK_SECTORS));
	case RC_ENTRY_DISCARD:
	case RC_ENTRY_ZERO:
		return entry->sectors && entry->sectors <= room;
	}
	return false;
}

static bool count_data(struct rc_loaded *loaded, u64 origin_sectors)
{
	struct rc_entry entry;
	u32 i;

	for (i = 0; i < loaded->record.entries; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (!entry_sane(&entry, origin_sectors))
			return false;
		loaded->data_blocks += entry.type == RC_ENTRY_DATA;
	}
	return true;
}

static void read_data(struct rc_replay *replay, struct rc_loaded *loaded)
{
	u64 lsn = loaded->record.pos.lsn;
	struct rc_entry entry;
	const u8 *data;
	u32 i;

	for (i = 0; i < loaded->record.entries; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (entry.type != RC_ENTRY_DATA)
			continue;
		data = rc_read_block(replay, ++lsn);
		if (!data)
			loaded->unreadable = true;
		else if (rc_data_sum(data, RC_BLOCK_SIZE) != entry.sum)
			loaded->damaged = true;
		else
			continue;
		loaded->bad[i / 8] |= 1U << i % 8;
	}
}

enum rc_format_error rc_read_record(struct rc_replay *replay, struct rc_log_pos pos,
				    struct rc_loaded *loaded)
{
	const struct rc_stamp *stamp = replay->stamp;

	/* Room for the largest record, so that it is checked and used from one read. */
	cover(replay, pos.lsn, 1 + RC_RECORD_ENTRIES);
	*loaded = (struct rc_loaded){ .descriptor = rc_read_block(replay, pos.lsn) };
	if (!loaded->descriptor)
		return RC_FORMAT_LOG_UNREADABLE;
	if (!is_descriptor(replay, &loaded->record, loaded->descriptor, pos.lsn) ||
	    loaded->record.pos.seq != pos.seq || !count_data(loaded, stamp->sectors) ||
	    rc_loaded_end(loaded).lsn > stamp->tail.lsn + stamp->ring_blocks)
		return RC_FORMAT_LOG_DAMAGED;
	read_data(replay, loaded);
	return RC_FORMAT_OK;
}

bool rc_find_record(struct rc_replay *replay, struct rc_log_pos *pos, u64 last)
{
	struct rc_record record;
	u64 lsn;

	last = rc_min(last, replay->stamp->tail.lsn + replay->stamp->ring_blocks - 1);
	for (lsn = pos->lsn; lsn <= last; lsn++) {
		const u8 *block = rc_read_block(replay, lsn);

		if (block && is_descriptor(replay, &record, block, lsn) &&
		    record.pos.seq >= pos->seq) {
			*pos = record.pos;
			return true;
		}
	}
	return false;
}
