// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses the format of a text file. A line of one format can often be parsed as
 * another, in the wrong units, so every parser tries a sample. The one that is
 * sure of the most records is chosen, provided that those are not the minority.
 */
#include <inttypes.h>
#include <stdlib.h>

#include "cli/errors.h"
#include "source.h"

static const struct text_format text_formats[] = {
	{
		.name = "blkparse",
		.title = "blkparse's default output",
		.advice = "Run blkparse without -f, or read the binary trace",
		.can_show_flushes = true,
		.parse = blkparse_parse,
	},
	{
		.name = "tracepoints",
		.title = "the output of ftrace, trace-cmd or perf script",
		.advice = "Each line needs a time in seconds, the event's name and its details",
		.can_show_flushes = true,
		.parse = tracepoints_parse,
		.read_remark = tracepoints_read_remark,
	},
	{
		.name = "blkreplay",
		.title = "a blkreplay load",
		.advice = "A load has the heading start;sector;length;op, in seconds and sectors "
			  "(an SPC trace has other columns, and bytes)",
		.parse = blkreplay_parse,
	},
	{
		.name = "msr",
		.title = "MSR Cambridge CSV",
		.advice = "That has the columns Timestamp,Hostname,DiskNumber,Type,Offset,Size,"
			  "ResponseTime, in ticks of 100 ns and bytes",
		.parse = msr_parse,
	},
	{},
};

struct score {
	const struct text_format *format;
	uint64_t fits; /* requests' events, of which the parser is sure */
	uint64_t others; /* its records of no interest, and its heading */
	uint64_t misfits;
	uint64_t near_misses; /* the misfits that have its shape */
	uint64_t first_misfit; /* a line number */
	uint64_t last_line;
};

static void score_line(struct score *score, struct source *trial, const char *line)
{
	struct trace_event event = {};
	enum parse_result result;

	/* Too many devices are for the real reading to report. */
	trial->summary->nr_devices = 0;
	result = source_parse_line(trial, line, &event);
	if (result == PARSE_EVENT && !trial->unsure) {
		score->fits++;
	} else if (result == PARSE_IGNORED) {
		score->others++;
	} else if (result == PARSE_EVENT || source_is_misfit(trial, line, result)) {
		score->near_misses += result != PARSE_FOREIGN;
		if (!score->misfits++)
			score->first_misfit = trial->input.line_number;
	}
}

static struct score score_format(const struct source *source, const struct text_format *format)
{
	struct score score = { .format = format };
	struct source trial = {
		.input = input_sample(&source->input),
		.summary = xcalloc(1, sizeof(*trial.summary)),
		.format = format,
	};
	char line[INPUT_LINE_SIZE];

	while (input_line(&trial.input, line))
		score_line(&score, &trial, line);
	score.others += trial.layout.known;
	score.last_line = trial.input.line_number;
	free(trial.summary);
	return score;
}

static bool is_better(const struct score *score, const struct score *best)
{
	if (score->fits != best->fits)
		return score->fits > best->fits;
	return score->others + score->near_misses > best->others + best->near_misses;
}

int source_refuse(const struct source *source, uint64_t misfits, uint64_t records, uint64_t line)
{
	const struct text_format *format = source->format;

	if (source->input.failed)
		return CLI_EXIT_FAILURE;
	if (!format)
		return cli_error(
			"%s is not a trace that can be read: expected binary blktrace, blkparse's default output, the output of ftrace, trace-cmd or perf script, MSR Cambridge CSV or a blkreplay load",
			source->input.name);
	return cli_error("%s is not a trace that can be read: it is most like %s, but %" PRIu64
			 " of %" PRIu64 " records do not fit that, from line %" PRIu64 ". %s",
			 source->input.name, format->title, misfits, records, line, format->advice);
}

int source_detect(struct source *source)
{
	struct score best;

	input_peek(&source->input, INPUT_BUFFER_SIZE);
	best = score_format(source, text_formats);
	for (const struct text_format *format = text_formats + 1; format->name; format++) {
		struct score score = score_format(source, format);

		if (is_better(&score, &best))
			best = score;
	}
	/* The last line may be only partly in the sample. */
	source->sampled_lines = best.last_line - !source->input.at_end;
	if (best.fits || best.others || best.near_misses)
		source->format = best.format;
	/* Records of no interest fit other formats too, so they count only if there is no more. */
	if (best.misfits > (best.fits || best.near_misses ? best.fits : best.others))
		return source_refuse(source, best.misfits, best.misfits + best.fits,
				     best.first_misfit);
	return 0;
}
