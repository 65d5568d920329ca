// SPDX-License-Identifier: GPL-2.0
/*
 * The Microsoft Research Cambridge traces. Times are in ticks of 100 ns:
 *
 *	Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime
 *
 * As published they have no heading. Where one was added, it gives the order.
 */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "source.h"

#define NS_PER_TICK 100
/* Times coarser than a tenth of a second say nothing about bursts or queues. */
#define COARSEST_TICKS 1000000
/* Windows counts ticks from 1601, so any real timestamp is larger than this. */
#define TICKS_IN_1918 100000000000000000ULL

enum {
	MSR_TIME,
	MSR_HOST,
	MSR_DISK,
	MSR_TYPE,
	MSR_OFFSET,
	MSR_SIZE,
	MSR_RESPONSE
};

static const char *const column_names[] = {
	"time", "host", "disk", "type", "offset", "size", "resp", NULL,
};

static int op_named(const char *type)
{
	if (!strcasecmp(type, "read") || !strcasecmp(type, "r"))
		return TRACE_READ;
	if (!strcasecmp(type, "write") || !strcasecmp(type, "w"))
		return TRACE_WRITE;
	return -1;
}

/* With no heading, the type anchors the rest, whatever was put in front of them. */
static struct row_layout find_layout(const struct source *source, const struct row *row)
{
	int type = MSR_TYPE;

	if (source->layout.known)
		return source->layout;
	while (type < row->nr_fields && op_named(row->fields[type]) < 0)
		type++;
	return row_plain_layout(type - MSR_TYPE);
}

static uint64_t ticks_to_ns(uint64_t ticks)
{
	return ticks > UINT64_MAX / NS_PER_TICK ? TRACE_UNKNOWN : ticks * NS_PER_TICK;
}

static enum parse_result read_request(struct source *source, const struct row *row,
				      const int *columns, struct trace_event *event)
{
	struct row_number time, offset, size, response, disk = {};
	struct trace_summary *summary = source->summary;
	char name[sizeof(summary->devices->name)];
	bool ended = source->input.line_ended, has_disk;

	if (!row_integer(row, columns[MSR_TIME], &time) ||
	    !row_integer(row, columns[MSR_OFFSET], &offset) ||
	    !row_integer(row, columns[MSR_SIZE], &size) ||
	    !event_range_valid(offset.value >> TRACE_SECTOR_SHIFT, size.value))
		return PARSE_BAD;
	/* A last line that stops before the response may have lost digits of its size. */
	if (!ended && columns[MSR_RESPONSE] >= row->nr_fields)
		return PARSE_BAD;
	if (!size.value) {
		summary->passthrough++;
		return PARSE_IGNORED;
	}
	summary->rounded_times += time.step > COARSEST_TICKS;
	summary->rounded_offsets += offset.step > 1U << TRACE_SECTOR_SHIFT;

	*event = (struct trace_event){
		.kind = EVENT_WHOLE,
		.op = op_named(row_field(row, columns[MSR_TYPE])),
		.time_ns = ticks_to_ns(time.value),
		.sector = offset.value >> TRACE_SECTOR_SHIFT,
		.bytes = size.value,
		.detail = TRACE_UNKNOWN,
	};
	if (event->time_ns == TRACE_UNKNOWN)
		event->flags |= EVENT_MISTIMED;
	if (row_integer(row, columns[MSR_RESPONSE], &response))
		event->detail = ticks_to_ns(response.value);
	has_disk = row_integer(row, columns[MSR_DISK], &disk);
	/* Much else has a few numbers round an R or a W. */
	source->unsure = !source->layout.known && time.value < TICKS_IN_1918 &&
			 !(has_disk && row_field(row, columns[MSR_TYPE])[1]);
	snprintf(name, sizeof(name), "%.32s,%u", row_field(row, columns[MSR_HOST]),
		 (unsigned int)disk.value);
	return event_set_device_name(event, summary, name);
}

enum parse_result msr_parse(struct source *source, const char *line, struct trace_event *event)
{
	struct row_layout layout;
	struct row row;

	row_split(&row, line);
	layout = find_layout(source, &row);
	if (op_named(row_field(&row, layout.fields[MSR_TYPE])) >= 0)
		return read_request(source, &row, layout.fields, event);
	row_read_heading(&row, column_names, MSR_RESPONSE, &source->layout);
	return PARSE_FOREIGN;
}
