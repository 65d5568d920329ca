/* SPDX-License-Identifier: GPL-2.0 */
/* The requests that have begun but are not yet handed on, oldest first, found by sector. */
#ifndef RAMCACHECTL_TRACE_PENDING_H
#define RAMCACHECTL_TRACE_PENDING_H

#include "event.h"

/* Slots are numbered from 1 as they are added. A number below pending.oldest is gone. */
struct pending_slot {
	struct trace_request request;
	uint64_t first, last; /* the sectors that it still waits for */
	uint64_t chain; /* the next older slot in its bucket */
	uint64_t whole; /* for a piece that was split off: the slot it came from */
	uint64_t issued_ns;
	uint64_t due_ns; /* if a like request has completed in its place: see pending_doubt() */
	uint32_t parts; /* itself and its pieces, as far as they are not complete */
	uint8_t basis;
	bool issued, complete;
};

struct pending {
	struct pending_slot *slots;
	uint64_t capacity; /* a power of two */
	uint64_t oldest, end;
	uint64_t *buckets; /* the newest slot of each */
};

/* Which slots a search may find. */
enum pending_state {
	PENDING_ANY,
	PENDING_ISSUED,
	PENDING_NOT_ISSUED,
};

typedef void pending_fn(struct pending *pending, struct pending_slot *slot,
			const struct trace_event *event);

void pending_init(struct pending *pending);
void pending_free(struct pending *pending);

static inline struct pending_slot *pending_slot(const struct pending *pending, uint64_t number)
{
	return &pending->slots[number & (pending->capacity - 1)];
}

/* Adds a slot for @event's sectors, and may move all the others. */
struct pending_slot *pending_add(struct pending *pending, const struct trace_event *event);
/* The slot that waits for exactly @event's sectors, or NULL. */
struct pending_slot *pending_find(struct pending *pending, const struct trace_event *event,
				  enum pending_state state);
/* Calls @fn for each slot that @event ends, and returns whether there was one. */
bool pending_match(struct pending *pending, const struct trace_event *event,
		   enum pending_state state, pending_fn *fn);
/*
 * The issued slots that lie within @event, a completion, may be the same request
 * issued again. After @due_ns they no longer take completions from newer ones.
 */
void pending_doubt(struct pending *pending, const struct trace_event *event, uint64_t due_ns);

#endif
