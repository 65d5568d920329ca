/* SPDX-License-Identifier: GPL-2.0 */
/* A formatted origin together with its log: what recover and inspect work on. */
#ifndef RAMCACHECTL_PAIR_H
#define RAMCACHECTL_PAIR_H

#include "cli.h"
#include "format/replay.h"
#include "log/stamp.h"

/* The options that pair_open() reads. */
#define PAIR_LOG_OPTION                                                                  \
	{                                                                                \
		.name = "log", .arg = "DEVICE", .help = "the log, unless it is internal" \
	}
#define PAIR_SIZE_OPTION                                                \
	{                                                               \
		.name = "size", .arg = "SIZE",                          \
		.help = "the formatted size, if the stamp is not found" \
	}
#define PAIR_SEARCH_OPTION                                                                       \
	{                                                                                        \
		.name = "search", .help = "read the whole origin, if need be, to find the stamp" \
	}

struct pair {
	struct volume origin;
	struct volume external;
	const struct volume *log; /* one of the two, or NULL if the user named none */
	struct rc_stamp stamp;
	bool rebuilt; /* the stamp was lost, and this one is a guess */

	/* From pair_check(). */
	struct rc_replay replay;
	struct rc_stamp replay_stamp;
	int io_errno; /* of the last I/O error */
};

/*
 * Returns 0, or an exit status after printing why. Call pair_close() either way.
 * With @may_rebuild, a stamp that is lost is made anew, in memory.
 */
int pair_open(struct pair *pair, const struct cli_args *args, enum volume_access access,
	      bool may_rebuild);
/* The same for writing, given the formatted size. */
int pair_open_devices(struct pair *pair, const char *origin, const char *log, u64 sectors);
void pair_close(struct pair *pair);

/* Set up pair->replay for the stamp as it is now. Needs a log. */
void pair_begin(struct pair *pair);
/*
 * rc_replay_check(), except that a torn origin, which the stamp shows anyway,
 * does not hide what is wrong with the log. Needs a log.
 */
enum rc_format_error pair_check(struct pair *pair);
/*
 * The same for volumes that are open already. Ask before a log is erased on the
 * word of a clean stamp: RC_FORMAT_LOG_AHEAD means that another origin may need it.
 */
enum rc_format_error pair_check_log(const struct volume *origin, const struct volume *log,
				    const struct rc_stamp *stamp);
/* Writes the commits that pair_check() found, and flushes them. */
enum rc_format_error pair_replay(struct pair *pair);

/*
 * Guess a lost stamp from the log, given pair->log and the stamp's sectors and
 * internal. Its tail is the oldest record in the ring, all of which is read.
 */
enum rc_format_error pair_rebuild_stamp(struct pair *pair);

/* Reads a block sector by sector, with zeroes for the bad ones. Returns the mask of those. */
u8 read_around(const struct volume *volume, u64 block, void *buffer);

static inline u64 pair_commits(const struct pair *pair)
{
	return pair->replay.end.seq - pair->replay_stamp.tail.seq;
}

/* May the findings be replayed after @error, if the user insists? */
static inline bool pair_readable(enum rc_format_error error)
{
	return !error || error == RC_FORMAT_LOG_DAMAGED || error == RC_FORMAT_LOG_UNREADABLE ||
	       error == RC_FORMAT_ORIGIN_CHANGED || error == RC_FORMAT_GUARD_UNREADABLE;
}

/* What the user can do about @error, with the cost of each way. Lines end in \n. */
const char *pair_advice(enum rc_format_error error);

#endif
