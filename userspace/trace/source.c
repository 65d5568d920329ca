// SPDX-License-Identifier: GPL-2.0
/* Tells a file's format from its contents, never from its name, and keeps count of the rest. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "cli/errors.h"
#include "source.h"

/* No licence or title above the first record is this long. */
#define LONGEST_PREAMBLE 10000

struct text_format {
	const char *name;
	bool can_show_flushes;
	enum parse_result (*parse)(struct source *source, const char *line,
				   struct trace_event *event);
};

static const struct text_format text_formats[] = {
	{ "blkparse", true, blkparse_parse },
	{ "blkreplay", false, blkreplay_parse },
	{ "msr", false, msr_parse },
	{},
};

static int refuse_containers(struct input *input)
{
	static const struct {
		size_t offset;
		const char *magic, *advice;
	} containers[] = {
		{ 0, "\3757zXZ", "is compressed with xz; pipe it through xzcat, and read -" },
		{ 0, "\x28\xb5\x2f\xfd",
		  "is compressed with zstd; pipe it through zstdcat, and read -" },
		{ 0, "BZh", "is compressed with bzip2; pipe it through bzcat, and read -" },
		{ 0, "PK\3\4", "is a zip archive or a workbook; unpack it, or save it as CSV" },
		{ 0, "\xd0\xcf\x11\xe0", "is a workbook; save it as CSV" },
		{ 257, "ustar", "is a tar archive; unpack it" },
		{},
	};
	size_t available = input_peek(input, INPUT_LINE_SIZE);

	for (int i = 0; containers[i].magic; i++) {
		size_t offset = containers[i].offset, length = strlen(containers[i].magic);

		if (available >= offset + length &&
		    !memcmp(input_data(input) + offset, containers[i].magic, length))
			return cli_error("%s %s", input->name, containers[i].advice);
	}
	return 0;
}

static void set_format(struct trace_summary *summary, const char *name, bool can_show_flushes)
{
	if (summary->format)
		return;
	summary->format = name;
	summary->can_show_flushes = can_show_flushes;
}

int source_open(struct source *source, const char *path, struct trace_summary *summary)
{
	*source = (struct source){ .summary = summary };
	if (input_open(&source->input, path) || refuse_containers(&source->input))
		return CLI_EXIT_FAILURE;
	source->binary = blktrace_detect(&source->input);
	if (source->binary)
		set_format(summary, "blktrace", true);
	else
		input_begin_text(&source->input);
	summary->nr_files++;
	return 0;
}

void source_close(struct source *source)
{
	input_close(&source->input);
}

static enum parse_result detect_and_parse(struct source *source, const char *line,
					  struct trace_event *event)
{
	enum parse_result worst = PARSE_FOREIGN;

	for (const struct text_format *format = text_formats; format->name; format++) {
		enum parse_result result = format->parse(source, line, event);

		if (result == PARSE_BAD) {
			worst = result;
		} else if (result != PARSE_FOREIGN) {
			source->format = format;
			set_format(source->summary, format->name, format->can_show_flushes);
			return result;
		}
	}
	return worst;
}

/* Records begin with a digit; comments, headings and blkparse's summary do not. */
static void count_skipped_line(struct source *source, const char *line, enum parse_result result)
{
	struct trace_summary *summary = source->summary;

	line += strspn(line, " \t\",;|\x1a");
	if (!*line)
		return;
	if (result == PARSE_FOREIGN && !isdigit((unsigned char)*line))
		summary->comment_lines++;
	else if (!source->input.line_ended)
		source->cut = true;
	else if (!summary->bad_lines++)
		snprintf(summary->first_bad_line, sizeof(summary->first_bad_line),
			 "line %" PRIu64 " of %s", source->input.line_number, source->input.name);
}

static bool is_recognised(const struct source *source)
{
	return source->format || source->msr_layout.known || source->blkreplay_layout.known ||
	       !source->input.line_number;
}

static enum parse_result not_a_trace(const struct source *source)
{
	if (!source->input.failed)
		cli_error("%s is not a trace that can be read: expected binary blktrace, %s",
			  source->input.name,
			  "blkparse's default output, MSR Cambridge CSV or a blkreplay load");
	return PARSE_FAILED;
}

static enum parse_result parse_text(struct source *source, struct trace_event *event)
{
	char buffer[INPUT_LINE_SIZE];
	enum parse_result result;
	const char *line = buffer;

	if (!input_line(&source->input, buffer))
		return is_recognised(source) ? PARSE_END : not_a_trace(source);
	/* Files that were joined keep their byte-order marks. */
	if (!strncmp(line, "\xef\xbb\xbf", 3))
		line += 3;
	if (line[strspn(line, " \t")] == '#')
		result = PARSE_FOREIGN;
	else if (source->format)
		result = source->format->parse(source, line, event);
	else if (source->input.line_number <= LONGEST_PREAMBLE)
		result = detect_and_parse(source, line, event);
	else
		return not_a_trace(source);
	if (result == PARSE_BAD || result == PARSE_FOREIGN)
		count_skipped_line(source, line, result);
	return result;
}

enum parse_result source_next(struct source *source, struct trace_event *event)
{
	for (;;) {
		enum parse_result result;

		*event = (struct trace_event){};
		result = source->binary ? blktrace_parse(source, event) : parse_text(source, event);
		if (result == PARSE_EVENT || result == PARSE_IGNORED)
			source->summary->events++;
		if (result == PARSE_EVENT || result == PARSE_FAILED)
			return result;
		if (result == PARSE_END)
			break;
	}
	source->summary->cut_files += source->cut || source->input.cut;
	return source->input.failed ? PARSE_FAILED : PARSE_END;
}
