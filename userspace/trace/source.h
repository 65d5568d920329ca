/* SPDX-License-Identifier: GPL-2.0 */
/* The events of one file, in the file's order, and the parsers that find them. */
#ifndef RAMCACHECTL_TRACE_SOURCE_H
#define RAMCACHECTL_TRACE_SOURCE_H

#include "event.h"
#include "row.h"

struct source;

struct text_format {
	const char *name; /* in the report */
	const char *title, *advice; /* in a refusal */
	bool can_show_flushes;
	enum parse_result (*parse)(struct source *source, const char *line,
				   struct trace_event *event);
	/* Optional. Sees each line that is no record, and returns whether it belongs to one. */
	bool (*read_remark)(struct source *source, const char *line);
};

struct source {
	struct input input;
	struct trace_summary *summary;
	bool binary;
	bool cut; /* the file ends in the middle of a record */
	uint64_t fits, misfits; /* records of text, or bytes of a binary trace */

	const struct text_format *format; /* NULL until a sample has shown it */
	uint64_t sampled_lines;
	uint64_t first_misfit; /* a line number */
	struct row_layout layout; /* from the heading, if there is one */
	bool unsure; /* the last line gave an event, but might be of some other format */
};

/* Whether or not it succeeds, source_close() must follow. */
int source_open(struct source *source, const char *path, struct trace_summary *summary);
void source_close(struct source *source);
/* Returns PARSE_EVENT, PARSE_END or PARSE_FAILED; the rest is counted in the summary. */
enum parse_result source_next(struct source *source, struct trace_event *event);

/* Parses a line as @source->format. */
enum parse_result source_parse_line(struct source *source, const char *line,
				    struct trace_event *event);
/* Whether a line with that @result speaks against the format, as a comment does not. */
bool source_is_misfit(const struct source *source, const char *line, enum parse_result result);

/* Whether a length that was read as sectors would also make sense as bytes. */
static inline bool source_may_be_bytes(const struct trace_event *event)
{
	return event_sectors(event->bytes) % (1U << TRACE_SECTOR_SHIFT) == 0;
}

/* detect.c. Sets the format, unless the sample is all prose; or refuses the file. */
int source_detect(struct source *source);
/* Prints why the file is not of its format, or of any, and returns CLI_EXIT_FAILURE. */
int source_refuse(const struct source *source, uint64_t misfits, uint64_t records, uint64_t line);

bool blktrace_detect(struct input *input);
enum parse_result blktrace_parse(struct source *source, struct trace_event *event);
enum parse_result blkparse_parse(struct source *source, const char *line,
				 struct trace_event *event);
enum parse_result tracepoints_parse(struct source *source, const char *line,
				    struct trace_event *event);
bool tracepoints_read_remark(struct source *source, const char *line);
enum parse_result blkreplay_parse(struct source *source, const char *line,
				  struct trace_event *event);
enum parse_result msr_parse(struct source *source, const char *line, struct trace_event *event);

#endif
