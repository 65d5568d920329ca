// SPDX-License-Identifier: GPL-2.0
/* ramcachectl analyze: what is my disk doing? */
#include <stdlib.h>
#include <string.h>

#include "cli.h"
#include "stats.h"

#define MOST_SUBJECTS 2
#define LONGEST_LABEL 16

/* One trace, two traces, or two devices of one trace. */
struct subjects {
	struct trace_files traces[MOST_SUBJECTS];
	int nr_traces;
	const char *devices[MOST_SUBJECTS];
	int count;
};

/* The shell's "sda.blktrace.*" names one trace many times over. */
static bool is_another_member(const struct subjects *subjects, const struct trace_files *files)
{
	for (int i = 0; files->nr_paths > 1 && i < subjects->nr_traces; i++)
		if (trace_files_overlap(&subjects->traces[i], files))
			return true;
	return false;
}

static int add_trace(struct subjects *subjects, const char *operand)
{
	struct trace_files files = {};
	int status = trace_files_add(&files, operand);

	if (!status && !is_another_member(subjects, &files)) {
		if (subjects->nr_traces < MOST_SUBJECTS) {
			subjects->traces[subjects->nr_traces++] = files;
			return 0;
		}
		status = cli_usage_error("%s is a third trace, and only two can be compared; %s",
					 operand, "if these are the files of one, add --merge");
	}
	trace_files_free(&files);
	return status;
}

static const struct trace_files *files_of(const struct subjects *subjects, int index)
{
	return &subjects->traces[index < subjects->nr_traces ? index : 0];
}

static bool has_standard_input(const struct trace_files *files)
{
	for (size_t i = 0; i < files->nr_paths; i++)
		if (!strcmp(files->paths[i], "-"))
			return true;
	return false;
}

static int choose_subjects(const struct cli_args *args, struct subjects *subjects)
{
	for (int i = 0; i < args->argc; i++) {
		int status = i && cli_flag(args, "merge") ?
				     trace_files_add(&subjects->traces[0], args->argv[i]) :
				     add_trace(subjects, args->argv[i]);

		if (status)
			return status;
	}
	if (cli_nth_value(args, "device", MOST_SUBJECTS))
		return cli_usage_error("--device can be given at most twice");
	subjects->devices[0] = cli_nth_value(args, "device", 0);
	subjects->devices[1] = cli_nth_value(args, "device", 1);
	subjects->count = subjects->devices[1] ? MOST_SUBJECTS : subjects->nr_traces;
	subjects->devices[1] = subjects->devices[1] ?: subjects->devices[0];

	if (subjects->count > 1 && has_standard_input(files_of(subjects, 0)) &&
	    has_standard_input(files_of(subjects, 1)))
		return cli_usage_error("standard input can be read only once; save it to a file");
	return 0;
}

/* File names head the columns if they are short and unlike; the title has them in full. */
static const char *label_of(const struct subjects *subjects, int index)
{
	const char *name = basename(files_of(subjects, index)->name);
	const char *other = basename(files_of(subjects, !index)->name);

	if (*name && *other && strcmp(name, other) != 0 && strlen(name) <= LONGEST_LABEL &&
	    strlen(other) <= LONGEST_LABEL)
		return name;
	return index ? "second" : "first";
}

static struct report *new_report(const struct subjects *subjects)
{
	struct report *report;
	char *title;

	if (subjects->nr_traces > 1)
		title = xasprintf("%s compared with %s", subjects->traces[0].name,
				  subjects->traces[1].name);
	else
		title = xasprintf("Analysis of %s", subjects->traces[0].name);
	report = report_new(title);
	free(title);
	return report;
}

static int describe_subject(const struct cli_args *args, const struct subjects *subjects, int index,
			    struct budget *budget, struct report *report)
{
	struct trace_options options = {
		.device = subjects->devices[index],
		.progress = !cli_flag(args, "quiet"),
	};
	struct stats *stats = stats_gather(files_of(subjects, index), &options, budget);

	if (!stats)
		return CLI_EXIT_FAILURE;
	if (subjects->count > 1)
		report_side(report, index ? "compared_with" : NULL,
			    subjects->nr_traces > 1 ? label_of(subjects, index) : options.device);
	stats_describe(stats, files_of(subjects, index)->name, report);
	free(stats);
	return 0;
}

static int analyze(const struct cli_args *args, const struct subjects *subjects)
{
	struct budget budget = { .limit = BUDGET_DEFAULT };
	struct report *report = new_report(subjects);
	int status = cli_size(args, "memory-limit", total_ram_bytes(), &budget.limit);

	for (int i = 0; !status && i < subjects->count; i++)
		status = describe_subject(args, subjects, i, &budget, report);
	if (!status)
		status = report_emit(report, cli_flag(args, "json"), cli_value(args, "html"));
	report_free(report);
	return status;
}

static int run(const struct cli_args *args)
{
	struct subjects subjects = {};
	int status = report_check_html_path(cli_value(args, "html"));

	if (!status)
		status = choose_subjects(args, &subjects);
	if (!status)
		status = analyze(args, &subjects);
	for (int i = 0; i < subjects.nr_traces; i++)
		trace_files_free(&subjects.traces[i]);
	return status;
}

static const struct cli_option options[] = {
	{ .name = "json", .help = "print JSON" },
	{ .name = "html", .arg = "FILE", .help = "also write a page with plots" },
	{ .name = "device",
	  .arg = "MAJOR,MINOR",
	  .help = "read only this device; give it twice to compare two",
	  .repeats = true },
	{ .name = "merge", .help = "take all the files as one trace" },
	{ .name = "memory-limit", .arg = "SIZE", .help = "for following blocks (default 1G)" },
	{ .name = "quiet", .letter = 'q', .help = "show no progress" },
	{},
};

static const struct cli_command analyze_command = {
	.name = "analyze",
	.group = CLI_GROUP_DECIDE,
	.summary = "say what a disk is doing, from a block trace",
	.usage = "[OPTION]... TRACE [TRACE]",
	.description =
		"A TRACE is binary blktrace (any member of a per-CPU set, its base name or its\n"
		"folder), the text of blkparse, ftrace, \"trace-cmd report\" or \"perf script\",\n"
		"MSR Cambridge CSV or a blkreplay load, gzipped or not.\n"
		"- is standard input. Two traces are compared side by side.\n",
	.examples = "blktrace -d /dev/sdb -w 300 && ramcachectl analyze sdb\n"
		    "ramcachectl analyze --html change.html before/sdb after/sdb\n",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_UNLIMITED,
	.run = run,
};

CLI_REGISTER(analyze_command);
