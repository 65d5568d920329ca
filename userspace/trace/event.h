/* SPDX-License-Identifier: GPL-2.0 */
/* What every format's parser produces. */
#ifndef RAMCACHECTL_TRACE_EVENT_H
#define RAMCACHECTL_TRACE_EVENT_H

#include "trace.h"

enum event_kind {
	EVENT_QUEUE,
	EVENT_ISSUE,
	EVENT_REQUEUE,
	EVENT_COMPLETE,
	EVENT_SPLIT, /* detail: the first sector of the remainder */
	EVENT_REMAP, /* detail: the number of the device above */
	EVENT_WHOLE, /* a request and its completion in one; detail: its latency */
};

/* These share a byte with the flags of a request. */
#define EVENT_DRIVER_FLUSH 0x40 /* the disk's own flush, which serves any number of requests */
#define EVENT_MISTIMED 0x80 /* its time is a neighbour's */

struct trace_event {
	uint64_t time_ns;
	uint64_t sector;
	uint64_t detail;
	uint32_t bytes;
	uint32_t rank; /* keeps sorting stable */
	uint8_t kind;
	uint8_t op;
	uint8_t flags;
	uint8_t device;
};

/* One short of the limit, so that the last sector can stand for "a flush". */
#define EVENT_SECTOR_LIMIT ((1ULL << TRACE_SECTOR_BITS) - 1)
#define EVENT_MINOR_BITS 20

static inline uint64_t event_sectors(uint32_t bytes)
{
	return ((uint64_t)bytes + (1U << TRACE_SECTOR_SHIFT) - 1) >> TRACE_SECTOR_SHIFT;
}

static inline bool event_range_valid(uint64_t sector, uint64_t bytes)
{
	return bytes <= UINT32_MAX && sector < EVENT_SECTOR_LIMIT - event_sectors(bytes);
}

static inline bool event_set_sectors(struct trace_event *event, uint64_t sectors)
{
	event->bytes = sectors << TRACE_SECTOR_SHIFT;
	return sectors <= UINT32_MAX >> TRACE_SECTOR_SHIFT;
}

enum parse_result {
	PARSE_EVENT,
	PARSE_IGNORED, /* a sound record of no interest */
	PARSE_REMARK, /* more about the record before, of no interest */
	PARSE_BAD, /* one of this format's records, but damaged */
	PARSE_FOREIGN, /* not one of this format's records */
	PARSE_END,
	PARSE_FAILED, /* the cause has been printed */
};

/* devices.c. These set event->device, and return PARSE_EVENT or PARSE_FAILED. */
enum parse_result event_set_device_number(struct trace_event *event, struct trace_summary *summary,
					  uint32_t number);
enum parse_result event_set_device_name(struct trace_event *event, struct trace_summary *summary,
					const char *name);
/* NULL if the trace has not mentioned it. */
const struct trace_device *trace_find_device(const struct trace_summary *summary, uint32_t number);

/* kernel_event.c. @rwbs is the operation and its flags, as in "FWFS". */
void event_read_rwbs(const char *rwbs, size_t length, struct trace_event *event);
/* @text is the rest of the line, where a completion has its error code in brackets. */
void event_read_error(const char *text, struct trace_event *event);
/*
 * Finishes an event of the kernel's, binary or text, whose op is so far only a
 * direction: it finds the flushes, and drops what addresses nothing.
 */
enum parse_result event_classify(struct trace_event *event, struct trace_summary *summary,
				 uint32_t device_number);

#endif
