// SPDX-License-Identifier: GPL-2.0
/*
 * The log ends at the first commit that is not whole. That is a torn commit,
 * to be ignored, only if nothing shows that it was once complete. A commit is
 * written after its predecessor is durable, so any later commit shows it. So
 * do the stamp's head and the header's mark, and since no commit starts beyond
 * RC_MARK_WINDOW from the mark, the search for a later one is short.
 */

#include "format/replay.h"

struct loaded_record {
	struct rc_record record;
	const u8 *descriptor; /* the data blocks follow it */
	u32 data_blocks;
};

/* Sectors that are neighbours both on the origin and in the window. */
struct extent {
	u64 sector;
	u32 sectors;
	const u8 *data;
};

static u8 *guard_buffer(const struct rc_replay *replay, unsigned int sector)
{
	return (u8 *)replay->buffer + RC_REPLAY_WINDOW * RC_BLOCK_SIZE + sector * RC_SECTOR_SIZE;
}

static bool move_window(struct rc_replay *replay, u64 lsn)
{
	u64 ring = replay->stamp->ring_blocks;
	u64 block = rc_ring_block(lsn, ring);
	u32 count = rc_min(RC_REPLAY_WINDOW, ring);
	u32 first = rc_min(count, ring + 1 - block);
	u8 *buffer = replay->buffer;

	replay->window_blocks = 0;
	if (replay->ops->read_log(replay->context, block, first, buffer))
		return false;
	if (first < count && replay->ops->read_log(replay->context, 1, count - first,
						   buffer + first * RC_BLOCK_SIZE))
		return false;
	replay->window_lsn = lsn;
	replay->window_blocks = count;
	return true;
}

