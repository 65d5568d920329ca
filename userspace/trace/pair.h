/* SPDX-License-Identifier: GPL-2.0 */
/* Turns events, in time order, into requests, in time order, each with its latency. */
#ifndef RAMCACHECTL_TRACE_PAIR_H
#define RAMCACHECTL_TRACE_PAIR_H

#include "pending.h"

#define PAIR_ECHOES 16

struct pair_device {
	bool issues, completes; /* the trace shows such events */
	bool splits;
	uint64_t partial_end; /* the sector after the last completion that ended no request */
	/* Where recent writes with a flush or FUA began: each may complete once more, empty. */
	uint64_t echoes[PAIR_ECHOES];
	unsigned int next_echo;
};

struct pair {
	struct trace_summary *summary;
	struct pending pending;
	struct pair_device devices[TRACE_MAX_DEVICES];
	uint64_t now_ns;
};

struct pair *pair_new(struct trace_summary *summary);
void pair_free(struct pair *pair);
void pair_add(struct pair *pair, const struct trace_event *event);
/* Takes the oldest request if nothing more can be learnt of it, or in any case @at_end. */
bool pair_take(struct pair *pair, bool at_end, struct trace_request *request);

#endif
