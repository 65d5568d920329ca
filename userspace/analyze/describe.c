// SPDX-License-Identifier: GPL-2.0
/* The report of "analyze". What a trace cannot tell is NAN here, never zero. */
#include <math.h>

#include "cli.h"
#include "stats.h"
#include "trace/notes.h"

#define PLOT_POINTS 300
#define TEXT_POINTS 12

static double known_if(bool known, double value)
{
	return known ? value : NAN;
}

static double share(uint64_t part, uint64_t whole)
{
	return whole ? (double)part / (double)whole : NAN;
}

static double to_ms(double ns)
{
	return ns / TRACE_NS_PER_MS;
}

static double duration_s(const struct stats *stats)
{
	return known_if(stats_has_times(stats), (double)stats->totals.duration_ns / TRACE_NS_PER_S);
}

static void describe_devices(const struct trace_summary *summary, struct report *report)
{
	static const struct report_column columns[] = {
		{ "device", "Device", REPORT_TEXT },
		{ "reads", "Reads", REPORT_COUNT },
		{ "read_bytes", "Read", REPORT_BYTES },
		{ "writes", "Writes", REPORT_COUNT },
		{ "write_bytes", "Written", REPORT_BYTES },
		{ "included", "In this report", REPORT_BOOL },
		{},
	};
	unsigned int active = 0, included = 0;
	struct report_table *table;

	for (unsigned int i = 0; i < summary->nr_devices; i++)
		active += summary->devices[i].basis != TRACE_BY_NOTHING;
	table = report_table(report, "devices", active > 1 ? "Devices" : NULL, columns);
	for (unsigned int i = 0; i < summary->nr_devices; i++) {
		const struct trace_device *device = &summary->devices[i];

		if (device->basis == TRACE_BY_NOTHING)
			continue;
		report_cell_text(table, device->name);
		for (int op = TRACE_READ; op <= TRACE_WRITE; op++) {
			report_cell(table, (double)device->requests[op]);
			report_cell(table, (double)device->bytes[op]);
		}
		report_cell(table, !device->left_out);
		included += !device->left_out;
	}
	if (included > 1)
		report_note(report,
			    "These %u devices are added together. Choose one with --device.",
			    included);
	if (included > 1 && summary->can_show_flushes && !summary->has_remaps)
		report_note(
			report,
			"The trace has no remap events. If one of its devices lies on another, the same requests count twice.");
}

static void put_count(struct report *report, const char *key, const char *label, uint64_t count)
{
	report_figure(report, key, label, REPORT_COUNT, (double)count);
}

static void put_bytes(struct report *report, const char *key, const char *label, uint64_t bytes)
{
	report_figure(report, key, label, REPORT_BYTES, (double)bytes);
}

static double distinct_bytes(const struct stats *stats, enum trace_op op)
{
	return known_if(stats_has_offsets(stats),
			(double)(stats->blocks_touched[op] << TRACE_BLOCK_SHIFT));
}

static void describe_requests(const struct stats *stats, const char *name, struct report *report)
{
	const struct trace_totals *totals = &stats->totals;

	report_section(report, "Requests");
	report_text(report, "trace", NULL, name);
	report_text(report, "format", "Format", stats->summary.format);
	put_count(report, "files", "Files", stats->summary.nr_files);
	put_count(report, "events", "Events", stats->summary.events);
	report_figure(report, "duration_s", "Duration", REPORT_SECONDS, duration_s(stats));
	put_count(report, "reads", "Reads", totals->requests[TRACE_READ]);
	put_bytes(report, "read_bytes", "Bytes read", totals->bytes[TRACE_READ]);
	report_figure(report, "distinct_read_bytes", "Distinct blocks read", REPORT_BYTES,
		      distinct_bytes(stats, TRACE_READ));
	put_count(report, "writes", "Writes", totals->requests[TRACE_WRITE]);
	put_bytes(report, "write_bytes", "Bytes written", totals->bytes[TRACE_WRITE]);
	report_figure(report, "distinct_write_bytes", "Distinct blocks written", REPORT_BYTES,
		      distinct_bytes(stats, TRACE_WRITE));
	put_count(report, "discards", "Discards", totals->requests[TRACE_DISCARD]);
	put_bytes(report, "discard_bytes", NULL, totals->bytes[TRACE_DISCARD]);
	put_count(report, "failed_requests", "Failed requests", totals->failed);
	describe_devices(&stats->summary, report);
}

