/* SPDX-License-Identifier: GPL-2.0 */
/* The events of all of a trace's files, as one stream whose time never goes back. */
#ifndef RAMCACHECTL_TRACE_ORDER_H
#define RAMCACHECTL_TRACE_ORDER_H

#include "heap.h"
#include "stray.h"

struct order_file {
	struct stray_filter filter;
	struct trace_event next;
};

struct order {
	struct trace_summary *summary;
	struct order_file *files;
	size_t nr_files;
	struct heap waiting; /* the files that have a next event, by its time */
	struct trace_event *window;
	size_t capacity, count;
	size_t next, ready; /* window[next] to window[ready - 1] can be handed out */
	bool sorted;
	uint64_t now_ns; /* of the last event handed out */
};

/* Whether or not it succeeds, order_close() must follow. */
int order_open(struct order *order, const struct trace_files *files, struct trace_summary *summary);
void order_close(struct order *order);
/* Returns PARSE_EVENT, PARSE_END or PARSE_FAILED. */
enum parse_result order_next(struct order *order, struct trace_event *event);
/* The share of the files that has been read, or -1 if their size is unknown. */
double order_progress(const struct order *order);

#endif
