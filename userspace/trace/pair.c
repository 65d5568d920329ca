// SPDX-License-Identifier: GPL-2.0
/*
 * A request counts once, when it is queued. A trace recorded with a mask may
 * have no such events: then it counts when issued, or failing that when it
 * completes. Which holds shows only as events arrive, so requests are held
 * back for a while, and those counted by a lesser event are dropped if a
 * better one turns up. They had begun before the recording did.
 *
 * A driver may turn a request back, and it is then issued again. Without requeue
 * events that looks like two requests, until only one of them completes.
 */
#include <stdlib.h>

#include "cli/errors.h"
#include "pair.h"

/* More than any device has in flight when a recording starts. */
#define HELD_BACK 16384
/* A completion is waited for this long, and for this many later requests. */
#define PATIENCE_NS (300 * TRACE_NS_PER_S)
#define MOST_PENDING (512U << 10)
/* A longer latency is a fault in the trace. */
#define LONGEST_LATENCY_NS (3600 * TRACE_NS_PER_S)
/* A split follows its request closely, but other CPUs' requests come between. */
#define SPLIT_SEARCH 256

struct pair *pair_new(struct trace_summary *summary)
{
	struct pair *pair = xcalloc(1, sizeof(*pair));

	pair->summary = summary;
	pending_init(&pair->pending);
	return pair;
}

void pair_free(struct pair *pair)
{
	pending_free(&pair->pending);
	free(pair);
}

/* Returns NULL if the device's requests are counted by a better event. */
static struct pending_slot *begin(struct pair *pair, const struct trace_event *event,
				  enum trace_basis basis)
{
	struct trace_device *device = &pair->summary->devices[event->device];
	struct pending_slot *slot;

	if (device->basis > basis)
		return NULL;
	device->basis = basis;
	slot = pending_add(&pair->pending, event);
	slot->basis = basis;
	return slot;
}

static void mark_issued(struct pending *pending, struct pending_slot *slot,
			const struct trace_event *event)
{
	slot->issued = true;
	slot->issued_ns = event->time_ns;
	slot->request.flags |= event->flags & EVENT_MISTIMED;
}

static void mark_requeued(struct pending *pending, struct pending_slot *slot,
			  const struct trace_event *event)
{
	slot->issued = false;
}

static void mark_complete(struct pending *pending, struct pending_slot *slot,
			  const struct trace_event *event)
{
	struct pending_slot *whole = slot;
	struct trace_request *request;

	slot->complete = true;
	if (slot->basis == TRACE_BY_ISSUE)
		pending_doubt(pending, event, 2 * event->time_ns - slot->request.time_ns);
	if (slot->whole >= pending->oldest)
		whole = pending_slot(pending, slot->whole);
	request = &whole->request;
	request->flags |= event->flags & (EVENT_MISTIMED | TRACE_FAILED);
	if (--whole->parts || (request->flags & EVENT_MISTIMED))
		return;
	request->latency_ns = event->time_ns - request->time_ns;
	if (slot->issued)
		request->service_ns = event->time_ns - slot->issued_ns;
}

static void on_queue(struct pair *pair, const struct trace_event *event)
{
	/* Some kernels queue the remainder of a split request anew. */
	if (pair->devices[event->device].splits && event->op != TRACE_FLUSH) {
		struct pending_slot *slot = pending_find(&pair->pending, event, PENDING_NOT_ISSUED);

		if (slot && slot->first != slot->request.sector)
			return;
	}
	begin(pair, event, TRACE_BY_QUEUE);
}

static void on_split(struct pair *pair, const struct trace_event *event)
{
	struct pending *pending = &pair->pending;
	struct trace_event piece = *event;

	for (uint64_t number = pending->end - 1;
	     number >= pending->oldest && pending->end - number <= SPLIT_SEARCH; number--) {
		struct pending_slot *slot = pending_slot(pending, number);

		if (slot->complete || slot->whole || slot->request.device != event->device ||
		    slot->first != event->sector || event->detail <= slot->first ||
		    event->detail > slot->last)
			continue;
		pair->devices[event->device].splits = true;
		piece.op = slot->request.op;
		piece.bytes = (event->detail - slot->first) << TRACE_SECTOR_SHIFT;
		slot->first = event->detail;
		slot->parts++;
		pending_add(pending, &piece)->whole = number;
		return;
	}
}

static void on_issue(struct pair *pair, const struct trace_event *event)
{
	struct pair_device *device = &pair->devices[event->device];
	struct pending_slot *slot;

	device->issues = true;
	if (pending_match(&pair->pending, event, PENDING_NOT_ISSUED, mark_issued))
		return;
	/* The rest of a request that has completed in part. */
	if (event->sector && event->sector == device->partial_end &&
	    pending_match(&pair->pending, event, PENDING_ISSUED, mark_issued))
		return;
	slot = begin(pair, event, TRACE_BY_ISSUE);
	if (slot)
		mark_issued(&pair->pending, slot, event);
}

