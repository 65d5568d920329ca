/* SPDX-License-Identifier: GPL-2.0 */
/* A source's events, with each stray timestamp replaced by a neighbour's. */
#ifndef RAMCACHECTL_TRACE_STRAY_H
#define RAMCACHECTL_TRACE_STRAY_H

#include "source.h"

/* Bounds the run of stray timestamps that can be seen to end. */
#define STRAY_LOOKAHEAD 4096

/* Starts zeroed, but for its source. */
struct stray_filter {
	struct source source;
	struct trace_event ahead[STRAY_LOOKAHEAD]; /* a ring */
	unsigned int first_ahead, nr_ahead;
	enum parse_result last_read;
	uint64_t nr_sound, first_ns, last_ns; /* of the timestamps that were believed */
};

/* Returns PARSE_EVENT, PARSE_END or PARSE_FAILED. */
enum parse_result stray_next(struct stray_filter *filter, struct trace_event *event);

#endif
