/* SPDX-License-Identifier: GPL-2.0 */
/* What the crash checks share: crash-sim on the host, and crashcheck in a guest. */
#ifndef CRASH_COMMON_H
#define CRASH_COMMON_H

#include <err.h>
#include <stdlib.h>

#include "portable.h"

/* The checker could not do its work. A broken promise exits with 1. */
#define EXIT_TROUBLE 2

#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL

#define COUNT_OF(array) (sizeof(array) / sizeof(*(array)))

static inline void *must_alloc(size_t count, size_t size)
{
	void *memory = calloc(count ?: 1, size);

	if (!memory)
		err(EXIT_TROUBLE, "calloc");
	return memory;
}

/* Returns @array, moved if it had to grow to hold @count elements. */
static inline void *make_room(void *array, size_t *room, size_t count, size_t size)
{
	if (count <= *room)
		return array;
	*room = rc_max(2 * count, 64);
	array = reallocarray(array, *room, size);
	if (!array)
		err(EXIT_TROUBLE, "reallocarray");
	return array;
}

/* SplitMix64. */
static inline u64 random_next(u64 *state)
{
	u64 z = *state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
	return z ^ (z >> 31);
}

static inline u64 random_below(u64 *state, u64 limit)
{
	return random_next(state) % limit;
}

static inline u64 random_between(u64 *state, u64 least, u64 most)
{
	return least + random_below(state, most - least + 1);
}

static inline bool random_chance(u64 *state, u32 percent)
{
	return random_below(state, 100) < percent;
}

#define random_among(state, array) ((array)[random_below(state, COUNT_OF(array))])

/* An index below @count, each as likely as its weight says; or 0 if they are all 0. */
static inline u32 random_weighted(u64 *state, const u16 *weights, u32 count)
{
	u32 i, sum = 0, dice;

	for (i = 0; i < count; i++)
		sum += weights[i];
	if (!sum)
		return 0;
	dice = random_below(state, sum);
	for (i = 0; dice >= weights[i]; i++)
		dice -= weights[i];
	return i;
}

#endif