#define LATENCY_KEYS(name)                                                                       \
	{                                                                                        \
		name ".mean_ms", name ".deviation_ms", name ".p50_ms", name ".p90_ms",           \
			name ".p99_ms", name ".p999_ms", name ".max_ms", name ".service_mean_ms" \
	}

static void describe_latency(const struct stats *stats, enum trace_op op, struct report *report)
{
	static const char *const labels[] = {
		"Mean",
		"Deviation",
		"Median",
		"90th percentile",
		"99th percentile",
		"99.9th percentile",
		"Worst",
		"Mean in the device alone",
	};
	static const char *const keys[][ARRAY_SIZE(labels)] = {
		[TRACE_READ] = LATENCY_KEYS("read_latency"),
		[TRACE_WRITE] = LATENCY_KEYS("write_latency"),
	};
	const struct histogram *latency = &stats->totals.latency_ns[op];
	const double values[] = {
		histogram_mean(latency),
		histogram_deviation(latency),
		histogram_percentile(latency, 50),
		histogram_percentile(latency, 90),
		histogram_percentile(latency, 99),
		histogram_percentile(latency, 99.9),
		histogram_max(latency),
		histogram_mean(&stats->totals.service_ns[op]),
	};

	report_section(report, op == TRACE_READ ? "Read latency" : "Write latency");
	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		report_figure(report, keys[op][i], labels[i], REPORT_MS, to_ms(values[i]));
}

static void plot_latency(const struct stats *stats, enum trace_op op, struct report *report)
{
	static const struct report_column columns[] = {
		{ .label = "Percentile", .unit = REPORT_NUMBER },
		{ .label = "Latency", .unit = REPORT_MS },
		{},
	};
	static const struct report_plot plot = { .title = "Latency by percentile",
						 .y = REPORT_COLUMN(1),
						 .by_row = true };
	static const double percents[] = { 10, 25, 50, 75, 90, 95, 99, 99.9, 100 };
	const struct histogram *latency = &stats->totals.latency_ns[op];
	struct report_table *table = report_table(report, NULL, NULL, columns);

	report_plot(table, &plot);
	for (size_t i = 0; latency->count && i < ARRAY_SIZE(percents); i++) {
		report_cell(table, percents[i]);
		report_cell(table, to_ms(histogram_percentile(latency, percents[i])));
	}
}

static void describe_stalls(const struct stats *stats, struct report *report)
{
	const struct histogram *stalled = &stats->stalled_ns, *others = &stats->unhindered_ns;
	bool known = stats_has_depth(stats);

	report_section(report, "Reads stalled behind writes");
	report_figure(report, "stalled_reads.count", "Arrived while writes were in flight",
		      REPORT_COUNT, known_if(known, (double)stalled->count));
	report_figure(report, "stalled_reads.share", "Share of reads", REPORT_SHARE,
		      known_if(known, share(stalled->count, stalled->count + others->count)));
	report_figure(report, "stalled_reads.mean_ms", "Their mean latency", REPORT_MS,
		      known_if(known, to_ms(histogram_mean(stalled))));
	report_figure(report, "stalled_reads.max_ms", "Their worst", REPORT_MS,
		      known_if(known, to_ms(histogram_max(stalled))));
	report_figure(report, "stalled_reads.others_mean_ms", "Mean latency of the other reads",
		      REPORT_MS, known_if(known, to_ms(histogram_mean(others))));
}

static struct report_table *tabulate_time(const struct stats *stats, const char *key,
					  const char *label, size_t most, struct report *report)
{
	static const struct report_column columns[] = {
		{ "time_s", "Time", REPORT_SECONDS },
		{ "depth", "Depth", REPORT_NUMBER },
		{ "average_10s", "10 s average", REPORT_NUMBER },
		{ "max_depth", "Peak", REPORT_COUNT },
		{ "read_bytes_per_s", "Read", REPORT_BYTES_PER_S },
		{ "write_bytes_per_s", "Written", REPORT_BYTES_PER_S },
		{},
	};
	struct report_table *table = report_table(report, key, label, columns);
	struct timeline_point points[PLOT_POINTS];
	size_t count = stats_has_times(stats) ? timeline_points(&stats->timeline, points, most) : 0;

	for (size_t i = 0; i < count; i++) {
		report_cell(table, points[i].end_s);
		report_cell(table, known_if(stats_has_depth(stats), points[i].mean_depth));
		report_cell(table, known_if(stats_has_depth(stats), points[i].average_10s));
		report_cell(table, known_if(stats_has_depth(stats), points[i].peak_depth));
		report_cell(table, points[i].bytes_per_s[TRACE_READ]);
		report_cell(table, points[i].bytes_per_s[TRACE_WRITE]);
	}
	return table;
}

