/* SPDX-License-Identifier: GPL-2.0 */
#ifndef CRASHCHECK_COMMON_H
#define CRASHCHECK_COMMON_H

#include <err.h>
#include <stdlib.h>
#include <time.h>

#include "portable.h"

/* The checker could not do its work. A broken promise exits with 1. */
#define EXIT_TROUBLE 2

#define NS_PER_US 1000ULL
#define NS_PER_S 1000000000ULL

static inline void *must_alloc(size_t count, size_t size)
{
	void *memory = calloc(count ?: 1, size);

	if (!memory)
		err(EXIT_TROUBLE, "calloc");
	return memory;
}

/* SplitMix64. */
static inline u64 random_next(u64 *state)
{
	u64 z = *state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
	return z ^ (z >> 31);
}

static inline u32 random_below(u64 *state, u32 limit)
{
	return random_next(state) % limit;
}

static inline bool random_chance(u64 *state, u32 percent)
{
	return random_below(state, 100) < percent;
}

static inline u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

#endif
