/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Only one task runs at a time, so plain operations are atomic. Those that change
 * shared memory are places where another task may get in first.
 */
#ifndef HOST_LINUX_ATOMIC_H
#define HOST_LINUX_ATOMIC_H

#include "types.h"

extern unsigned long host_until_switch;
void host_preempt(void);

static inline void host_race(void)
{
	if (unlikely(!--host_until_switch))
		host_preempt();
}

#define READ_ONCE(x) (*(const volatile typeof(x) *)&(x))
#define WRITE_ONCE(x, value)                  \
	do {                                  \
		typeof(x) written_ = (value); \
		host_race();                  \
		(x) = written_;               \
	} while (0)
#define smp_mb() host_race()
#define smp_rmb() host_race()
#define smp_wmb() host_race()
#define smp_mb__before_atomic() host_race()
#define smp_mb__after_atomic() host_race()
#define smp_load_acquire(pointer) READ_ONCE(*(pointer))
#define smp_store_release(pointer, value) WRITE_ONCE(*(pointer), value)
#define smp_store_mb(x, value)        \
	do {                          \
		WRITE_ONCE(x, value); \
		host_race();          \
	} while (0)
#define xchg(pointer, value) (host_race(), __atomic_exchange_n(pointer, value, __ATOMIC_RELAXED))
#define cmpxchg(pointer, old, value) (host_race(), __sync_val_compare_and_swap(pointer, old, value))
#define cmpxchg64(pointer, old, value) cmpxchg(pointer, old, value)

#define ATOMIC_INIT(value) \
	{                  \
		value      \
	}

/* clang-format off */
#define HOST_ATOMIC(name, type)									\
typedef struct { type counter; } name##_t;							\
static inline type name##_read(const name##_t v[]) { return v->counter; }			\
static inline type name##_read_acquire(const name##_t v[]) { return v->counter; }		\
static inline type name##_xchg(name##_t v[], type n)						\
	{ type old = (host_race(), v->counter); v->counter = n; return old; }			\
static inline type name##_add_return(type n, name##_t v[]) { host_race(); return v->counter += n; } \
static inline bool name##_try_cmpxchg(name##_t v[], type old[], type n)				\
	{ bool same = (host_race(), v->counter == *old);					\
	  *old = v->counter; v->counter = same ? n : *old; return same; }			\
static inline type name##_cmpxchg(name##_t v[], type old, type n)				\
	{ name##_try_cmpxchg(v, &old, n); return old; }						\
static inline void name##_set(name##_t v[], type n) { name##_xchg(v, n); }			\
static inline type name##_sub_return(type n, name##_t v[]) { return name##_add_return(-n, v); }	\
static inline type name##_inc_return(name##_t v[]) { return name##_add_return(1, v); }		\
static inline type name##_dec_return(name##_t v[]) { return name##_add_return(-1, v); }		\
static inline type name##_fetch_add(type n, name##_t v[]) { return name##_add_return(n, v) - n; } \
static inline type name##_fetch_sub(type n, name##_t v[]) { return name##_fetch_add(-n, v); }	\
static inline type name##_fetch_inc(name##_t v[]) { return name##_fetch_add(1, v); }		\
static inline void name##_add(type n, name##_t v[]) { name##_add_return(n, v); }			\
static inline void name##_sub(type n, name##_t v[]) { name##_add_return(-n, v); }		\
static inline void name##_inc(name##_t v[]) { name##_add_return(1, v); }				\
static inline void name##_dec(name##_t v[]) { name##_add_return(-1, v); }			\
static inline bool name##_sub_and_test(type n, name##_t v[]) { return !name##_sub_return(n, v); } \
static inline bool name##_dec_and_test(name##_t v[]) { return !name##_dec_return(v); }
/* clang-format on */

HOST_ATOMIC(atomic, int)
HOST_ATOMIC(atomic_long, long)
HOST_ATOMIC(atomic64, s64)

#endif
