// SPDX-License-Identifier: GPL-2.0
/*
 * A descriptor carries the nonce and its own place, so one can be found again
 * after a stretch that is lost, and even without the header. The first pass
 * finds where to stop: a last commit that the crash tore was never acknowledged,
 * and is left out as in any replay. The second writes all that comes before.
 */
#include <errno.h>
#include <stdlib.h>

#include "format/reader.h"
#include "log/salvage.h"

/* The last commit that has been seen. */
struct last_commit {
	struct rc_log_pos start;
	bool torn; /* a block of it can be read, and is wrong */
};

static u64 search_limit(const struct salvage *salvage, u64 lsn)
{
	const struct rc_replay *replay = &salvage->replay;

	/* Without the mark a commit may start anywhere. But do not crawl over a dead device. */
	if (salvage->headless && lsn > replay->stamp->tail.lsn)
		return UINT64_MAX;
	return rc_max(lsn, rc_known_end(replay)) + RC_MARK_WINDOW;
}

/* Load the record at @pos, or else the next one. @fault says what was wrong at @pos. */
static bool next_record(struct salvage *salvage, struct rc_log_pos pos, struct rc_loaded *loaded,
			enum rc_format_error *fault)
{
	struct rc_replay *replay = &salvage->replay;
	u64 last = search_limit(salvage, pos.lsn);

	*fault = rc_read_record(replay, pos, loaded);
	if (!*fault)
		return true;
	for (pos.lsn++; rc_find_record(replay, &pos, last); pos.lsn++) {
		if (!rc_read_record(replay, pos, loaded))
			return true;
	}
	return false;
}

static void rescue_bad_blocks(struct salvage *salvage, const struct rc_loaded *loaded)
{
	struct rc_entry entry;

	for (u32 i = 0; i < loaded->record.entries; i++) {
		if (!rc_loaded_bad(loaded, i))
			continue;
		rc_entry_get(&entry, i, loaded->descriptor);
		salvage_rescue(salvage, &entry);
	}
}

/* Nothing follows @pos, where @fault was met. */
static void choose_end(struct salvage *salvage, struct rc_log_pos pos, enum rc_format_error fault,
		       const struct last_commit *last)
{
	bool unfinished = pos.seq == last->start.seq;
	bool torn = last->torn || (unfinished && fault == RC_FORMAT_LOG_DAMAGED);
	u64 known = rc_known_end(&salvage->replay);

	if (torn && last->start.lsn >= known) {
		salvage->end = last->start.lsn;
		return;
	}
	salvage->end = pos.lsn;
	salvage->cut_short = unfinished || fault == RC_FORMAT_LOG_UNREADABLE || pos.lsn < known;
}

/* Returns whether there is any record. */
static bool survey(struct salvage *salvage)
{
	struct rc_replay *replay = &salvage->replay;
	struct rc_log_pos pos = replay->stamp->tail;
	struct last_commit last = { .start = pos };
	enum rc_format_error fault;
	struct rc_loaded loaded;

	rc_guards_read(replay);
	for (; next_record(salvage, pos, &loaded, &fault); pos = rc_loaded_end(&loaded)) {
		bool same = loaded.record.pos.seq == pos.seq;

		if (loaded.record.pos.seq != last.start.seq)
			last = (struct last_commit){ .start = same ? pos : loaded.record.pos };
		last.torn |= loaded.damaged || (same && fault == RC_FORMAT_LOG_DAMAGED);
		/* What was skipped could account for any change. */
		if (fault)
			replay->unexplained = 0;
		rc_guards_explain(replay, &loaded);
		rescue_bad_blocks(salvage, &loaded);
	}
	choose_end(salvage, pos, fault, &last);
	if (salvage->cut_short)
		replay->unexplained = 0;
	return pos.lsn != replay->stamp->tail.lsn;
}

enum rc_format_error salvage_check(struct salvage *salvage)
{
	struct pair *pair = salvage->pair;
	enum rc_format_error error = pair_check(pair);

	salvage->headless = error == RC_FORMAT_LOG_IO || error == RC_FORMAT_NO_LOG ||
			    error == RC_FORMAT_HEADER_DAMAGED;
	if (!salvage->headless && !pair_readable(error))
		return error;
	if (pair->replay.log_blocks <= pair->stamp.ring_blocks)
		return error;

	salvage->replay = pair->replay;
	salvage->replay.ops = &salvage_ops;
	salvage->replay.context = salvage;
	if (salvage->headless)
		salvage->replay.header = (struct rc_header){};

	/* With neither header nor record, nothing says that this is the log at all. */
	if (!survey(salvage) && salvage->headless)
		return error;
	return error == RC_FORMAT_ORIGIN_CHANGED || salvage->replay.unexplained ?
		       RC_FORMAT_ORIGIN_CHANGED :
		       RC_FORMAT_OK;
}

static enum rc_format_error apply_records(struct salvage *salvage)
{
	struct rc_log_pos pos = salvage->replay.stamp->tail;
	enum rc_format_error error;
	struct rc_loaded loaded;
	u64 uncounted = pos.seq;

	while (pos.lsn < salvage->end && next_record(salvage, pos, &loaded, &error)) {
		if (error)
			losses_add_records(&salvage->losses, pos.seq,
					   loaded.record.pos.lsn - pos.lsn);
		pos = loaded.record.pos;
		if (pos.lsn >= salvage->end)
			break;
		error = rc_apply_record(&salvage->replay, &loaded);
		if (error)
			return error;
		salvage->blocks += loaded.data_blocks;
		salvage->commits += pos.seq >= uncounted;
		uncounted = pos.seq + 1;
		pos = rc_loaded_end(&loaded);
	}
	/* What the first pass could read is gone: the device is failing as a whole. */
	if (pos.lsn < salvage->end)
		return RC_FORMAT_LOG_IO;
	if (salvage->cut_short)
		losses_add_records(&salvage->losses, pos.seq, 0);
	return RC_FORMAT_OK;
}

enum rc_format_error salvage_apply(struct salvage *salvage)
{
	enum rc_format_error error;

	salvage_note_bad_guards(salvage);
	error = apply_records(salvage);
	if (error || salvage->dry_run || !volume_flush(&salvage->pair->origin))
		return error;
	salvage->pair->io_errno = errno;
	return RC_FORMAT_ORIGIN_IO;
}

void salvage_free(struct salvage *salvage)
{
	for (size_t i = 0; i < salvage->nr_rescued; i++)
		free(salvage->rescued[i].data);
	free(salvage->rescued);
	losses_free(&salvage->losses);
}
