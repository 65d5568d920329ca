/* SPDX-License-Identifier: GPL-2.0 */
/* How long a stream of requests kept its senders waiting. */
#ifndef RAMCACHECTL_TRIAL_WAITS_H
#define RAMCACHECTL_TRIAL_WAITS_H

#include "trace/trace.h"

/* The time during which at least one request of a kind was under way. */
struct busy_time {
	uint64_t total_ns, until_ns;
};

/* Starts zeroed. FUA writes count as flushes: both wait for the medium. */
struct waits {
	uint64_t flushes;
	struct busy_time flushing, busy;
	/*
	 * Reads and synchronous writes, and their latencies with those of flushes added.
	 * A cache moves the cost of fsync from the writes to the flush, so only the sum compares.
	 */
	uint64_t awaited, awaited_ns;
};

/* In time order. */
void waits_add(struct waits *waits, const struct trace_request *request);

#endif
