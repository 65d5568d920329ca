// SPDX-License-Identifier: GPL-2.0
/*
 * What the kernel's events mean when they have no length. In blkparse's terms,
 * one fsync on a disk looks like this:
 *
 *	Q FWS		the filesystem asks for a flush
 *	D FN, C FN	the disk does one, for all who are asking
 *	C WS		the filesystem is answered
 *
 * A device-mapper device shows only "Q FWS" and "C FWS".
 */
#include <string.h>

#include "event.h"

/* An F before the operation is a flush, and one after it FUA. B is an old kernel's barrier. */
void event_read_rwbs(const char *rwbs, size_t length, struct trace_event *event)
{
	for (size_t i = 0; i < length; i++) {
		if (rwbs[i] == 'W')
			event->op = TRACE_WRITE;
		else if (rwbs[i] == 'D')
			event->op = TRACE_DISCARD;
		else if (rwbs[i] == 'B')
			event->flags |= TRACE_PREFLUSH;
		else if (rwbs[i] == 'F')
			event->flags |= i ? TRACE_FUA : TRACE_PREFLUSH;
		else if (rwbs[i] == 'S')
			event->flags |= TRACE_SYNC;
	}
}

void event_read_error(const char *text, struct trace_event *event)
{
	text = strchr(text, '[');
	if (event->kind == EVENT_COMPLETE && text && text[1] && text[1] != '0')
		event->flags |= TRACE_FAILED;
}

enum parse_result event_classify(struct trace_event *event, struct trace_summary *summary,
				 uint32_t device_number)
{
	bool flush = event->flags & TRACE_PREFLUSH;

	if (event->bytes || event->kind == EVENT_SPLIT || event->kind == EVENT_REMAP) {
		if (event->kind != EVENT_REMAP && !event_range_valid(event->sector, event->bytes))
			return PARSE_BAD;
	} else if (flush || (event->kind == EVENT_COMPLETE && event->op == TRACE_WRITE)) {
		if (event->op != TRACE_WRITE)
			event->flags |= EVENT_DRIVER_FLUSH;
		event->op = TRACE_FLUSH;
	} else {
		summary->passthrough++;
		return PARSE_IGNORED;
	}
	return event_set_device_number(event, summary, device_number);
}
