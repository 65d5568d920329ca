/* SPDX-License-Identifier: GPL-2.0 */
/* A replay that goes on past bad sectors and damage, and keeps a list of what it loses. */
#ifndef RAMCACHECTL_SALVAGE_H
#define RAMCACHECTL_SALVAGE_H

#include "log/losses.h"
#include "log/pair.h"

/* A block that is bad in the log, but had reached the origin. */
struct rescued_block {
	u64 sector;
	u32 sum;
	u8 *data;
};

struct salvage {
	/* From the caller, who zeroes the rest. The pair needs a log. */
	struct pair *pair;
	bool dry_run;

	/* From salvage_apply(): what was replayed, in whole or in part, and what was not. */
	u64 commits, blocks;
	struct losses losses;

	/* Private. */
	struct rc_replay replay; /* the pair's, with salvage_ops */
	bool headless;
	u64 end; /* the lsn at which to stop */
	bool cut_short; /* the log went on from there, or may have */
	struct rescued_block *rescued;
	size_t nr_rescued;
	u64 unwritable; /* sectors */
};

/* Writes nothing. After RC_FORMAT_ORIGIN_CHANGED, and no other error, the user may insist. */
enum rc_format_error salvage_check(struct salvage *salvage);
/* Writes and flushes, unless it is a dry run. Fails if the origin has more than bad sectors. */
enum rc_format_error salvage_apply(struct salvage *salvage);
void salvage_free(struct salvage *salvage);

/* Between salvage.c, which walks the log, and salvage_origin.c, which writes. */
extern const struct rc_replay_ops salvage_ops;
/* Keep the origin's copy of @entry's block if it is the logged one, before replay changes it. */
void salvage_rescue(struct salvage *salvage, const struct rc_entry *entry);
void salvage_note_bad_guards(struct salvage *salvage);

#endif
