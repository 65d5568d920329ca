// SPDX-License-Identifier: GPL-2.0
/* Runs the stages of reading, and chooses the devices whose requests are passed on. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "cli/units.h"
#include "order.h"
#include "pair.h"
#include "plausible.h"
#include "progress.h"

#define PROGRESS_FROM_EVENTS 1000000
#define PROGRESS_STEP_EVENTS 100000

struct reading {
	struct trace_summary *summary;
	const char *name;
	char *device; /* the one wanted, or NULL */
	trace_request_fn *fn;
	void *context;
	uint64_t start_ns;
	struct plausible seen;
	struct progress progress;
	uint64_t next_progress; /* in events */
};

static char *device_name(const char *given)
{
	struct stat info;
	char *name, *mark;

	if (!given)
		return NULL;
	if (!stat(given, &info) && S_ISBLK(info.st_mode))
		return xasprintf("%u,%u", major(info.st_rdev), minor(info.st_rdev));
	name = xstrdup(given);
	mark = strrchr(name, ':');
	if (mark)
		*mark = ',';
	return name;
}

static int pass_on(struct reading *reading, struct trace_request *request)
{
	struct trace_device *device = &reading->summary->devices[request->device];

	device->requests[request->op]++;
	device->bytes[request->op] += request->bytes;
	if (reading->device ? strcasecmp(device->name, reading->device) != 0 : device->below) {
		device->left_out++;
		return 0;
	}
	if (!reading->seen.requests)
		reading->start_ns = request->time_ns;
	request->time_ns -= reading->start_ns;
	/* Leaves room to add a latency. No real trace spans 292 years. */
	if (request->time_ns > INT64_MAX)
		request->time_ns = INT64_MAX;
	return plausible_add(&reading->seen, request, reading->summary, reading->name) ?:
		       reading->fn(reading->context, request);
}

static void show_progress(struct reading *reading, const struct order *order)
{
	struct human events = human_count(reading->summary->events);
	double share = order_progress(order);

	reading->next_progress = reading->summary->events + PROGRESS_STEP_EVENTS;
	if (share < 0)
		progress_show(&reading->progress, "Reading: %s events", events.text);
	else
		progress_show(&reading->progress, "Reading: %s events, %.0f%%", events.text,
			      100 * share);
}

static int pump(struct reading *reading, struct order *order, struct pair *pair)
{
	enum parse_result result;

	do {
		struct trace_request request;
		struct trace_event event;

		result = order_next(order, &event);
		if (result == PARSE_FAILED)
			return CLI_EXIT_FAILURE;
		if (result == PARSE_EVENT)
			pair_add(pair, &event);
		while (pair_take(pair, result == PARSE_END, &request)) {
			int status = pass_on(reading, &request);

			if (status)
				return status;
		}
		if (reading->summary->events >= reading->next_progress)
			show_progress(reading, order);
	} while (result != PARSE_END);
	return 0;
}

/* A damaged trace may name a device with any bytes. */
static void append_name(char **list, const char *name)
{
	char *longer = xasprintf("%s%s%s", *list ?: "", *list ? " " : "", name);

	for (char *next = longer; *next; next++)
		if (!isprint((unsigned char)*next))
			*next = '?';
	free(*list);
	*list = longer;
}

static int explain_emptiness(const struct reading *reading)
{
	const struct trace_summary *summary = reading->summary;
	const char *name = reading->name;
	char *devices = NULL;

	for (unsigned int i = 0; i < summary->nr_devices; i++)
		if (summary->devices[i].left_out)
			append_name(&devices, summary->devices[i].name);
	if (devices && reading->device)
		cli_error("%s holds no request for device %s; it has: %s", name, reading->device,
			  devices);
	else if (devices)
		cli_error(
			"the devices in %s pass requests to each other; choose one with --device: %s",
			name, devices);
	else if (summary->events)
		cli_error(
			"%s holds no requests: no queue, issue or complete event addresses a sector",
			name);
	else
		cli_error("%s holds no requests: it is %s", name,
			  summary->cut_files || summary->bad_bytes ? "cut off or damaged" :
								     "empty");
	free(devices);
	return CLI_EXIT_FAILURE;
}

int trace_read(const struct trace_files *files, const struct trace_options *options,
	       trace_request_fn *fn, void *context, struct trace_summary *summary)
{
	struct reading reading = {
		.summary = summary,
		.name = files->name,
		.device = device_name(options->device),
		.fn = fn,
		.context = context,
		.next_progress = options->progress ? PROGRESS_FROM_EVENTS : UINT64_MAX,
	};
	struct pair *pair = pair_new(summary);
	struct order order;
	int status;

	memset(summary, 0, sizeof(*summary));
	status = order_open(&order, files, summary);
	if (!status)
		status = pump(&reading, &order, pair);
	progress_end(&reading.progress);
	if (!status)
		status = plausible_finish(&reading.seen, summary, files->name);
	if (!status && !reading.seen.requests && !options->allow_empty)
		status = explain_emptiness(&reading);
	order_close(&order);
	pair_free(pair);
	free(reading.device);
	return status;
}
