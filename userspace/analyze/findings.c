// SPDX-License-Identifier: GPL-2.0
/* The few sentences that open the report of "analyze". They say only what the trace can tell. */
#include <stdlib.h>

#include "cli.h"
#include "stats.h"

/* The delay that is quoted: as long as the page cache holds a write. */
#define QUOTED_DELAY_MS 30000

static struct human percent(uint64_t part, uint64_t whole)
{
	return human_percent((double)part, (double)whole);
}

static struct human mean_time(const struct histogram *latency_ns)
{
	return human_duration(histogram_mean(latency_ns) / TRACE_NS_PER_S);
}

static void put_requests(const struct trace_totals *totals, enum trace_op op, FILE *out)
{
	uint64_t count = totals->requests[op];

	fprintf(out, "%s %s%s", count ? human_count(count).text : "no",
		op == TRACE_READ ? "read" : "write", count == 1 ? "" : "s");
	if (count)
		fprintf(out, " (%s)", human_size(totals->bytes[op]).text);
}

static void put_load(const struct stats *stats, FILE *out)
{
	const struct trace_totals *totals = &stats->totals;

	fputs("The trace has ", out);
	put_requests(totals, TRACE_READ, out);
	fputs(" and ", out);
	put_requests(totals, TRACE_WRITE, out);
	if (stats_has_times(stats) && totals->duration_ns)
		fprintf(out, " in %s",
			human_duration((double)totals->duration_ns / TRACE_NS_PER_S).text);
	if (stats_has_depth(stats) && stats->timeline.now_ns)
		fprintf(out, ", with a request in flight for %s of that time",
			percent(stats->timeline.busy_ns, stats->timeline.now_ns).text);
	fputc('.', out);
}

static void put_latency(const struct stats *stats, FILE *out)
{
	const struct histogram *reads = &stats->totals.latency_ns[TRACE_READ];
	const struct histogram *writes = &stats->totals.latency_ns[TRACE_WRITE];
	const struct histogram *stalled = &stats->stalled_ns, *others = &stats->unhindered_ns;

	if (reads->count && writes->count)
		fprintf(out, " On average a read took %s and a write %s.", mean_time(reads).text,
			mean_time(writes).text);
	else if (reads->count || writes->count)
		fprintf(out, " On average a %s took %s.", reads->count ? "read" : "write",
			mean_time(reads->count ? reads : writes).text);
	if (!stats_has_depth(stats) || !stalled->count)
		return;
	fprintf(out, " %s of the reads arrived while writes were in flight",
		percent(stalled->count, stalled->count + others->count).text);
	if (others->count)
		fprintf(out, ", and took %s against %s for the rest", mean_time(stalled).text,
			mean_time(others).text);
	fputc('.', out);
}

static void put_overwrites(const struct stats *stats, FILE *out)
{
	const struct overwrite *overwrite = &stats->overwrite;
	const struct overwrite_delay *delay = overwrite->delays;

	while (delay->delay_ms < QUOTED_DELAY_MS)
		delay++;
	if (!delay->saved_sectors) {
		fprintf(out, " Nothing is overwritten within %u s.", delay->delay_ms / 1000);
		return;
	}
	fprintf(out,
		" Holding writes for %u s would save %s of the bytes written, with up to %s dirty",
		delay->delay_ms / 1000, percent(delay->saved_sectors, overwrite->sectors).text,
		human_size(delay->peak_blocks << TRACE_BLOCK_SHIFT).text);
	if (!stats->totals.flushes)
		fputs("; flushes could lower that, and the trace shows none", out);
	else if (overwrite->saved_before_flush < delay->saved_sectors)
		fprintf(out, "; but at most %s if every flush empties the cache",
			percent(overwrite->saved_before_flush, overwrite->sectors).text);
	fputc('.', out);
}

static void put_writes(const struct stats *stats, FILE *out)
{
	const struct pattern *pattern = &stats->patterns[TRACE_WRITE];

	if (!stats_has_offsets(stats) || !pattern->serial)
		return;
	fprintf(out, " %s of the writes are random.",
		percent(pattern->requests[PATTERN_RANDOM], pattern->serial).text);
	if (stats_has_times(stats))
		put_overwrites(stats, out);
}

void stats_add_findings(const struct stats *stats, struct report *report)
{
	const struct trace_summary *summary = &stats->summary;
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		exit(cli_error("out of memory"));
	put_load(stats, out);
	put_latency(stats, out);
	put_writes(stats, out);
	if (summary->bad_lines || summary->bad_bytes || summary->cut_files || summary->lost_events)
		fputs(" Part of the trace is damaged or missing: see the last section.", out);
	if (fclose(out))
		exit(cli_error("out of memory"));
	report_verdict(report, "findings", "%s", text);
	free(text);
}
