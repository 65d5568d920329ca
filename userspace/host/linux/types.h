/* SPDX-License-Identifier: GPL-2.0 */
/* Integer types, their limits, and what the kernel asks of its compiler. */
#ifndef HOST_LINUX_TYPES_H
#define HOST_LINUX_TYPES_H

#include <asm/errno.h>
#include <endian.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32, __le32, gfp_t;
typedef unsigned long long u64, __le64, sector_t;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long long s64, ktime_t;

#define U8_MAX 0xff
#define U16_MAX 0xffff
#define U32_MAX UINT_MAX
#define S32_MAX INT_MAX
#define U64_MAX ULLONG_MAX
#define S64_MAX LLONG_MAX
#define ERESTARTSYS 512

#define cpu_to_le32(x) htole32(x)
#define cpu_to_le64(x) htole64(x)
#define le32_to_cpu(x) le32toh(x)
#define le64_to_cpu(x) le64toh(x)

#define __init
#define __exit
#define __percpu
#define __force
#define __read_mostly
#define __must_check
#define __acquires(lock)
#define __releases(lock)
#define __must_hold(lock)
#define __maybe_unused __attribute__((unused))
#define __packed __attribute__((packed))
#define __printf(text, first) __attribute__((format(printf, text, first)))
#define ____cacheline_aligned_in_smp __attribute__((aligned(64)))
#define noinline_for_stack __attribute__((noinline))
#define fallthrough __attribute__((__fallthrough__))
#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#define data_race(x) (x)
#define static_assert(...) _Static_assert(__VA_ARGS__)
#define BUILD_BUG_ON_MSG(wrong, text) _Static_assert(!(wrong), text)
#define BUILD_BUG_ON(wrong) BUILD_BUG_ON_MSG(wrong, #wrong)

#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))
#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define struct_size(pointer, member, count) \
	(sizeof(*(pointer)) + (count) * sizeof(*(pointer)->member))

#define SZ_1K (1 << 10)
#define SZ_4K (1 << 12)
#define SZ_8K (1 << 13)
#define SZ_16K (1 << 14)
#define SZ_32K (1 << 15)
#define SZ_64K (1 << 16)
#define SZ_128K (1 << 17)
#define SZ_256K (1 << 18)
#define SZ_512K (1 << 19)
#define SZ_1M (1 << 20)
#define SZ_2M (1 << 21)
#define SZ_4M (1 << 22)
#define SZ_8M (1 << 23)
#define SZ_16M (1 << 24)
#define SZ_32M (1 << 25)
#define SZ_64M (1 << 26)
#define SZ_256M (1 << 28)
#define SZ_1G (1 << 30)

#endif
