// SPDX-License-Identifier: GPL-2.0
/*
 * The log ends at the first commit that is not whole. That is a torn commit,
 * to be ignored, only if nothing shows that it was once complete. A commit is
 * written after its predecessor is durable, so any later commit shows it. So
 * do the stamp's head and the header's mark, and since no commit starts beyond
 * RC_MARK_WINDOW from the mark, the search for a later one is short.
 *
 * Only what can be read shows that a commit is not whole. A block that cannot
 * be read is never the end, since it may hold the last acknowledged commit.
 */

#include "format/reader.h"

/* Sectors that are neighbours both on the origin and in the window. */
struct extent {
	u64 sector;
	u32 sectors;
	const u8 *data;
};

/* Add the commit at the end to the findings, if it is whole. */
static enum rc_format_error check_commit(struct rc_replay *replay)
{
	struct rc_log_pos pos = replay->end;
	u64 blocks = 0, entries = 0;
	bool unreadable = false;
	struct rc_loaded loaded;

	while (pos.seq == replay->end.seq) {
		enum rc_format_error error = rc_read_record(replay, pos, &loaded);

		if (error || loaded.damaged)
			return error ?: RC_FORMAT_LOG_DAMAGED;
		/* Read on: the rest may show that this commit was torn anyway. */
		unreadable |= loaded.unreadable;
		rc_guards_explain(replay, &loaded);
		blocks += loaded.data_blocks;
		entries += loaded.record.entries;
		pos = rc_loaded_end(&loaded);
	}
	if (unreadable)
		return RC_FORMAT_LOG_UNREADABLE;
	replay->end = pos;
	replay->blocks += blocks;
	replay->ranges += entries - blocks;
	return RC_FORMAT_OK;
}

/* The commit at the end is not whole. Was it ever? */
static enum rc_format_error check_end(struct rc_replay *replay)
{
	struct rc_log_pos later = { .lsn = replay->end.lsn + 1, .seq = replay->end.seq + 1 };

	if (replay->end.lsn < rc_known_end(replay) ||
	    rc_find_record(replay, &later, replay->header.mark + RC_MARK_WINDOW))
		return RC_FORMAT_LOG_DAMAGED;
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

	rc_guards_read(replay);
	while (!error)
		error = check_commit(replay);
	if (error == RC_FORMAT_LOG_DAMAGED)
		error = check_end(replay);
	if (!error && replay->unexplained)
		return RC_FORMAT_ORIGIN_CHANGED;
	return !error && replay->guard_unreadable ? RC_FORMAT_GUARD_UNREADABLE : error;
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
		const u8 *block = rc_read_block(replay, lsn);

		if (block && rc_record_decode(&record, block) &&
		    record.nonce == replay->header.nonce)
			return RC_FORMAT_LOG_AHEAD;
	}
	return rc_read_block(replay, mark) ? RC_FORMAT_OK : RC_FORMAT_LOG_IO;
}

enum rc_format_error rc_replay_check(struct rc_replay *replay)
{
	enum rc_format_error error;

	replay->end = replay->stamp->tail;
	replay->blocks = 0;
	replay->ranges = 0;
	replay->window_blocks = 0;

	error = check_header(replay);
	if (!error && replay->stamp->state != RC_STAMP_CLEAN)
		error = check_commits(replay);
	else if (!error && replay->header.generation > replay->stamp->generation)
		error = check_unused(replay);
	return replay->stamp->state == RC_STAMP_TORN ? RC_FORMAT_ORIGIN_TORN : error;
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
enum rc_format_error rc_apply_record(struct rc_replay *replay, const struct rc_loaded *loaded)
{
	const u8 *data = loaded->descriptor;
	struct extent extent = {};
	struct rc_entry entry;
	int failed = 0;
	u32 i;

	for (i = 0; i < loaded->record.entries && !failed; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (entry.type == RC_ENTRY_DATA)
			data += RC_BLOCK_SIZE;
		if (entry.type != RC_ENTRY_DATA)
			failed = apply_range(replay, &entry, &extent);
		else if (rc_loaded_bad(loaded, i))
			failed = replay->ops->missing(replay->context, &entry);
		else
			failed = apply_data(replay, &entry, data, &extent);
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
	enum rc_format_error error;
	struct rc_loaded loaded;

	for (; pos.lsn < replay->end.lsn; pos = rc_loaded_end(&loaded)) {
		error = rc_read_record(replay, pos, &loaded);
		if (!error && (loaded.damaged || loaded.unreadable))
			error = loaded.damaged ? RC_FORMAT_LOG_DAMAGED : RC_FORMAT_LOG_UNREADABLE;
		error = error ?: rc_apply_record(replay, &loaded);
		if (error)
			return error;
	}
	return RC_FORMAT_OK;
}