static void describe_depth(const struct stats *stats, struct report *report)
{
	static const struct report_plot depth_plot = {
		.title = "Queue depth against its 10 s average",
		.y = REPORT_COLUMN(1) | REPORT_COLUMN(2),
	};
	static const struct report_plot rate_plot = {
		.title = "Throughput",
		.y = REPORT_COLUMN(4) | REPORT_COLUMN(5),
	};
	const struct timeline *timeline = &stats->timeline;
	struct timeline_point whole = { .mean_depth = NAN };
	bool known = stats_has_depth(stats);
	struct report_table *table;

	timeline_points(timeline, &whole, 1);
	report_section(report, "Queue depth and throughput");
	report_figure(report, "queue_depth.mean", "Mean depth", REPORT_NUMBER,
		      known_if(known, whole.mean_depth));
	report_figure(report, "queue_depth.max", "Peak depth", REPORT_COUNT,
		      known_if(known, (double)timeline->peak_depth));
	report_figure(report, "queue_depth.busy_share", "Time with a request in flight",
		      REPORT_SHARE, known_if(known, share(timeline->busy_ns, timeline->now_ns)));
	table = tabulate_time(stats, "timeline", NULL, PLOT_POINTS, report);
	report_plot(table, &rate_plot);
	if (known)
		report_plot(table, &depth_plot);
	tabulate_time(stats, NULL, "Over time", TEXT_POINTS, report);
}

static void describe_bursts(const struct stats *stats, struct report *report)
{
	static const struct report_column columns[] = {
		{ "below_bytes", "Size below", REPORT_BYTES },
		{ "count", "Bursts", REPORT_COUNT },
		{},
	};
	static const struct report_plot plot = { .title = "Bursts by size",
						 .kind = REPORT_BARS,
						 .y = REPORT_COLUMN(1) };
	const struct histogram *bursts = &stats->burst_bytes;
	bool known = stats_has_times(stats);
	struct report_table *table;

	report_section(report, "Write bursts");
	report_figure(report, "write_bursts.count", "Bursts", REPORT_COUNT,
		      known_if(known, (double)bursts->count));
	report_figure(report, "write_bursts.mean_bytes", "Mean", REPORT_BYTES,
		      known_if(known, histogram_mean(bursts)));
	report_figure(report, "write_bursts.p50_bytes", "Median", REPORT_BYTES,
		      known_if(known, histogram_percentile(bursts, 50)));
	report_figure(report, "write_bursts.p99_bytes", "99th percentile", REPORT_BYTES,
		      known_if(known, histogram_percentile(bursts, 99)));
	report_figure(report, "write_bursts.max_bytes", "Largest", REPORT_BYTES,
		      known_if(known, histogram_max(bursts)));

	table = report_table(report, "write_bursts.sizes", NULL, columns);
	report_plot(table, &plot);
	for (uint64_t low = 0, high = 2ULL << TRACE_BLOCK_SHIFT;
	     known && bursts->count && low <= bursts->max && high; low = high, high *= 2) {
		report_cell(table, (double)high);
		report_cell(table, (double)histogram_between(bursts, low, high));
	}
}

static void describe_flushes(const struct stats *stats, struct report *report)
{
	const struct trace_totals *totals = &stats->totals;
	bool known = stats->summary.can_show_flushes;

	report_section(report, "Flushes");
	put_count(report, "flushes", "Flushes", totals->flushes);
	report_figure(report, "flushes_per_s", "Each second", REPORT_NUMBER,
		      known_if(known, (double)totals->flushes / duration_s(stats)));
	report_figure(report, "flush_interval_p50_ms", "Median time between them", REPORT_MS,
		      to_ms(histogram_percentile(&stats->flush_interval_ns, 50)));
	report_figure(report, "flush_latency.mean_ms", "Mean latency", REPORT_MS,
		      to_ms(histogram_mean(&totals->latency_ns[TRACE_FLUSH])));
	report_figure(report, "flush_latency.max_ms", "Worst", REPORT_MS,
		      to_ms(histogram_max(&totals->latency_ns[TRACE_FLUSH])));
	put_count(report, "fua_writes", "FUA writes", totals->fua_writes);
}

