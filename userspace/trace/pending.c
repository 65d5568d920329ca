// SPDX-License-Identifier: GPL-2.0
/*
 * A request is found by its last sector. That holds when requests were merged,
 * so that one completion covers several, and under device-mapper, which reports
 * only the tail of a request that it has split.
 */
#include <stdlib.h>

#include "cli/errors.h"
#include "pending.h"

#define BUCKET_BITS 14
/* A bucket serves regions of 64 sectors, so that one word can mark their sectors. */
#define REGION_SHIFT 6
/* Keeps a search short when completions are missing from the trace. */
#define LONGEST_SEARCH 1024
/*
 * Like requests complete oldest first. But one that is this much older than
 * the newest has probably lost its completion, and must not take another's.
 */
#define OVERTAKEN_NS TRACE_NS_PER_S

void pending_init(struct pending *pending)
{
	*pending = (struct pending){ .capacity = 256, .oldest = 1, .end = 1 };
	pending->slots = xcalloc(pending->capacity, sizeof(*pending->slots));
	pending->buckets = xcalloc(1U << BUCKET_BITS, sizeof(*pending->buckets));
}

void pending_free(struct pending *pending)
{
	free(pending->slots);
	free(pending->buckets);
}

static uint64_t first_sector(const struct trace_event *event)
{
	return event->op == TRACE_FLUSH ? EVENT_SECTOR_LIMIT : event->sector;
}

static uint64_t last_sector(const struct trace_event *event)
{
	return first_sector(event) + (event_sectors(event->bytes) ?: 1) - 1;
}

static uint64_t *bucket_of(const struct pending *pending, uint64_t region)
{
	return &pending->buckets[region * 0x9e3779b97f4a7c15ULL >> (64 - BUCKET_BITS)];
}

static void grow(struct pending *pending)
{
	struct pending old = *pending;

	pending->capacity *= 2;
	pending->slots = xcalloc(pending->capacity, sizeof(*pending->slots));
	for (uint64_t number = old.oldest; number < old.end; number++)
		*pending_slot(pending, number) = *pending_slot(&old, number);
	free(old.slots);
}

struct pending_slot *pending_add(struct pending *pending, const struct trace_event *event)
{
	uint64_t *bucket = bucket_of(pending, last_sector(event) >> REGION_SHIFT);
	struct pending_slot *slot;

	if (pending->end - pending->oldest == pending->capacity)
		grow(pending);
	slot = pending_slot(pending, pending->end);
	*slot = (struct pending_slot){
		.first = first_sector(event),
		.last = last_sector(event),
		.chain = *bucket,
		.parts = 1,
	};
	slot->request = (struct trace_request){
		.time_ns = event->time_ns,
		.latency_ns = TRACE_UNKNOWN,
		.service_ns = TRACE_UNKNOWN,
		.sector = event->op == TRACE_FLUSH ? 0 : event->sector,
		.bytes = event->bytes,
		.op = event->op,
		.flags = event->flags,
		.device = event->device,
	};
	*bucket = pending->end++;
	return slot;
}

struct search {
	uint64_t *link;
	unsigned int steps;
};

/* The next older slot in a bucket that @event may refer to. Unlinks complete ones on the way. */
static struct pending_slot *search_next(struct pending *pending, struct search *search,
					const struct trace_event *event, enum pending_state state)
{
	while (*search->link >= pending->oldest) {
		struct pending_slot *slot = pending_slot(pending, *search->link);

		if (slot->complete) {
			*search->link = slot->chain;
			continue;
		}
		if (++search->steps > LONGEST_SEARCH)
			break;
		search->link = &slot->chain;
		if (slot->request.device == event->device && slot->request.op == event->op &&
		    (state == PENDING_ANY || slot->issued == (state == PENDING_ISSUED)))
			return slot;
	}
	return NULL;
}

static bool is_overdue(const struct pending_slot *slot, const struct trace_event *event)
{
	return slot->due_ns && event->time_ns > slot->due_ns;
}

struct pending_slot *pending_find(struct pending *pending, const struct trace_event *event,
				  enum pending_state state)
{
	uint64_t first = first_sector(event), last = last_sector(event), newest_ns = 0;
	struct search search = { .link = bucket_of(pending, last >> REGION_SHIFT) };
	struct pending_slot *slot, *found = NULL;

	while ((slot = search_next(pending, &search, event, state))) {
		if (slot->first != first || slot->last != last)
			continue;
		if (found && is_overdue(slot, event))
			continue;
		if (!found)
			newest_ns = slot->request.time_ns;
		if (newest_ns - slot->request.time_ns > OVERTAKEN_NS)
			break;
		found = slot;
	}
	return found;
}

static bool match_region(struct pending *pending, uint64_t region, const struct trace_event *event,
			 enum pending_state state, pending_fn *fn)
{
	struct search search = { .link = bucket_of(pending, region) };
	struct pending_slot *slot;
	uint64_t taken = 0;

	while ((slot = search_next(pending, &search, event, state))) {
		uint64_t bit = 1ULL << (slot->last % (1U << REGION_SHIFT));

		if (slot->last >> REGION_SHIFT != region || slot->last < first_sector(event) ||
		    slot->last > last_sector(event) || (taken & bit))
			continue;
		taken |= bit;
		fn(pending, slot, event);
	}
	return taken;
}

bool pending_match(struct pending *pending, const struct trace_event *event,
		   enum pending_state state, pending_fn *fn)
{
	struct pending_slot *exact = pending_find(pending, event, state);
	bool found = false;

	if (exact) {
		fn(pending, exact, event);
		return true;
	}
	for (uint64_t region = first_sector(event) >> REGION_SHIFT;
	     region <= last_sector(event) >> REGION_SHIFT; region++)
		found |= match_region(pending, region, event, state, fn);
	return found;
}

void pending_doubt(struct pending *pending, const struct trace_event *event, uint64_t due_ns)
{
	uint64_t first = first_sector(event), last = last_sector(event);

	for (uint64_t region = first >> REGION_SHIFT; region <= last >> REGION_SHIFT; region++) {
		struct search search = { .link = bucket_of(pending, region) };
		struct pending_slot *slot;

		while ((slot = search_next(pending, &search, event, PENDING_ISSUED)))
			if (slot->first >= first && slot->last <= last && !is_overdue(slot, event))
				slot->due_ns = due_ns;
	}
}
