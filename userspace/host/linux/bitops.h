/* SPDX-License-Identifier: GPL-2.0 */
/* Bits and bitmaps. */
#ifndef HOST_LINUX_BITOPS_H
#define HOST_LINUX_BITOPS_H

#include "atomic.h"
#include "kernel.h"

#define BITS_PER_LONG (8 * __SIZEOF_LONG__)
#define BITS_TO_LONGS(bits) DIV_ROUND_UP(bits, BITS_PER_LONG)
#define BIT(nr) (1UL << (nr))
#define BIT_ULL(nr) (1ULL << (nr))
#define GENMASK_ULL(high, low) (~0ULL >> (63 - (high)) & ~0ULL << (low))
#define DECLARE_BITMAP(name, bits) unsigned long name[BITS_TO_LONGS(bits)]
#define bitmap_zero(map, bits) memset(map, 0, BITS_TO_LONGS(bits) * sizeof(long))
#define hweight8(x) ((unsigned int)__builtin_popcount((u8)(x)))
#define hweight32(x) ((unsigned int)__builtin_popcount(x))
#define hweight64(x) ((unsigned int)__builtin_popcountll(x))
#define __ffs64(x) ((unsigned int)__builtin_ctzll(x))

static inline int fls64(u64 x)
{
	return x ? ilog2(x) + 1 : 0;
}

static inline bool test_bit(unsigned long nr, const unsigned long *map)
{
	return map[nr / BITS_PER_LONG] & BIT(nr % BITS_PER_LONG);
}

/* Returns what the bit was. */
static inline bool __assign_bit(unsigned long nr, unsigned long *map, bool value)
{
	bool old = test_bit(nr, map);

	if (old != value)
		map[nr / BITS_PER_LONG] ^= BIT(nr % BITS_PER_LONG);
	return old;
}

static inline bool assign_bit(unsigned long nr, unsigned long *map, bool value)
{
	host_race();
	return __assign_bit(nr, map, value);
}

#define __set_bit(nr, map) __assign_bit(nr, map, true)
#define __clear_bit(nr, map) __assign_bit(nr, map, false)
#define set_bit(nr, map) assign_bit(nr, map, true)
#define clear_bit(nr, map) assign_bit(nr, map, false)
#define test_and_set_bit(nr, map) assign_bit(nr, map, true)
#define test_and_clear_bit(nr, map) assign_bit(nr, map, false)

#endif
