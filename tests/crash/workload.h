/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the users of a cache ask for next. They share one workload, and their requests
 * overlap freely. It goes through spells, each with much of some kinds of request and
 * none of others. Between them are quiet ones, in which only the timer commits.
 */
#ifndef CRASH_WORKLOAD_H
#define CRASH_WORKLOAD_H

#include "recording.h"

/* No read or write is longer. */
#define MAX_DATA_SECTORS 1024U

#define RECENT_RANGES 16U

enum stroke {
	STROKE_WRITE,
	STROKE_READ,
	STROKE_HERD, /* many reads of one block */
	STROKE_DISCARD,
	STROKE_ZERO,
	STROKE_STREAM,
	STROKE_READ_STREAM,
	/* The rest are barriers. */
	STROKE_FLUSH,
	STROKE_FUA,
	STROKE_PREFLUSH,
	STROKE_METADATA,
	NR_STROKES
};

struct mix {
	u16 strokes[NR_STROKES]; /* weights */
	u32 echo_percent; /* of the ranges, those that meet a recent one */
	u32 cold_percent; /* of the others, those that may lie anywhere */
	u32 calm_percent; /* of the streams, those that keep barriers away */
	u32 fua_percent; /* of written streams, as under O_DSYNC */
	u32 closing_percent; /* of the streams, those that a FLUSH and one more change follow */
	bool lone_streams; /* one at a time, so that the other users do other things beside it */
};

extern const struct mix usual_mix;

struct step {
	u64 pause_ns; /* before it */
	bool quiet; /* the pause is for all users */
	enum event_kind kind;
	bool fua, preflush, metadata, streaming;
	u32 sector, sectors; /* places */
	u32 write; /* its number */
	u32 copies; /* of a read: so many are sent at once */
};

struct workload {
	const struct setup *setup;
	const struct mix *mix;
	u64 random;
	u32 limit; /* the place at which the table ends */
	u64 longest_quiet_ns;
	u32 writes; /* so far */

	u32 steps;
	u32 spell_end; /* a step */
	u16 strokes[NR_STROKES]; /* the spell's weights */
	bool leisurely;
	u32 streams, calm_streams; /* under way */
	u32 stream_end; /* the place after the last that began */
	struct step recent[RECENT_RANGES];
	u32 nr_recent; /* ever */
};

/* What one user is in the middle of. Starts zeroed. */
struct habit {
	struct step stream;
	u32 pieces_left;
	bool calm_stream;
	u32 closing_steps; /* left */
};

struct step workload_next(struct workload *workload, struct habit *habit);
/* The user takes no more steps. */
void workload_leave(struct workload *workload, const struct habit *habit);

/* Record the beginning of a user's @step, less its PREFLUSH, and fill @buffer if it writes. */
u32 step_begin(const struct step *step, struct recording *recording, void *buffer);
/* Record its end, with what it has read into @buffer. */
void step_end(struct recording *recording, u32 index, const void *buffer, bool failed);

#endif
