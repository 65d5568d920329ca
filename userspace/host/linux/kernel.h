/* SPDX-License-Identifier: GPL-2.0 */
/* Arithmetic, text, error pointers, assertions and the kernel log. */
#ifndef HOST_LINUX_KERNEL_H
#define HOST_LINUX_KERNEL_H

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "types.h"

/* Each use has names of its own, so that these nest. */
#define host_pick_as(a, op, b, n)                         \
	({                                                \
		typeof((a) + 0) left##n = (a);            \
		typeof((b) + 0) right##n = (b);           \
		left##n op right##n ? left##n : right##n; \
	})
#define host_pick(a, op, b, n) host_pick_as(a, op, b, n)
#define min(a, b) host_pick(a, <, b, __COUNTER__)
#define max(a, b) host_pick(a, >, b, __COUNTER__)
#define min3(a, b, c) min(min(a, b), c)
#define max3(a, b, c) max(max(a, b), c)
#define min_t(type, a, b) min((type)(a), (type)(b))
#define max_t(type, a, b) max((type)(a), (type)(b))
#define clamp(value, low, high) min(max(value, low), high)
#define clamp_t(type, value, low, high) min_t(type, max_t(type, value, low), high)
#define swap(a, b)                     \
	do {                           \
		typeof(a) other = (a); \
		(a) = (b);             \
		(b) = other;           \
	} while (0)

#define DIV_ROUND_UP(n, d) (((n) + (d)-1) / (d))
#define DIV_ROUND_UP_ULL(n, d) DIV_ROUND_UP((u64)(n), d)
#define DIV64_U64_ROUND_UP(n, d) DIV_ROUND_UP((u64)(n), d)
#define round_down(x, unit) ((x) & ~((typeof(x))(unit)-1))
#define round_up(x, unit) round_down((x) + (unit)-1, unit)
#define ALIGN(x, unit) round_up(x, unit)
#define ALIGN_DOWN(x, unit) round_down(x, unit)
#define IS_ALIGNED(x, unit) (round_down(x, unit) == (x))
#define div_u64(n, d) ((u64)(n) / (u32)(d))
#define div64_u64(n, d) ((u64)(n) / (u64)(d))
#define ilog2(x) (63 - __builtin_clzll(x))
#define rounddown_pow_of_two(x) (1UL << ilog2(x))
#define roundup_pow_of_two(x) (1UL << ilog2(2 * (u64)(x)-1))

/* The multiplier is 2^64 over the golden ratio, negated. */
static inline u32 hash_64(u64 value, unsigned int bits)
{
	return value * -0x9e3779b97f4a7c15ULL >> (64 - bits);
}

u64 xxh64(const void *data, size_t size, u64 seed);
u64 get_random_u64(void);
#define get_random_u32() ((u32)get_random_u64())

#define ERR_PTR(error) ((void *)(long)(error))
#define PTR_ERR(pointer) ((long)(pointer))
#define IS_ERR(pointer) ((unsigned long)(pointer) > -4096UL)
#define IS_ERR_OR_NULL(pointer) (!(pointer) || IS_ERR(pointer))

__printf(3, 4) int scnprintf(char *buffer, size_t size, const char *format, ...);
ssize_t strscpy(char *to, const char *from, size_t size);
char *strim(char *text);
int match_string(const char *const *words, size_t count, const char *word);
void *memchr_inv(const void *memory, int byte, size_t size);
int kstrtou64(const char *text, unsigned int base, u64 *number);
int kstrtou32(const char *text, unsigned int base, u32 *number);
#define kstrtouint kstrtou32
#define kstrtoull kstrtou64

__printf(1, 2) _Noreturn void panic(const char *format, ...);
__printf(2, 3) void host_printk(int level, const char *format, ...);

static inline bool host_warn(bool wrong, const char *file, int line, const char *text)
{
	if (unlikely(wrong))
		panic("%s:%d: warning: %s", file, line, text);
	return false;
}

#define WARN_ON(wrong) host_warn(wrong, __FILE__, __LINE__, #wrong)
#define WARN_ON_ONCE(wrong) WARN_ON(wrong)

struct ratelimit_state {
	u64 since_ns;
	unsigned int lines;
};

#define ratelimit_default_init(state) (*(state) = (struct ratelimit_state){})
bool __ratelimit(struct ratelimit_state *state);

#endif
