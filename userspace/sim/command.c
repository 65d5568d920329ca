// SPDX-License-Identifier: GPL-2.0
/* ramcachectl simulate: would the cache help? */
#include <stdlib.h>
#include <string.h>

#include "choices.h"
#include "fit.h"

struct request {
	struct sweep_choices choices;
	struct budget budget;
	uint64_t disk_bytes, log_bytes, dirty_percent;
	double flush_interval_s, round_trip_s;
};

static const struct disk_model *named_disk(const struct cli_args *args)
{
	return disk_model_named(cli_value(args, "disk") ?: "auto");
}

static int read_options(const struct cli_args *args, struct request *request)
{
	if (read_choices(args, &request->choices) ||
	    cli_size(args, "memory-limit", total_ram_bytes(), &request->budget.limit) ||
	    cli_size(args, "disk-size", 0, &request->disk_bytes) ||
	    cli_size(args, "log-size", 0, &request->log_bytes) ||
	    cli_number(args, "dirty-limit", 1, 100, &request->dirty_percent) ||
	    cli_duration(args, "flush-interval", &request->flush_interval_s) ||
	    cli_duration(args, "round-trip", &request->round_trip_s))
		return CLI_EXIT_USAGE;
	if (cli_value(args, "log-size") &&
	    (request->log_bytes < SIM_SMALLEST_LOG || request->log_bytes > SIM_LARGEST_LOG))
		return cli_usage_error("--log-size must be between 1M and 1T");
	if (request->round_trip_s > 1)
		return cli_usage_error("--round-trip must be at most a second");
	if (cli_value(args, "round-trip") && !named_disk(args))
		return cli_usage_error("--round-trip needs --disk to name a model");
	return report_check_html_path(cli_value(args, "html"));
}

static void choose_machine(const struct cli_args *args, const struct request *request,
			   struct sweep *sweep)
{
	const struct disk_model *named = named_disk(args);
	uint64_t reach = sweep->workload->end_sector << TRACE_SECTOR_SHIFT;
	uint64_t bytes = request->disk_bytes ?: disk_models->bytes;
	struct sim_machine *machine = &sweep->machine;

	if (bytes < reach)
		bytes = reach;
	sweep->fitted = !named && fit_is_possible(sweep->workload);
	sweep->guessed = !named && !sweep->fitted;
	if (sweep->fitted)
		machine->origin = fit_disk(sweep->workload, bytes);
	else
		machine->origin = *(named ?: disk_model_named("hdd"));
	machine->origin.bytes = bytes;
	machine->origin.round_trip_ns += (uint64_t)(request->round_trip_s * TRACE_NS_PER_S);
	machine->log_device = *disk_model_named(cli_value(args, "log-disk") ?: "ssd");
	machine->log_bytes = request->log_bytes;
	machine->dirty_percent = request->dirty_percent;
}

static int publish(const struct cli_args *args, const struct sweep *sweep, const char *name)
{
	char *title = xasprintf("Would a cache help %s?", name);
	struct report *report = report_new(title);
	int status;

	report_text(report, "trace", NULL, name);
	sweep_advise(sweep, cli_value(args, "origin"), report);
	sweep_describe(sweep, report);
	status = report_emit(report, cli_flag(args, "json"), cli_value(args, "html"));
	report_free(report);
	free(title);
	return status;
}

static int simulate(const struct cli_args *args, struct request *request,
		    const struct trace_files *files)
{
	struct trace_options options = {
		.device = cli_value(args, "device"),
		.progress = !cli_flag(args, "quiet"),
	};
	struct workload *workload =
		workload_load(files, &options,
			      (uint64_t)(request->flush_interval_s * TRACE_NS_PER_S),
			      &request->budget);
	struct sweep sweep = { .workload = workload, .show_progress = options.progress };
	int status;

	if (!workload)
		return CLI_EXIT_FAILURE;
	choose_machine(args, request, &sweep);
	status = sweep_run(&sweep, &request->choices);
	if (!status)
		status = publish(args, &sweep, files->name);
	workload_free(workload);
	return status;
}

static int run(const struct cli_args *args)
{
	struct request request = {
		.budget.limit = BUDGET_DEFAULT,
		.dirty_percent = SIM_DEFAULT_DIRTY_PERCENT,
	};
	struct trace_files files = {};
	int status = read_options(args, &request);

	for (int i = 0; !status && i < args->argc; i++)
		status = trace_files_add(&files, args->argv[i]);
	if (!status)
		status = simulate(args, &request, &files);
	trace_files_free(&files);
	return status;
}

static const struct cli_option options[] = {
	{ .name = "json", .help = "print JSON" },
	{ .name = "html", .arg = "FILE", .help = "also write a page with plots" },
	{ .name = "cache",
	  .letter = 'c',
	  .arg = "SIZE,...",
	  .help = "sizes to try (default 64M up to 16G)",
	  .repeats = true },
	{ .name = "max-age",
	  .arg = "TIME,...",
	  .help = "delays to try (default auto,1,5,30,300)",
	  .repeats = true },
	{ .name = "durability",
	  .arg = "MODE,...",
	  .help = "of strict, ordered and unsafe (default all)",
	  .repeats = true },
	{ .name = "log",
	  .arg = "KIND,...",
	  .help = "of none, internal and device (default all)",
	  .repeats = true },
	{ .name = "log-size", .arg = "SIZE", .help = "default: the cache's size" },
	{ .name = "log-disk",
	  .arg = "MODEL",
	  .choices = DISK_MODEL_NAMES,
	  .help = "the log device (default ssd)" },
	{ .name = "dirty-limit", .arg = "PERCENT", .help = "default 25" },
	{ .name = "disk",
	  .arg = "MODEL",
	  .choices = "auto|" DISK_MODEL_NAMES,
	  .help = "the origin (default: fit one to the trace)" },
	{ .name = "disk-size", .arg = "SIZE", .help = "sets the length of seeks (default 1 TB)" },
	{ .name = "round-trip",
	  .arg = "TIME",
	  .help = "add this to each request to a named --disk" },
	{ .name = "flush-interval", .arg = "TIME", .help = "add the flushes that a trace lacks" },
	{ .name = "device",
	  .arg = "MAJOR,MINOR",
	  .help = "of several in the trace (default: the busiest)" },
	{ .name = "origin",
	  .arg = "DEVICE",
	  .help = "the disk to name in the recommended command" },
	{ .name = "memory-limit", .arg = "SIZE", .help = "for requests and blocks (default 1G)" },
	{ .name = "quiet", .letter = 'q', .help = "show no progress" },
	{},
};

static const struct cli_command simulate_command = {
	.name = "simulate",
	.group = CLI_GROUP_DECIDE,
	.summary = "replay a block trace through the cache, and recommend settings",
	.usage = "[OPTION]... TRACE...",
	.description =
		"Replays a trace of the bare disk through the module's own code and a model\n"
		"of the disk. It reads what 'analyze' reads; all the files form one trace.\n",
	.examples = "blktrace -d /dev/sdb -w 600 && ramcachectl simulate --origin /dev/sdb sdb\n"
		    "ramcachectl simulate --cache 2G,8G --durability ordered --html sdb.html sdb\n",
	.options = options,
	.min_operands = 1,
	.max_operands = CLI_UNLIMITED,
	.run = run,
};

CLI_REGISTER(simulate_command);
