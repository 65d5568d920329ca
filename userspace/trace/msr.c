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

#include "row.h"
#include "source.h"

#define NS_PER_TICK 100
/* Times coarser than a tenth of a second say nothing about bursts or queues. */
#define COARSEST_TICKS 1000000

static int column_named(const char *heading)
{
	static const struct {
		const char *start;
		enum msr_column column;
	} names[] = {
		{ "time", MSR_TIME },	  { "host", MSR_HOST },	    { "disk", MSR_DISK },
		{ "type", MSR_TYPE },	  { "offset", MSR_OFFSET }, { "size", MSR_SIZE },
		{ "resp", MSR_RESPONSE }, {},
	};

	for (int i = 0; names[i].start; i++)
		if (!strncasecmp(heading, names[i].start, strlen(names[i].start)))
			return names[i].column;
	return -1;
}

static void read_heading(struct source *source, const struct row *row)
{
	int columns[MSR_NR_COLUMNS];

	memset(columns, -1, sizeof(columns));
	for (int i = row->nr_fields - 1; i >= 0; i--) {
		int column = column_named(row->fields[i]);

		if (column >= 0)
			columns[column] = i;
	}
	if (columns[MSR_TIME] < 0 || columns[MSR_TYPE] < 0 || columns[MSR_OFFSET] < 0 ||
	    columns[MSR_SIZE] < 0)
		return;
	memcpy(source->msr_columns, columns, sizeof(columns));
	source->has_heading = true;
}

static int op_named(const char *type)
{
	if (!strcasecmp(type, "read") || !strcasecmp(type, "r"))
		return TRACE_READ;
	if (!strcasecmp(type, "write") || !strcasecmp(type, "w"))
		return TRACE_WRITE;
	return -1;
}

/* With no heading, the type anchors the rest, whatever was put in front of them. */
static bool find_columns(const struct source *source, const struct row *row, int *columns)
{
	int type = MSR_TYPE;

	if (source->has_heading) {
		memcpy(columns, source->msr_columns, sizeof(source->msr_columns));
		return op_named(row_field(row, columns[MSR_TYPE])) >= 0;
	}
	while (type < row->nr_fields && op_named(row->fields[type]) < 0)
		type++;
	for (int i = 0; i < MSR_NR_COLUMNS; i++)
		columns[i] = i + type - MSR_TYPE;
	return type < row->nr_fields;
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
	bool ended = source->input.line_ended;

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
	row_integer(row, columns[MSR_DISK], &disk);
	snprintf(name, sizeof(name), "%.32s,%u", row_field(row, columns[MSR_HOST]),
		 (unsigned int)disk.value);
	return event_set_device_name(event, summary, name);
}

enum parse_result msr_parse(struct source *source, const char *line, struct trace_event *event)
{
	int columns[MSR_NR_COLUMNS];
	struct row row;

	row_split(&row, line);
	if (find_columns(source, &row, columns))
		return read_request(source, &row, columns, event);
	read_heading(source, &row);
	return PARSE_FOREIGN;
}
