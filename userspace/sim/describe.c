// SPDX-License-Identifier: GPL-2.0
/* The figures behind the verdict of "simulate". */
#include <math.h>
#include <stdlib.h>

#include "cli.h"
#include "sweep.h"
#include "trace/notes.h"

/* In the order in which add_run() fills them. */
static const struct report_column run_columns[] = {
	{ "durability", NULL, REPORT_TEXT },
	{ "log", NULL, REPORT_TEXT },
	{ "cache_bytes", NULL, REPORT_BYTES },
	{ "max_age_s", NULL, REPORT_SECONDS },
	{ "wait_s", NULL, REPORT_SECONDS },
	{ "saved_s", NULL, REPORT_SECONDS },
	{ "saved_share", NULL, REPORT_SHARE },
	{ "origin_busy_s", NULL, REPORT_SECONDS },
	{ "read_mean_ms", NULL, REPORT_MS },
	{ "read_p99_ms", NULL, REPORT_MS },
	{ "write_mean_ms", NULL, REPORT_MS },
	{ "flush_mean_ms", NULL, REPORT_MS },
	{ "hit_rate", NULL, REPORT_SHARE },
	{ "origin_read_bytes", NULL, REPORT_BYTES },
	{ "origin_write_bytes", NULL, REPORT_BYTES },
	{ "logged_bytes", NULL, REPORT_BYTES },
	{ "dirty_peak_bytes", NULL, REPORT_BYTES },
	{ "at_risk_peak_bytes", NULL, REPORT_BYTES },
	{},
};

static bool is_bare(const struct sweep_run *run)
{
	return !run->settings.cache_bytes;
}

static double fixed_age_s(const struct sweep_run *run)
{
	return is_bare(run) || run->settings.max_age_s == SIM_AUTO_AGE ?
		       NAN :
		       (double)run->settings.max_age_s;
}

static double hit_rate(const struct sweep_run *run)
{
	uint64_t reads = run->result.read_hits + run->result.read_misses;

	return reads ? (double)run->result.read_hits / (double)reads : NAN;
}

static void add_run(struct report_table *table, const struct sweep_run *run)
{
	const struct sim_result *result = &run->result;
	const double figures[] = {
		(double)run->settings.cache_bytes,
		fixed_age_s(run),
		result->wait_s,
		run->saved_s,
		run->saved_share,
		result->busy_s,
		result->read_mean_ms,
		result->read_p99_ms,
		result->write_mean_ms,
		result->flush_mean_ms,
		hit_rate(run),
		(double)result->origin_read_bytes,
		(double)result->origin_write_bytes,
		(double)result->logged_bytes,
		(double)result->dirty_peak_bytes,
		(double)result->at_risk_peak_bytes,
	};

	report_cell_text(table,
			 is_bare(run) ? NULL : sim_durability_names[run->settings.durability]);
	report_cell_text(table, is_bare(run) ? NULL : sim_log_names[run->settings.log]);
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
		report_cell(table, figures[i]);
}

static void describe_for_programs(const struct sweep *sweep, struct report *report)
{
	struct report_table *runs;

	add_run(report_record(report, "bare", run_columns), &sweep->bare);
	add_run(report_record(report, "best", run_columns), sweep->best);
	runs = report_table(report, "runs", NULL, run_columns);
	for (unsigned int i = 0; i < sweep->nr_runs; i++)
		add_run(runs, &sweep->runs[i]);
}

static char *value_on(enum sweep_axis axis, const struct sweep_run *run)
{
	const struct sim_settings *settings = &run->settings;

	if (is_bare(run))
		return xstrdup("bare");
	if (axis == SWEEP_SIZE)
		return xstrdup(human_size(settings->cache_bytes).text);
	if (axis == SWEEP_AGE)
		return settings->max_age_s == SIM_AUTO_AGE ? xstrdup("auto") :
							     xasprintf("%u s", settings->max_age_s);
	return xasprintf("%s%s%s", sim_durability_names[settings->durability],
			 settings->log ? " " : "",
			 settings->log ? sim_log_names[settings->log] : "");
}

static void add_row(struct report_table *table, enum sweep_axis axis, const struct sweep_run *run)
{
	char *value = value_on(axis, run);

	report_cell_text(table, value);
	report_cell(table, run->saved_share);
	report_cell(table, run->result.read_mean_ms);
	report_cell(table, hit_rate(run));
	report_cell(table, run->result.flush_mean_ms);
	report_cell(table, (double)sweep_disk_write_bytes(run));
	report_cell(table, is_bare(run) ? NAN : (double)run->result.at_risk_peak_bytes);
	free(value);
}

/* What the rows of one table have in common. */
static char *caption_of(enum sweep_axis axis, const struct sweep_run *run)
{
	static const char *const names[] = { "mode", "cache", "max_age" };
	enum sweep_axis first = !axis, second = axis == SWEEP_AGE ? SWEEP_SIZE : SWEEP_AGE;
	char *one = value_on(first, run), *other = value_on(second, run);
	char *caption = xasprintf("With %s %s, %s %s", names[first], one, names[second], other);

	free(one);
	free(other);
	return caption;
}

