/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the module does, counted in its accesses to memory. The compiler reports each
 * of them, and the linker sends its locks and yields through here: see mk/scale.mk.
 */
#ifndef SCALE_METER_H
#define SCALE_METER_H

#include <stdint.h>

/* The most accesses in one go. */
struct stretches {
	uint64_t spinlock;
	uint64_t mutex; /* but not one of those that are held across I/O */
	uint64_t processor; /* without a sleep or an offer to yield */
};

extern struct stretches longest;
extern uint64_t accesses;

/* Call between booting and creating a cache. From then on, a task that may yield does. */
void meter_start(void);
/* The calling task has been back to its user. */
void meter_yield(void);

/* Around the submission of a request, in which each lock and written cache line counts once. */
void meter_begin_request(void);
void meter_end_request(void);
/* Of those requests, how many took the busiest lock, or wrote the busiest line of the cache. */
uint64_t meter_busiest_lock(void);
uint64_t meter_busiest_line(void);

#endif
