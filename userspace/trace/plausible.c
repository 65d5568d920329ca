// SPDX-License-Identifier: GPL-2.0
#include "plausible.h"
#include "cli/errors.h"
#include "cli/units.h"

#define NS_PER_DAY (86400 * TRACE_NS_PER_S)
/* Nobody traces an idle disk for this long. */
#define LONGEST_PAUSE_NS (30 * NS_PER_DAY)
/* Several times what a server full of NVMe disks can do. */
#define MOST_REQUESTS_PER_S 1e8
#define MOST_BYTES_PER_S 1e12
/* Fewer may be submitted in one instant. */
#define REQUESTS_FOR_A_RATE 1000

int plausible_add(struct plausible *seen, const struct trace_request *request,
		  struct trace_summary *summary, const char *name)
{
	uint64_t pause_ns = request->time_ns - seen->last_ns;

	if (pause_ns > LONGEST_PAUSE_NS && !summary->rounded_times)
		return cli_error(
			"the timestamps in %s cannot be right: they jump by %s days after request %s. If it holds several recordings, read each by itself",
			name, human_count(pause_ns / NS_PER_DAY).text,
			human_count(seen->requests).text);
	if (pause_ns > summary->longest_pause_ns)
		summary->longest_pause_ns = pause_ns;
	seen->last_ns = request->time_ns;
	seen->requests++;
	seen->bytes += request->bytes;
	return 0;
}

int plausible_finish(const struct plausible *seen, const struct trace_summary *summary,
		     const char *name)
{
	double seconds = (double)seen->last_ns / TRACE_NS_PER_S;

	/* The kernel's own formats leave no doubt about units, and can show terabytes zeroed. */
	if (summary->can_show_flushes || summary->rounded_times ||
	    seen->requests < REQUESTS_FOR_A_RATE || !seen->last_ns)
		return 0;
	if ((double)seen->requests / seconds <= MOST_REQUESTS_PER_S &&
	    (double)seen->bytes / seconds <= MOST_BYTES_PER_S)
		return 0;
	return cli_error(
		"%s cannot be right: read as %s, it has %s requests and %s in %s. Check the units of its times and lengths",
		name, summary->format, human_count(seen->requests).text,
		human_size(seen->bytes).text, human_duration(seconds).text);
}
