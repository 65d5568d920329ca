/* SPDX-License-Identifier: GPL-2.0 */
/* Simulated time, which jumps from one timer to the next. */
#ifndef RAMCACHECTL_SIM_CLOCK_H
#define RAMCACHECTL_SIM_CLOCK_H

#include "trace/heap.h"
#include "trace/trace.h"

#define SIM_NEVER UINT64_MAX
#define SIM_NS_PER_US 1000ULL
/* The policies want a clock that starts well above zero. */
#define SIM_START_NS (3600 * TRACE_NS_PER_S)

#define sim_container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

/* A timer cannot be cancelled; one that is set twice fires twice. */
struct sim_timer {
	void (*fire)(struct sim_timer *timer);
};

struct sim_clock {
	uint64_t now_ns;
	struct heap timers;
};

static inline void sim_set_timer(struct sim_clock *clock, struct sim_timer *timer, uint64_t at_ns)
{
	heap_push(&clock->timers, at_ns, timer);
}

static inline uint64_t sim_next_timer(const struct sim_clock *clock)
{
	return clock->timers.count ? clock->timers.entries[0].key : SIM_NEVER;
}

/* Adds up the time during which at least one thing is under way. Starts zeroed. */
struct sim_meter {
	uint64_t active, since_ns, total_ns;
};

static inline void sim_meter_enter(struct sim_meter *meter, const struct sim_clock *clock)
{
	if (!meter->active++)
		meter->since_ns = clock->now_ns;
}

static inline void sim_meter_leave(struct sim_meter *meter, const struct sim_clock *clock)
{
	if (!--meter->active)
		meter->total_ns += clock->now_ns - meter->since_ns;
}

#endif