/*
 * Where the disk lacks FUA, a write completes once for its data and again, with
 * no length, after the flush that stands in. That must not answer another flush.
 */
static bool is_echo(struct pair_device *device, const struct trace_event *event)
{
	if (event->op == TRACE_WRITE && device->issues && (event->flags & TRACE_FUA))
		device->echoes[device->next_echo++ % PAIR_ECHOES] = event->sector;
	if (event->op != TRACE_FLUSH || !event->sector)
		return false;
	for (unsigned int i = 0; i < PAIR_ECHOES; i++) {
		if (device->echoes[i] == event->sector) {
			device->echoes[i] = 0;
			return true;
		}
	}
	return false;
}

static void on_complete(struct pair *pair, const struct trace_event *event)
{
	struct pair_device *device = &pair->devices[event->device];
	struct pending_slot *slot;

	device->completes = true;
	if (is_echo(device, event))
		return;
	if (device->issues && pending_match(&pair->pending, event, PENDING_ISSUED, mark_complete))
		return;
	if (pending_match(&pair->pending, event, PENDING_ANY, mark_complete))
		return;
	if (event->op == TRACE_FLUSH && !(event->flags & TRACE_PREFLUSH))
		return;
	device->partial_end = event->sector + event_sectors(event->bytes);
	slot = begin(pair, event, TRACE_BY_COMPLETION);
	if (slot) {
		slot->complete = true;
		slot->parts = 0;
	}
}

static void on_remap(struct pair *pair, const struct trace_event *event)
{
	const struct trace_device *above = trace_find_device(pair->summary, event->detail);
	struct trace_device *device = &pair->summary->devices[event->device];

	pair->summary->has_remaps = true;
	if (above && above != device && (above->basis != TRACE_BY_NOTHING || above->below))
		device->below = true;
}

static void on_whole(struct pair *pair, const struct trace_event *event)
{
	struct pending_slot *slot = begin(pair, event, TRACE_BY_QUEUE);

	slot->complete = true;
	slot->parts = 0;
	slot->request.latency_ns = event->detail;
}

/* Whether a flush's event is on the other side of the block layer from those being counted. */
static bool is_other_flush(const struct pair *pair, const struct trace_event *event)
{
	enum trace_basis basis = pair->summary->devices[event->device].basis;

	if (event->op != TRACE_FLUSH || event->kind == EVENT_QUEUE)
		return false;
	if (event->flags & EVENT_DRIVER_FLUSH)
		return basis == TRACE_BY_QUEUE;
	return basis != TRACE_BY_QUEUE && !(event->flags & TRACE_PREFLUSH);
}

void pair_add(struct pair *pair, const struct trace_event *event)
{
	pair->now_ns = event->time_ns;
	if (is_other_flush(pair, event))
		return;
	switch (event->kind) {
	case EVENT_QUEUE:
		on_queue(pair, event);
		break;
	case EVENT_ISSUE:
		on_issue(pair, event);
		break;
	case EVENT_REQUEUE:
		pending_match(&pair->pending, event, PENDING_ISSUED, mark_requeued);
		break;
	case EVENT_COMPLETE:
		on_complete(pair, event);
		break;
	case EVENT_SPLIT:
		on_split(pair, event);
		break;
	case EVENT_REMAP:
		on_remap(pair, event);
		break;
	default:
		on_whole(pair, event);
	}
}

static bool is_settled(const struct pair *pair, const struct pending_slot *slot)
{
	uint64_t count = pair->pending.end - pair->pending.oldest;

	if (count <= HELD_BACK)
		return false;
	return !slot->parts || slot->whole || !pair->devices[slot->request.device].completes ||
	       count >= MOST_PENDING || pair->now_ns - slot->request.time_ns > PATIENCE_NS;
}

bool pair_take(struct pair *pair, bool at_end, struct trace_request *request)
{
	struct pending *pending = &pair->pending;

	while (pending->oldest < pending->end) {
		const struct pending_slot *slot = pending_slot(pending, pending->oldest);

		if (!at_end && !is_settled(pair, slot))
			break;
		pending->oldest++;
		if (slot->whole || (slot->due_ns && !slot->complete) ||
		    slot->basis != pair->summary->devices[slot->request.device].basis)
			continue;
		*request = slot->request;
		request->flags &= ~(EVENT_MISTIMED | EVENT_DRIVER_FLUSH);
		if (request->latency_ns > LONGEST_LATENCY_NS)
			request->latency_ns = request->service_ns = TRACE_UNKNOWN;
		return true;
	}
	return false;
}