static void describe_patterns(const struct stats *stats, struct report *report)
{
	static const struct {
		const char *key, *label;
		enum trace_op op;
		enum pattern_kind kind;
	} shares[] = {
		{ "read_pattern.sequential_share", "Sequential reads", TRACE_READ,
		  PATTERN_SEQUENTIAL },
		{ "read_pattern.strided_share", "Strided reads", TRACE_READ, PATTERN_STRIDED },
		{ "read_pattern.random_share", "Random reads", TRACE_READ, PATTERN_RANDOM },
		{ "write_pattern.sequential_share", "Sequential writes", TRACE_WRITE,
		  PATTERN_SEQUENTIAL },
		{ "write_pattern.strided_share", "Strided writes", TRACE_WRITE, PATTERN_STRIDED },
		{ "write_pattern.random_share", "Random writes", TRACE_WRITE, PATTERN_RANDOM },
	};

	report_section(report, "Access pattern");
	for (size_t i = 0; i < ARRAY_SIZE(shares); i++) {
		const struct pattern *pattern = &stats->patterns[shares[i].op];

		report_figure(report, shares[i].key, shares[i].label, REPORT_SHARE,
			      known_if(stats_has_offsets(stats),
				       share(pattern->requests[shares[i].kind], pattern->serial)));
	}
}

static void describe_overwrites(const struct stats *stats, struct report *report)
{
	static const struct report_column columns[] = {
		{ "delay_s", "Delay", REPORT_SECONDS },
		{ "overwritten_share", "Writes overwritten", REPORT_SHARE },
		{ "ram_bytes", "Dirty RAM needed", REPORT_BYTES },
		{},
	};
	static const struct report_plot plots[] = {
		{ .title = "Share of writes overwritten", .y = REPORT_COLUMN(1), .by_row = true },
		{ .title = "RAM needed", .y = REPORT_COLUMN(2), .by_row = true },
	};
	const struct overwrite *overwrite = &stats->overwrite;
	bool known = stats_has_times(stats) && stats_has_offsets(stats) && overwrite->sectors;
	struct report_table *table;

	report_section(report, "What delaying writes would save");
	report_figure(report, "overwritten_before_flush_share", "Overwritten before the next flush",
		      REPORT_SHARE,
		      known_if(known && stats->totals.flushes,
			       share(overwrite->saved_before_flush, overwrite->sectors)));
	table = report_table(report, "delay_curve", "If flushes did not empty the cache", columns);
	report_plot(table, &plots[0]);
	report_plot(table, &plots[1]);
	for (int i = 0; known && i < OVERWRITE_DELAYS; i++) {
		const struct overwrite_delay *delay = &overwrite->delays[i];

		report_cell(table, delay->delay_ms / 1e3);
		report_cell(table, share(delay->saved_sectors, overwrite->sectors));
		report_cell(table, (double)(delay->peak_blocks << TRACE_BLOCK_SHIFT));
	}
	if (known && duration_s(stats) < overwrite->delays[OVERWRITE_DELAYS - 1].delay_ms / 1e3)
		report_note(report,
			    "The trace lasts %s, and cannot show what a longer delay would do.",
			    human_duration(duration_s(stats)).text);
}

void stats_describe(const struct stats *stats, const char *name, struct report *report)
{
	stats_add_findings(stats, report);
	describe_requests(stats, name, report);
	for (int op = TRACE_READ; op <= TRACE_WRITE; op++) {
		describe_latency(stats, op, report);
		plot_latency(stats, op, report);
	}
	describe_stalls(stats, report);
	describe_depth(stats, report);
	describe_bursts(stats, report);
	describe_flushes(stats, report);
	describe_patterns(stats, report);
	describe_overwrites(stats, report);
	trace_add_notes(report, &stats->summary, &stats->totals);
}
