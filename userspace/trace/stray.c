// SPDX-License-Identifier: GPL-2.0
/*
 * One wrong timestamp would stretch a trace over centuries. A jump in time is
 * real if the events after it stay there, and stray if they come back: at once,
 * or after a whole run if the jump is vast. At either end of a file that cannot
 * be told, so only a vast jump counts.
 */
#include "stray.h"

#define SUSPECT_NS (60 * TRACE_NS_PER_S)
#define VAST_NS (3600 * TRACE_NS_PER_S)
/* How many times nearer to each other than to the suspect its neighbours must be. */
#define NEARER 10
#define NEARER_AT_AN_END 100
/* So many neighbours are asked. */
#define VOTERS 8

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

/* The event that comes @index places after the next, or NULL if that is out of reach. */
static const struct trace_event *peek(struct stray_filter *filter, unsigned int index)
{
	while (filter->nr_ahead <= index) {
		unsigned int place = (filter->first_ahead + filter->nr_ahead) % STRAY_LOOKAHEAD;

		if (filter->nr_ahead == STRAY_LOOKAHEAD ||
		    !read_event(filter, &filter->ahead[place]))
			return NULL;
		filter->nr_ahead++;
	}
	return &filter->ahead[(filter->first_ahead + index) % STRAY_LOOKAHEAD];
}

/* Whether most events from @index on lie much nearer to @anchor than to @suspect. */
static bool others_gather_at(struct stray_filter *filter, unsigned int index, uint64_t anchor,
			     uint64_t suspect, unsigned int nearer)
{
	unsigned int voters = 0, votes = 0;

	for (; voters < VOTERS && peek(filter, index + voters); voters++) {
		uint64_t time = peek(filter, index + voters)->time_ns;

		votes += distance(time, anchor) < distance(time, suspect) / nearer;
	}
	return 2 * votes > voters;
}

static bool stray_at_start(struct stray_filter *filter, const struct trace_event *event,
			   uint64_t *better)
{
	bool marked = event->flags & EVENT_MISTIMED;

	*better = 0;
	for (unsigned int i = 0; (marked || i < VOTERS) && peek(filter, i); i++) {
		uint64_t time = peek(filter, i)->time_ns;

		if (peek(filter, i)->flags & EVENT_MISTIMED)
			continue;
		*better = time;
		if (marked)
			return true;
		if (peek(filter, 1) && distance(time, event->time_ns) > VAST_NS &&
		    others_gather_at(filter, 0, time, event->time_ns, NEARER_AT_AN_END))
			return true;
	}
	return marked;
}

/* Whether the events after a vast @jump to @suspect stay there for a run, and then come back. */
static bool run_comes_back(struct stray_filter *filter, uint64_t suspect, uint64_t jump)
{
	unsigned int run = 0;

	while (peek(filter, run) &&
	       distance(peek(filter, run)->time_ns, suspect) < jump / NEARER_AT_AN_END)
		run++;
	return others_gather_at(filter, run, filter->last_ns, suspect, NEARER_AT_AN_END);
}

static bool is_stray(struct stray_filter *filter, const struct trace_event *event, uint64_t *better)
{
	uint64_t jump = distance(event->time_ns, filter->last_ns);
	bool marked = event->flags & EVENT_MISTIMED;

	*better = filter->last_ns;
	if (filter->nr_sound && (marked || jump <= SUSPECT_NS))
		return marked;
	if (!filter->nr_sound)
		return stray_at_start(filter, event, better);
	if (peek(filter, 0))
		return others_gather_at(filter, 0, filter->last_ns, event->time_ns, NEARER) ||
		       (jump > VAST_NS && run_comes_back(filter, event->time_ns, jump));
	return filter->nr_sound > 1 && jump > VAST_NS &&
	       jump / NEARER_AT_AN_END > distance(filter->first_ns, filter->last_ns);
}

enum parse_result stray_next(struct stray_filter *filter, struct trace_event *event)
{
	uint64_t better;

	if (filter->nr_ahead) {
		*event = filter->ahead[filter->first_ahead];
		filter->first_ahead = (filter->first_ahead + 1) % STRAY_LOOKAHEAD;
		filter->nr_ahead--;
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
