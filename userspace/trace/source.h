/* SPDX-License-Identifier: GPL-2.0 */
/* The events of one file, in the file's order, and the parsers that find them. */
#ifndef RAMCACHECTL_TRACE_SOURCE_H
#define RAMCACHECTL_TRACE_SOURCE_H

#include "event.h"
#include "row.h"

struct text_format;

struct source {
	struct input input;
	struct trace_summary *summary;
	bool binary;
	const struct text_format *format; /* NULL until a line has shown it */
	bool cut; /* the file ends in the middle of a record */
	struct row_layout msr_layout, blkreplay_layout;
};

/* Whether or not it succeeds, source_close() must follow. */
int source_open(struct source *source, const char *path, struct trace_summary *summary);
void source_close(struct source *source);
/* Returns PARSE_EVENT, PARSE_END or PARSE_FAILED; the rest is counted in the summary. */
enum parse_result source_next(struct source *source, struct trace_event *event);

bool blktrace_detect(struct input *input);
enum parse_result blktrace_parse(struct source *source, struct trace_event *event);
enum parse_result blkparse_parse(struct source *source, const char *line,
				 struct trace_event *event);
enum parse_result blkreplay_parse(struct source *source, const char *line,
				  struct trace_event *event);
enum parse_result msr_parse(struct source *source, const char *line, struct trace_event *event);

#endif
