/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The little that policy/ and format/ need from their surroundings, so that
 * the same files compile in the module and on the host.
 */
#ifndef RC_PORTABLE_H
#define RC_PORTABLE_H

#include <linux/types.h>

#ifdef __KERNEL__

#include <asm/byteorder.h>
#include <linux/math64.h>
#include <linux/string.h>

#else

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;

#define cpu_to_le32(x) htole32(x)
#define cpu_to_le64(x) htole64(x)
#define le32_to_cpu(x) le32toh(x)
#define le64_to_cpu(x) le64toh(x)

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

#endif

/* A block is the unit of caching and of logging; a sector, of exactness. */
#define RC_SECTOR_SIZE 512UL
#define RC_BLOCK_SIZE 4096UL
#define RC_BLOCK_SECTORS 8U
#define RC_ALL_SECTORS 0xffU

/* A chunk is the unit of locking and of write-behind: 256 KiB, one bit of a u64 per block. */
#define RC_CHUNK_BLOCKS 64U

static inline u64 rc_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 rc_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

static inline u64 rc_clamp(u64 value, u64 low, u64 high)
{
	return rc_min(rc_max(value, low), high);
}

/* @a - @b, or 0 if that would be negative. */
static inline u64 rc_excess(u64 a, u64 b)
{
	return a > b ? a - b : 0;
}

/*
 * Find the next run of set bits in a block's sector @mask, starting the search
 * at *@first. Returns the run's length, or 0 if there is none.
 */
static inline unsigned int rc_next_run(u8 mask, unsigned int *first)
{
	unsigned int end;

	while (*first < RC_BLOCK_SECTORS && !(mask & (1U << *first)))
		++*first;
	end = *first;
	while (end < RC_BLOCK_SECTORS && (mask & (1U << end)))
		end++;
	return end - *first;
}

#endif
