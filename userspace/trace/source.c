// SPDX-License-Identifier: GPL-2.0
/* Reads a file through the parser of its format, and keeps count of what that passes over. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "cli/errors.h"
#include "source.h"

/* No licence or title above the first record is this long. */
#define LONGEST_PREAMBLE 10000
/* Every record gives a time, a place and a length. */
#define FEWEST_NUMBERS 3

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
		{ 0, "\027\010Dtracing",
		  "is trace-cmd's own file; pipe \"trace-cmd report\" of it, and read -" },
		{ 0, "PERFILE2", "is perf's own file; pipe \"perf script\" of it, and read -" },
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

enum parse_result source_parse_line(struct source *source, const char *line,
				    struct trace_event *event)
{
	const struct text_format *format = source->format;
	enum parse_result result = PARSE_FOREIGN;

	source->unsure = false;
	if (!format)
		return result;
	if (line[strspn(line, " \t")] != '#')
		result = format->parse(source, line, event);
	if (result == PARSE_FOREIGN && format->read_remark && format->read_remark(source, line))
		return PARSE_REMARK;
	return result;
}

/* Titles and licences have few numbers, and a summary has "label: value", as do tracepoints. */
static bool looks_like_record(const char *line)
{
	unsigned int numbers = 0;

	for (const char *next = line; *next; next++)
		numbers += isdigit((unsigned char)next[0]) && !isdigit((unsigned char)next[1]);
	if (numbers < FEWEST_NUMBERS || line[strspn(line, " \t")] == '#')
		return false;
	return strstr(line, "block_") ||
	       (!strstr(line, ": ") && !strstr(line, ":\t") && line[strlen(line) - 1] != ':');
}

bool source_is_misfit(const struct source *source, const char *line, enum parse_result result)
{
	return source->input.line_ended &&
	       (result == PARSE_BAD || (result == PARSE_FOREIGN && looks_like_record(line)));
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

static enum parse_result end_text(const struct source *source)
{
	if (source->format ? source->misfits <= source->fits : !source->input.line_number)
		return PARSE_END;
	source_refuse(source, source->misfits, source->misfits + source->fits,
		      source->first_misfit);
	return PARSE_FAILED;
}

static enum parse_result parse_text(struct source *source, struct trace_event *event)
{
	char line[INPUT_LINE_SIZE];
	enum parse_result result;

	if (!source->format && source->input.line_number >= source->sampled_lines) {
		if (source->input.line_number > LONGEST_PREAMBLE)
			return end_text(source);
		if (source_detect(source))
			return PARSE_FAILED;
		if (source->format)
			set_format(source->summary, source->format->name,
				   source->format->can_show_flushes);
	}
	if (!input_line(&source->input, line))
		return end_text(source);
	result = source_parse_line(source, line, event);
	source->fits += result == PARSE_EVENT || result == PARSE_IGNORED;
	if (source_is_misfit(source, line, result) && !source->misfits++)
		source->first_misfit = source->input.line_number;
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
