// SPDX-License-Identifier: GPL-2.0
/*
 * blkreplay's loads, with times in seconds and lengths in sectors:
 *
 *	start ; sector ; length ; op ; replay_delay ; replay_duration
 *
 * The last two are zero in a load. In the record of a replay they say how late
 * the request went out and how long it took.
 */
#include <ctype.h>
#include <string.h>

#include "row.h"
#include "source.h"

enum { LOAD_START, LOAD_SECTOR, LOAD_LENGTH, LOAD_OP, LOAD_DELAY, LOAD_DURATION };

static int op_named(const char *name)
{
	if (strlen(name) > 2)
		return -1;
	if (toupper((unsigned char)*name) == 'R')
		return TRACE_READ;
	return toupper((unsigned char)*name) == 'W' ? TRACE_WRITE : -1;
}

enum parse_result blkreplay_parse(struct source *source, const char *line,
				  struct trace_event *event)
{
	struct row_number start, sector, length, delay = {}, duration = {};
	struct row row;
	int op;

	row_split(&row, line);
	op = op_named(row_field(&row, LOAD_OP));
	if (op < 0)
		return PARSE_FOREIGN;
	if (!row_seconds(&row, LOAD_START, &start) || !row_integer(&row, LOAD_SECTOR, &sector) ||
	    !row_integer(&row, LOAD_LENGTH, &length) || length.value > UINT32_MAX ||
	    !event_range_valid(sector.value, length.value << TRACE_SECTOR_SHIFT))
		return PARSE_BAD;
	if (!length.value) {
		source->summary->passthrough++;
		return PARSE_IGNORED;
	}
	row_seconds(&row, LOAD_DELAY, &delay);
	row_seconds(&row, LOAD_DURATION, &duration);
	source->summary->rounded_offsets += sector.step > 1;

	*event = (struct trace_event){
		.kind = EVENT_WHOLE,
		.op = op,
		.sector = sector.value,
		.bytes = length.value << TRACE_SECTOR_SHIFT,
		.detail = duration.value ?: TRACE_UNKNOWN,
	};
	if (__builtin_add_overflow(start.value, delay.value, &event->time_ns) ||
	    event->time_ns == UINT64_MAX)
		event->flags |= EVENT_MISTIMED;
	return event_set_device_name(event, source->summary, "load");
}
