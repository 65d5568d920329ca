/* SPDX-License-Identifier: GPL-2.0 */
/* Tells the reader of a report what was skipped in a trace, and what it cannot show. */
#ifndef RAMCACHECTL_TRACE_NOTES_H
#define RAMCACHECTL_TRACE_NOTES_H

#include "report/report.h"
#include "totals.h"

void trace_add_notes(struct report *report, const struct trace_summary *summary,
		     const struct trace_totals *totals);

#endif
