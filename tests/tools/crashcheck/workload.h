/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Threads that write, flush, discard and zero at random. Requests under way
 * never share a sector, so each sector's history has one order.
 */
#ifndef CRASHCHECK_WORKLOAD_H
#define CRASHCHECK_WORKLOAD_H

#include "recording.h"

struct workload;

struct workload *workload_start(struct recording *recording, u64 seed, bool honouring);
/* Lets the threads go on until they have made @steps steps in all, and waits for that. */
void workload_run_until(struct workload *workload, u32 steps);
/* As above, but returns at once. */
void workload_allow(struct workload *workload, u32 steps);
void workload_stop(struct workload *workload);

/* Must FLUSH and FUA be durable? Say no before that may change, and yes only after. */
void workload_set_honouring(struct workload *workload, bool honouring);

#endif
