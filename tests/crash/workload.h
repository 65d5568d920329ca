/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the users of a cache ask for next. They share one workload, and their requests
 * overlap freely. It goes through spells: busy ones, ones without a FLUSH or a
 * discard, so that commits grow large, and quiet ones, in which only the timer commits.
 */
#ifndef CRASH_WORKLOAD_H
#define CRASH_WORKLOAD_H

#include "recording.h"

/* No read or write is longer. */
#define MAX_DATA_SECTORS 1024U

struct step {
	u64 pause_ns; /* before it */
	bool quiet; /* the pause is for all users */
	enum event_kind kind;
	bool fua, preflush;
	u32 sector, sectors; /* places */
	u32 write; /* its number */
	u32 copies; /* of a read: so many are sent at once */
};

struct workload {
	const struct setup *setup;
	u64 random;
	u32 limit; /* the place at which the table ends */
	u64 longest_quiet_ns;
	u32 writes; /* so far */

	u32 steps;
	u32 spell_end; /* a step */
	bool flushing, ranging, leisurely;
	u32 quiet_streams;
};

/* What one user is in the middle of. Starts zeroed. */
struct habit {
	struct step stream;
	u32 pieces_left;
	bool quiet_stream;
};

struct step workload_next(struct workload *workload, struct habit *habit);

/* Record the beginning of a user's @step, less its PREFLUSH, and fill @buffer if it writes. */
u32 step_begin(const struct step *step, struct recording *recording, void *buffer);
/* Record its end, with what it has read into @buffer. */
void step_end(struct recording *recording, u32 index, const void *buffer, bool failed);

#endif
