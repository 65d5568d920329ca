/* SPDX-License-Identifier: GPL-2.0 */
/* The last defence against a misread trace: whether any disk could have done this. */
#ifndef RAMCACHECTL_TRACE_PLAUSIBLE_H
#define RAMCACHECTL_TRACE_PLAUSIBLE_H

#include "trace.h"

/* Starts zeroed. */
struct plausible {
	uint64_t requests, bytes;
	uint64_t last_ns;
};

/* These return 0, or CLI_EXIT_FAILURE after printing why. @name is the trace's. */
int plausible_add(struct plausible *seen, const struct trace_request *request,
		  struct trace_summary *summary, const char *name);
int plausible_finish(const struct plausible *seen, const struct trace_summary *summary,
		     const char *name);

#endif
