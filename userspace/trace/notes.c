// SPDX-License-Identifier: GPL-2.0
#include "notes.h"
#include "cli/units.h"

#define LONG_PAUSE_NS (3600 * TRACE_NS_PER_S)

static void note_count(struct report *report, const char *key, uint64_t count, const char *what)
{
	report_figure(report, key, NULL, REPORT_COUNT, (double)count);
	if (count)
		report_note(report, "%s: %s.", what, human_count(count).text);
}

static void note_skipped(struct report *report, const struct trace_summary *summary)
{
	note_count(report, "skipped.comment_lines", summary->comment_lines,
		   "Comment, heading and summary lines skipped");
	report_figure(report, "skipped.bad_lines", NULL, REPORT_COUNT, (double)summary->bad_lines);
	if (summary->bad_lines)
		report_note(report, "Lines skipped as unreadable: %s. The first is %s.",
			    human_count(summary->bad_lines).text, summary->first_bad_line);
	note_count(report, "skipped.bad_bytes", summary->bad_bytes, "Damaged bytes skipped");
	note_count(report, "skipped.cut_files", summary->cut_files,
		   "Files that are cut off, read up to their last whole record");
	note_count(
		report, "skipped.lost_events", summary->lost_events,
		"Events that the recorder lost, so that counts are too low (give it a larger buffer)");
	note_count(report, "skipped.no_data_events", summary->passthrough,
		   "Events skipped because they address no sector");
	note_count(report, "skipped.stray_timestamps", summary->stray_times,
		   "Stray timestamps, whose events were counted at a neighbour's time");
	note_count(
		report, "skipped.late_events", summary->late_events,
		"Events too far out of order to put back, counted late and with no latency (keep per-CPU files apart, or sort them with blkparse)");
	note_count(
		report, "skipped.rounded_timestamps", summary->rounded_times,
		"Timestamps that a spreadsheet has rounded, as in 1.28E+17, so that nothing can be told over time (use the original file)");
	note_count(
		report, "skipped.rounded_offsets", summary->rounded_offsets,
		"Offsets that a spreadsheet has rounded, so that distinct blocks, overwrites and patterns cannot be told (use the original file)");
}

static void note_device(struct report *report, const struct trace_device *device)
{
	if (device->left_out && device->below)
		report_note(
			report,
			"Device %s is left out: it lies below another in the trace, and would count the same requests again. Choose it with --device.",
			device->name);
	else if (device->left_out)
		report_note(report, "Device %s is left out. Choose it with --device.",
			    device->name);
	else if (device->basis == TRACE_BY_ISSUE)
		report_note(
			report,
			"Device %s has no queue events. Its requests are counted as issued, after merging, and their latency leaves out the wait in the scheduler.",
			device->name);
	else if (device->basis == TRACE_BY_COMPLETION)
		report_note(
			report,
			"Device %s has no queue or issue events. Its requests are counted as they complete, after merging.",
			device->name);
}

static void note_unknowns(struct report *report, const struct trace_summary *summary,
			  const struct trace_totals *totals)
{
	uint64_t requests = 0;

	for (int op = 0; op < TRACE_NR_OPS; op++)
		requests += totals->requests[op];
	report_figure(report, "requests_without_latency", NULL, REPORT_COUNT,
		      (double)totals->untimed);
	if (totals->untimed == requests)
		report_note(
			report,
			"The trace does not say how long requests took, so it cannot tell latency, queue depth or stalled reads.");
	else if (totals->untimed)
		report_note(
			report,
			"Requests with no timed completion, counted but left out of latency and queue depth: %s.",
			human_count(totals->untimed).text);
	if (!totals->flushes && totals->requests[TRACE_WRITE])
		report_note(
			report,
			"%s Without them a trace overstates what durability strict can absorb when it has no log.",
			summary->can_show_flushes ?
				"The trace shows no flushes: the disk may have no write cache, or they were masked out." :
				"This format does not record flushes.");
	if (!summary->rounded_times && summary->longest_pause_ns > LONG_PAUSE_NS &&
	    summary->longest_pause_ns > totals->duration_ns / 2)
		report_note(
			report,
			"Most of the trace is one pause of %s, which lowers every rate. If the clock was set, or recordings were joined, read the parts by themselves.",
			human_duration((double)summary->longest_pause_ns / TRACE_NS_PER_S).text);
	if (!totals->requests[TRACE_READ])
		report_note(report, "The trace has no reads.");
	if (!totals->requests[TRACE_WRITE])
		report_note(report, "The trace has no writes.");
}

void trace_add_notes(struct report *report, const struct trace_summary *summary,
		     const struct trace_totals *totals)
{
	report_section(report, "What was skipped, and what the trace cannot tell");
	note_skipped(report, summary);
	for (unsigned int i = 0; i < summary->nr_devices; i++)
		note_device(report, &summary->devices[i]);
	note_unknowns(report, summary, totals);
}
