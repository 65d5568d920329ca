// SPDX-License-Identifier: GPL-2.0
/*
 * Per-CPU files are each in order, so merging them is nearly enough. But
 * "blktrace -o -" writes whole buffers of one CPU after another's, so the
 * merged events also pass through a window: it is filled, sorted if need be,
 * and its older half handed out.
 */
#include <stdlib.h>
#include <string.h>

#include "cli/errors.h"
#include "order.h"

/* Half of it spans one default buffer from each of 24 CPUs, at the least. */
#define WINDOW_EVENTS (512U << 10)
/* An event this near to its place is put there at once, which spares a sort. */
#define NEAR_EVENTS 32

static bool advance_file(struct order *order, struct order_file *file)
{
	enum parse_result result = stray_next(&file->filter, &file->next);

	if (result == PARSE_EVENT)
		heap_push(&order->waiting, file->next.time_ns, file);
	return result != PARSE_FAILED;
}

int order_open(struct order *order, const struct trace_files *files, struct trace_summary *summary)
{
	*order = (struct order){ .summary = summary, .sorted = true };
	order->files = xcalloc(files->nr_paths, sizeof(*order->files));
	for (size_t i = 0; i < files->nr_paths; i++) {
		struct order_file *file = &order->files[order->nr_files++];

		if (source_open(&file->filter.source, files->paths[i], summary) ||
		    !advance_file(order, file))
			return CLI_EXIT_FAILURE;
	}
	return 0;
}

void order_close(struct order *order)
{
	for (size_t i = 0; i < order->nr_files; i++)
		source_close(&order->files[i].filter.source);
	free(order->files);
	free(order->window);
	heap_free(&order->waiting);
}

double order_progress(const struct order *order)
{
	uint64_t position = 0, size = 0;

	for (size_t i = 0; i < order->nr_files; i++) {
		position += input_position(&order->files[i].filter.source.input);
		size += order->files[i].filter.source.input.size;
	}
	return size ? (double)position / (double)size : -1;
}

static void insert(struct order *order, const struct trace_event *event)
{
	size_t at = order->count++;

	if (at == order->capacity) {
		order->capacity = 2 * order->capacity ?: 256;
		order->window = xreallocarray(order->window, order->capacity, sizeof(*event));
	}
	for (; order->sorted && at && order->window[at - 1].time_ns > event->time_ns; at--) {
		order->window[at] = order->window[at - 1];
		order->sorted = order->count - at < NEAR_EVENTS;
	}
	order->window[at] = *event;
}

static int compare_events(const void *left, const void *right)
{
	const struct trace_event *a = left, *b = right;

	if (a->time_ns != b->time_ns)
		return a->time_ns < b->time_ns ? -1 : 1;
	return a->rank < b->rank ? -1 : 1;
}

static bool refill(struct order *order)
{
	order->count -= order->next;
	if (order->count)
		memmove(order->window, order->window + order->next,
			order->count * sizeof(*order->window));
	order->next = 0;

	while (order->count < WINDOW_EVENTS && order->waiting.count) {
		struct order_file *file = heap_pop(&order->waiting).value;

		insert(order, &file->next);
		if (!advance_file(order, file))
			return false;
	}
	if (!order->sorted) {
		for (size_t i = 0; i < order->count; i++)
			order->window[i].rank = i;
		qsort(order->window, order->count, sizeof(*order->window), compare_events);
		order->sorted = true;
	}
	order->ready = order->waiting.count ? order->count / 2 : order->count;
	return true;
}

enum parse_result order_next(struct order *order, struct trace_event *event)
{
	if (order->next == order->ready && !refill(order))
		return PARSE_FAILED;
	if (order->next == order->ready)
		return PARSE_END;
	*event = order->window[order->next++];
	if (event->time_ns < order->now_ns) {
		event->time_ns = order->now_ns;
		event->flags |= EVENT_MISTIMED;
		order->summary->late_events++;
	}
	order->now_ns = event->time_ns;
	return PARSE_EVENT;
}
