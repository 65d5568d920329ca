/* SPDX-License-Identifier: GPL-2.0 */
/* Sorts a stream of reads, or of writes, into sequential, strided and random. */
#ifndef RAMCACHECTL_PATTERN_H
#define RAMCACHECTL_PATTERN_H

#include "trace/trace.h"

#define PATTERN_END_BITS 12

enum pattern_kind {
	PATTERN_SEQUENTIAL, /* begins where the last request on its device ended */
	PATTERN_STRIDED, /* repeats the last step, or carries on one of several runs */
	PATTERN_RANDOM,
	PATTERN_NR_KINDS,
};

struct pattern_device {
	bool started;
	uint64_t start, end, step; /* of its last request */
};

struct pattern_end {
	uint64_t key; /* a device and the sector after a request */
	uint64_t serial; /* of that request, from 1 */
};

/* Starts zeroed. */
struct pattern {
	uint64_t requests[PATTERN_NR_KINDS];
	uint64_t serial;
	struct pattern_device devices[TRACE_MAX_DEVICES];
	struct pattern_end ends[1U << PATTERN_END_BITS];
};

void pattern_add(struct pattern *pattern, const struct trace_request *request);

#endif