/* @count blocks from @lsn on, valid until the next call. NULL for an I/O error. */
static const u8 *fetch(struct rc_replay *replay, u64 lsn, u32 count)
{
	bool held = lsn >= replay->window_lsn &&
		    lsn + count <= replay->window_lsn + replay->window_blocks;

	if (!held && !move_window(replay, lsn))
		return NULL;
	return (const u8 *)replay->buffer + (lsn - replay->window_lsn) * RC_BLOCK_SIZE;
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

static bool count_data(struct loaded_record *loaded, u64 origin_sectors)
{
	struct rc_entry entry;
	u32 i;

	loaded->data_blocks = 0;
	for (i = 0; i < loaded->record.entries; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (!entry_sane(&entry, origin_sectors))
			return false;
		loaded->data_blocks += entry.type == RC_ENTRY_DATA;
	}
	return true;
}

static bool data_intact(const struct loaded_record *loaded)
{
	const u8 *data = loaded->descriptor;
	struct rc_entry entry;
	u32 i;

	for (i = 0; i < loaded->record.entries; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (entry.type != RC_ENTRY_DATA)
			continue;
		data += RC_BLOCK_SIZE;
		if (rc_data_sum(data, RC_BLOCK_SIZE) != entry.sum)
			return false;
	}
	return true;
}

/* Load the record at @pos, and advance @pos past it. */
static enum rc_format_error load_record(struct rc_replay *replay, struct rc_log_pos *pos,
					struct loaded_record *loaded)
{
	const struct rc_stamp *stamp = replay->stamp;
	u32 blocks;

	/* Room for the largest record, so that it is checked and used from one read. */
	loaded->descriptor = fetch(replay, pos->lsn, 1 + RC_RECORD_ENTRIES);
	if (!loaded->descriptor)
		return RC_FORMAT_LOG_IO;
	if (!is_descriptor(replay, &loaded->record, loaded->descriptor, pos->lsn) ||
	    loaded->record.pos.seq != pos->seq || !count_data(loaded, stamp->sectors))
		return RC_FORMAT_LOG_DAMAGED;

	blocks = 1 + loaded->data_blocks;
	if (pos->lsn + blocks > stamp->tail.lsn + stamp->ring_blocks || !data_intact(loaded))
		return RC_FORMAT_LOG_DAMAGED;

	pos->lsn += blocks;
	pos->seq += loaded->record.last;
	return RC_FORMAT_OK;
}

/* Find the guard sectors of the origin that differ from what the stamp remembers. */
static enum rc_format_error read_guards(struct rc_replay *replay)
{
	unsigned int i;

	for (i = 0; i < RC_GUARD_BLOCKS; i++) {
		if (replay->ops->read_origin(replay->context, rc_guard_block(i),
					     guard_buffer(replay, i * RC_BLOCK_SECTORS)))
			return RC_FORMAT_ORIGIN_IO;
	}
	for (i = 0; i < RC_GUARD_SECTORS; i++) {
		if (rc_data_sum(guard_buffer(replay, i), RC_SECTOR_SIZE) != replay->stamp->guard[i])
			replay->unexplained |= 1U << i;
	}
	return RC_FORMAT_OK;
}

/* Could @entry, with its @data, have left guard sector @index as it is? */
static bool explains(const struct rc_replay *replay, const struct rc_entry *entry, const u8 *data,
		     unsigned int index)
{
	unsigned int offset = index % RC_BLOCK_SECTORS;
	u64 first = rc_guard_block(index / RC_BLOCK_SECTORS) * RC_BLOCK_SECTORS;
	const u8 *found = guard_buffer(replay, index);

	if (entry->type == RC_ENTRY_DATA)
		return entry->sector == first && (entry->mask & (1U << offset)) &&
		       memcmp(found, data + offset * RC_SECTOR_SIZE, RC_SECTOR_SIZE) == 0;

	/* Disks that change a discarded sector fill it with one byte. */
	return first + offset >= entry->sector && first + offset < entry->sector + entry->sectors &&
	       memcmp(found, found + 1, RC_SECTOR_SIZE - 1) == 0;
}

static void explain_guards(struct rc_replay *replay, const struct loaded_record *loaded)
{
	const u8 *data = loaded->descriptor;
	struct rc_entry entry;
	unsigned int i, guard;

	for (i = 0; i < loaded->record.entries && replay->unexplained; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (entry.type == RC_ENTRY_DATA)
			data += RC_BLOCK_SIZE;
		for (guard = 0; guard < RC_GUARD_SECTORS; guard++) {
			if (explains(replay, &entry, data, guard))
				replay->unexplained &= ~(1U << guard);
		}
	}
}

/* Add the commit at the end to the findings, if it is whole. */
static enum rc_format_error check_commit(struct rc_replay *replay)
{
	struct rc_log_pos pos = replay->end;
	struct loaded_record loaded;
	u64 blocks = 0, entries = 0;

	while (pos.seq == replay->end.seq) {
		enum rc_format_error error = load_record(replay, &pos, &loaded);

		if (error)
			return error;
		explain_guards(replay, &loaded);
		blocks += loaded.data_blocks;
		entries += loaded.record.entries;
	}
	replay->end = pos;
	replay->blocks += blocks;
	replay->ranges += entries - blocks;
	return RC_FORMAT_OK;
}

/* The commit at the end is not whole. Was it ever? */
static enum rc_format_error check_end(struct rc_replay *replay)
{
	const struct rc_stamp *stamp = replay->stamp;
	u64 last = rc_min(replay->header.mark + RC_MARK_WINDOW,
			  stamp->tail.lsn + stamp->ring_blocks - 1);
	struct rc_record record;
	u64 lsn;

	if (replay->end.lsn < rc_max(stamp->head, replay->header.mark))
		return RC_FORMAT_LOG_DAMAGED;

	for (lsn = replay->end.lsn + 1; lsn <= last; lsn++) {
		const u8 *block = fetch(replay, lsn, 1);

		if (!block)
			return RC_FORMAT_LOG_IO;
		if (is_descriptor(replay, &record, block, lsn) && record.pos.seq > replay->end.seq)
			return RC_FORMAT_LOG_DAMAGED;
	}
	return RC_FORMAT_OK;
}

static enum rc_format_error check_header(struct rc_replay *replay)
{
	enum rc_format_error error;

	if (!replay->log_blocks)
		return RC_FORMAT_LOG_TRUNCATED;
	if (replay->ops->read_log(replay->context, 0, 1, replay->buffer))
		return RC_FORMAT_LOG_IO;

	error = rc_header_decode(&replay->header, replay->buffer);
	if (!error)
		error = rc_header_match(&replay->header, replay->stamp);
	if (!error && replay->log_blocks <= replay->stamp->ring_blocks)
		error = RC_FORMAT_LOG_TRUNCATED;
	return error;
}

static enum rc_format_error check_commits(struct rc_replay *replay)
{
	enum rc_format_error error = RC_FORMAT_OK;

	if (replay->stamp->state == RC_STAMP_OPEN)
		error = read_guards(replay);
	while (!error)
		error = check_commit(replay);
	return error == RC_FORMAT_LOG_DAMAGED ? check_end(replay) : error;
}

/*
 * The header is one generation ahead of a clean stamp. Either a cut came between
 * the two as the log was opened, or the origin is a copy from before that. Only
 * in the second case can there be records. One would stand at the mark, or, if
 * the mark has just moved or the ring has wrapped, within a record's length of it.
 */
static enum rc_format_error check_unused(struct rc_replay *replay)
{
	u64 mark = replay->header.mark + replay->stamp->ring_blocks;
	struct rc_record record;
	u64 lsn;

	for (lsn = mark - 1 - RC_RECORD_ENTRIES; lsn <= mark + RC_RECORD_ENTRIES; lsn++) {
		const u8 *block = fetch(replay, lsn, 1);

		if (!block)
			return RC_FORMAT_LOG_IO;
		if (rc_record_decode(&record, block) && record.nonce == replay->header.nonce)
			return RC_FORMAT_LOG_AHEAD;
	}
	return RC_FORMAT_OK;
}

static void forget_findings(struct rc_replay *replay)
{
	replay->end = replay->stamp->tail;
	replay->blocks = 0;
	replay->ranges = 0;
	replay->window_blocks = 0;
	replay->unexplained = 0;
}

enum rc_format_error rc_replay_check(struct rc_replay *replay)
{
	enum rc_format_error error;

	forget_findings(replay);
	error = check_header(replay);
	if (!error && replay->stamp->state != RC_STAMP_CLEAN)
		error = check_commits(replay);
	else if (!error && replay->header.generation > replay->stamp->generation)
		error = check_unused(replay);
	if (error == RC_FORMAT_LOG_IO)
		forget_findings(replay);

	if (replay->stamp->state == RC_STAMP_TORN)
		return RC_FORMAT_ORIGIN_TORN;
	return !error && replay->unexplained ? RC_FORMAT_ORIGIN_CHANGED : error;
}

static int write_extent(struct rc_replay *replay, struct extent *extent)
{
	u32 sectors = extent->sectors;

	extent->sectors = 0;
	if (!sectors)
		return 0;
	return replay->ops->write(replay->context, extent->sector, sectors, extent->data);
}

static int apply_data(struct rc_replay *replay, const struct rc_entry *entry, const u8 *block,
		      struct extent *extent)
{
	unsigned int first = 0, count;

	for (; (count = rc_next_run(entry->mask, &first)); first += count) {
		const u8 *data = block + first * RC_SECTOR_SIZE;
		u64 sector = entry->sector + first;

		if (extent->sectors && extent->sector + extent->sectors == sector &&
		    extent->data + extent->sectors * RC_SECTOR_SIZE == data) {
			extent->sectors += count;
			continue;
		}
		if (write_extent(replay, extent))
			return -1;
		*extent = (struct extent){ .sector = sector, .sectors = count, .data = data };
	}
	return 0;
}

static int apply_range(struct rc_replay *replay, const struct rc_entry *entry,
		       struct extent *extent)
{
	const struct rc_replay_ops *ops = replay->ops;

	if (write_extent(replay, extent) || ops->wait(replay->context))
		return -1;
	if (entry->type == RC_ENTRY_ZERO)
		return ops->zero(replay->context, entry->sector, entry->sectors);

	/* A discard is logged before the origin can refuse it, and promises no contents. */
	ops->discard(replay->context, entry->sector, entry->sectors);
	return 0;
}

/* A commit holds each block once, so the writes of a record need no order. */
static enum rc_format_error apply_record(struct rc_replay *replay,
					 const struct loaded_record *loaded)
{
	const u8 *data = loaded->descriptor;
	struct extent extent = {};
	struct rc_entry entry;
	int failed = 0;
	u32 i;

	for (i = 0; i < loaded->record.entries && !failed; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (entry.type == RC_ENTRY_DATA) {
			data += RC_BLOCK_SIZE;
			failed = apply_data(replay, &entry, data, &extent);
		} else {
			failed = apply_range(replay, &entry, &extent);
		}
	}
	if (!failed)
		failed = write_extent(replay, &extent);
	if (replay->ops->wait(replay->context) || failed)
		return RC_FORMAT_ORIGIN_IO;
	return RC_FORMAT_OK;
}

enum rc_format_error rc_replay_apply(struct rc_replay *replay)
{
	struct rc_log_pos pos = replay->stamp->tail;
	enum rc_format_error error = RC_FORMAT_OK;
	struct loaded_record loaded;

	while (!error && pos.lsn < replay->end.lsn) {
		error = load_record(replay, &pos, &loaded);
		if (!error)
			error = apply_record(replay, &loaded);
	}
	return error;
}