#define AXIS_COLUMNS(name)                                                                 \
	{                                                                                  \
		{ NULL, name, REPORT_TEXT }, { NULL, "Saved", REPORT_SHARE },              \
			{ NULL, "Read", REPORT_MS }, { NULL, "Hits", REPORT_SHARE },       \
			{ NULL, "Flush", REPORT_MS }, { NULL, "To origin", REPORT_BYTES }, \
			{ NULL, "At risk", REPORT_BYTES }, {},                             \
	}

static void describe_axis(const struct sweep *sweep, enum sweep_axis axis, struct report *report)
{
	static const char *const titles[] = { "Durability and log", "Cache size", "Delay" };
	static const struct report_column columns[][8] = {
		AXIS_COLUMNS("Mode"),
		AXIS_COLUMNS("Cache"),
		AXIS_COLUMNS("max_age"),
	};
	static const struct report_plot plots[] = {
		{ .title = "Share of the waiting saved",
		  .kind = REPORT_BARS,
		  .y = REPORT_COLUMN(1) },
		{ .title = "Bytes written to the origin",
		  .kind = REPORT_BARS,
		  .y = REPORT_COLUMN(5) },
	};
	char *caption = caption_of(axis, sweep->axes[axis][0]);
	struct report_table *table;

	report_section(report, titles[axis]);
	table = report_table(report, NULL, caption, columns[axis]);
	report_plot(table, &plots[0]);
	report_plot(table, &plots[1]);
	add_row(table, axis, &sweep->bare);
	for (const struct sweep_run *const *row = sweep->axes[axis]; *row; row++)
		add_row(table, axis, *row);
	free(caption);
}

static void describe_disk(const struct sweep *sweep, struct report *report)
{
	const struct trace_totals *totals = &sweep->workload->totals;
	const struct disk_model *model = &sweep->machine.origin;
	const struct sim_result *bare = &sweep->bare.result;

	report_section(report, "The workload, and the model of its disk");
	report_text(report, "device", "Device", sweep->workload->device->name);
	report_figure(report, "duration_s", "Duration", REPORT_SECONDS,
		      (double)totals->duration_ns / TRACE_NS_PER_S);
	report_figure(report, "reads", "Reads", REPORT_COUNT, (double)totals->requests[TRACE_READ]);
	report_figure(report, "writes", "Writes", REPORT_COUNT,
		      (double)totals->requests[TRACE_WRITE]);
	report_figure(report, "read_bytes", NULL, REPORT_BYTES, (double)totals->bytes[TRACE_READ]);
	report_figure(report, "write_bytes", NULL, REPORT_BYTES,
		      (double)totals->bytes[TRACE_WRITE]);
	report_figure(report, "flushes", "Flushes", REPORT_COUNT, (double)totals->flushes);
	report_text(report, "disk.model", "Disk model", model->name);
	report_figure(report, "disk.fitted", "Fitted to the trace", REPORT_BOOL, sweep->fitted);
	report_figure(report, "disk.slowness", "Its times multiplied by", REPORT_NUMBER,
		      model->slowness);
	report_figure(report, "disk.round_trip_ms", "And added to each", REPORT_MS,
		      (double)model->round_trip_ns / TRACE_NS_PER_MS);
	report_figure(report, "disk.recorded_read_mean_ms", "Mean read, as recorded", REPORT_MS,
		      histogram_mean(&totals->latency_ns[TRACE_READ]) / TRACE_NS_PER_MS);
	report_figure(report, NULL, "Mean read, on the model", REPORT_MS, bare->read_mean_ms);
	report_figure(report, NULL, "Time spent waiting for it", REPORT_SECONDS, bare->wait_s);
	report_text(report, "disk.log_model", "Log device model", sweep->machine.log_device.name);
}

static void add_notes(const struct sweep *sweep, struct report *report)
{
	const struct workload *workload = sweep->workload;

	trace_add_notes(report, &workload->summary, &workload->totals);
	if (sweep->guessed)
		report_note(
			report,
			"With too few latencies to fit a model to, the disk is taken to be a spinning one. Name another with --disk.");
	if (workload->added_flushes)
		report_note(report, "Flushes added by --flush-interval: %s.",
			    human_count(workload->added_flushes).text);
	if (!workload->summary.can_show_flushes && workload->totals.requests[TRACE_WRITE])
		report_note(
			report,
			"This format does not say which writes are synchronous, so a program is taken to wait for every one.");
	report_note(
		report,
		"The cache starts empty. Saved is the share of the waiting; Read and Flush are means; To origin is the bytes written to that disk, an internal log included; At risk is the most that a power cut would have lost.");
}

void sweep_describe(const struct sweep *sweep, struct report *report)
{
	describe_for_programs(sweep, report);
	for (int axis = 0; axis < SWEEP_NR_AXES; axis++)
		describe_axis(sweep, axis, report);
	describe_disk(sweep, report);
	add_notes(sweep, report);
}
