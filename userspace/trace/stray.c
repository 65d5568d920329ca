// SPDX-License-Identifier: GPL-2.0
/*
 * One wrong timestamp would stretch a trace over centuries. A jump in time is
 * real if the events after it stay there, and stray if they come back. At
 * either end of a file that cannot be told, so only a vast jump counts.
 */
#include <string.h>

#include "stray.h"

#define SUSPECT_NS (60 * TRACE_NS_PER_S)
#define VAST_NS (3600 * TRACE_NS_PER_S)
/* How many times nearer to each other than to the suspect its neighbours must be. */
#define NEARER 10
#define NEARER_AT_AN_END 100

static uint64_t distance(uint64_t a, uint64_t b)
{
	return a > b ? a - b : b - a;
}

static bool read_event(struct stray_filter *filter, struct trace_event *event)
{
	if (filter->last_read == PARSE_EVENT)
		filter->last_read = source_next(&filter->source, event);
	return filter->last_read == PARSE_EVENT;
}

/* Whether most of the coming events lie much nearer to @anchor than to @suspect. */
static bool others_gather_at(const struct stray_filter *filter, uint64_t anchor, uint64_t suspect,
			     unsigned int nearer)
{
	unsigned int votes = 0;

	for (unsigned int i = 0; i < filter->nr_ahead; i++) {
		uint64_t time = filter->ahead[i].time_ns;

		votes += distance(time, anchor) < distance(time, suspect) / nearer;
	}
	return 2 * votes > filter->nr_ahead;
}

static bool stray_at_start(const struct stray_filter *filter, const struct trace_event *event,
			   uint64_t *better)
{
	*better = 0;
	for (unsigned int i = 0; i < filter->nr_ahead; i++) {
		uint64_t time = filter->ahead[i].time_ns;

		if (filter->ahead[i].flags & EVENT_MISTIMED)
			continue;
		*better = time;
		if (event->flags & EVENT_MISTIMED)
			return true;
		if (filter->nr_ahead > 1 && distance(time, event->time_ns) > VAST_NS &&
		    others_gather_at(filter, time, event->time_ns, NEARER_AT_AN_END))
			return true;
	}
	return event->flags & EVENT_MISTIMED;
}

static bool is_stray(struct stray_filter *filter, const struct trace_event *event, uint64_t *better)
{
	uint64_t jump = distance(event->time_ns, filter->last_ns);
	bool marked = event->flags & EVENT_MISTIMED;

	*better = filter->last_ns;
	if (filter->nr_sound && (marked || jump <= SUSPECT_NS))
		return marked;
	while (filter->nr_ahead < STRAY_LOOKAHEAD &&
	       read_event(filter, &filter->ahead[filter->nr_ahead]))
		filter->nr_ahead++;
	if (!filter->nr_sound)
		return stray_at_start(filter, event, better);
	if (filter->nr_ahead)
		return others_gather_at(filter, filter->last_ns, event->time_ns, NEARER);
	return filter->nr_sound > 1 && jump > VAST_NS &&
	       jump / NEARER_AT_AN_END > distance(filter->first_ns, filter->last_ns);
}

enum parse_result stray_next(struct stray_filter *filter, struct trace_event *event)
{
	uint64_t better;

	if (filter->nr_ahead) {
		*event = filter->ahead[0];
		memmove(filter->ahead, filter->ahead + 1, --filter->nr_ahead * sizeof(*event));
	} else if (!read_event(filter, event)) {
		return filter->last_read;
	}
	if (is_stray(filter, event, &better)) {
		event->time_ns = better;
		event->flags |= EVENT_MISTIMED;
		filter->source.summary->stray_times++;
	} else {
		filter->last_ns = event->time_ns;
		if (!filter->nr_sound++)
			filter->first_ns = event->time_ns;
	}
	return PARSE_EVENT;
}
