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

#include "source.h"

enum {
	LOAD_START,
	LOAD_SECTOR,
	LOAD_LENGTH,
	LOAD_OP,
	LOAD_DELAY,
	LOAD_DURATION
};

static const char *const column_names[] = {
	"start", "sector", "length", "op", "replay_delay", "replay_duration", NULL,
};

static int op_named(const char *name)
{
	if (strlen(name) > 2)
		return -1;
	if (toupper((unsigned char)*name) == 'R')
		return TRACE_READ;
	return toupper((unsigned char)*name) == 'W' ? TRACE_WRITE : -1;
}

static enum parse_result read_request(struct source *source, const struct row *row,
				      const int *columns, struct trace_event *event)
{
	struct row_number start, sector, length, delay = {}, duration = {};
	bool has_duration;

	if (!row_seconds(row, columns[LOAD_START], &start) ||
	    !row_integer(row, columns[LOAD_SECTOR], &sector) ||
	    !row_integer(row, columns[LOAD_LENGTH], &length) || length.value > UINT32_MAX ||
	    !event_range_valid(sector.value, length.value << TRACE_SECTOR_SHIFT))
		return PARSE_BAD;
	if (!length.value) {
		source->summary->passthrough++;
		return PARSE_IGNORED;
	}
	row_seconds(row, columns[LOAD_DELAY], &delay);
	has_duration = row_seconds(row, columns[LOAD_DURATION], &duration);
	source->summary->rounded_offsets += sector.step > 1;

	*event = (struct trace_event){
		.kind = EVENT_WHOLE,
		.op = op_named(row_field(row, columns[LOAD_OP])),
		.sector = sector.value,
		.bytes = length.value << TRACE_SECTOR_SHIFT,
		.detail = duration.value ?: TRACE_UNKNOWN,
	};
	if (__builtin_add_overflow(start.value, delay.value, &event->time_ns) ||
	    event->time_ns == UINT64_MAX)
		event->flags |= EVENT_MISTIMED;
	/*
	 * With no heading, this may be an SPC trace: "unit,sector,bytes,op,seconds" has a
	 * whole number for the start, and its time for the delay.
	 */
	if (!source->layout.known && delay.value)
		source->unsure = !has_duration || start.value % TRACE_NS_PER_S == 0;
	else if (!source->layout.known)
		source->unsure = !has_duration && source_may_be_bytes(event);
	return event_set_device_name(event, source->summary, "load");
}

enum parse_result blkreplay_parse(struct source *source, const char *line,
				  struct trace_event *event)
{
	struct row_layout layout = source->layout;
	struct row row;

	if (!layout.known)
		layout = row_plain_layout(0);
	row_split(&row, line);
	if (op_named(row_field(&row, layout.fields[LOAD_OP])) >= 0)
		return read_request(source, &row, layout.fields, event);
	row_read_heading(&row, column_names, LOAD_DELAY, &source->layout);
	return PARSE_FOREIGN;
}
