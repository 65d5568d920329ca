// SPDX-License-Identifier: GPL-2.0
/* The table of the devices that a trace mentions. */
#include <stdio.h>
#include <strings.h>

#include "cli/errors.h"
#include "event.h"

const struct trace_device *trace_find_device(const struct trace_summary *summary, uint32_t number)
{
	for (unsigned int i = 0; i < summary->nr_devices; i++)
		if (summary->devices[i].number == number)
			return &summary->devices[i];
	return NULL;
}

enum parse_result event_set_device_name(struct trace_event *event, struct trace_summary *summary,
					const char *name)
{
	struct trace_device *devices = summary->devices;
	unsigned int i = 0;

	while (i < summary->nr_devices &&
	       strncasecmp(devices[i].name, name, sizeof(devices->name) - 1) != 0)
		i++;
	if (i == TRACE_MAX_DEVICES) {
		cli_error("the trace holds more than %d devices; split it", TRACE_MAX_DEVICES);
		return PARSE_FAILED;
	}
	if (i == summary->nr_devices)
		snprintf(devices[summary->nr_devices++].name, sizeof(devices->name), "%s", name);
	event->device = i;
	return PARSE_EVENT;
}

enum parse_result event_set_device_number(struct trace_event *event, struct trace_summary *summary,
					  uint32_t number)
{
	const struct trace_device *known = trace_find_device(summary, number);
	char name[sizeof(known->name)];

	if (known) {
		event->device = known - summary->devices;
		return PARSE_EVENT;
	}
	snprintf(name, sizeof(name), "%u,%u", number >> EVENT_MINOR_BITS,
		 number & ((1U << EVENT_MINOR_BITS) - 1));
	if (event_set_device_name(event, summary, name) == PARSE_FAILED)
		return PARSE_FAILED;
	summary->devices[event->device].number = number;
	return PARSE_EVENT;
}
