/* SPDX-License-Identifier: GPL-2.0 */
/* The policies' decisions, under /sys/kernel/tracing/events/dm_ramcache. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM dm_ramcache

#if !defined(RC_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define RC_TRACE_H

#include <linux/tracepoint.h>

/* clang-format off */

/* Every event is the dm device and a few named numbers. */
#define RC_EVENT2(name, a, b)							\
TRACE_EVENT(ramcache_##name,							\
	TP_PROTO(dev_t dev, u64 a, u64 b),					\
	TP_ARGS(dev, a, b),							\
	TP_STRUCT__entry(__field(dev_t, dev) __field(u64, a) __field(u64, b)),	\
	TP_fast_assign(__entry->dev = dev; __entry->a = a; __entry->b = b;),	\
	TP_printk("%u,%u " #a "=%llu " #b "=%llu",				\
		  MAJOR(__entry->dev), MINOR(__entry->dev),			\
		  __entry->a, __entry->b))

#define RC_EVENT3(name, a, b, c)						\
TRACE_EVENT(ramcache_##name,							\
	TP_PROTO(dev_t dev, u64 a, u64 b, u64 c),				\
	TP_ARGS(dev, a, b, c),							\
	TP_STRUCT__entry(__field(dev_t, dev) __field(u64, a) __field(u64, b)	\
			 __field(u64, c)),					\
	TP_fast_assign(__entry->dev = dev; __entry->a = a; __entry->b = b;	\
		       __entry->c = c;),					\
	TP_printk("%u,%u " #a "=%llu " #b "=%llu " #c "=%llu",			\
		  MAJOR(__entry->dev), MINOR(__entry->dev),			\
		  __entry->a, __entry->b, __entry->c))

/* clang-format on */

RC_EVENT2(decluster, sector, older_ms);
RC_EVENT2(throttle, dirty_blocks, delay_us);
RC_EVENT2(max_age, max_age_ms, blocks_per_s);
RC_EVENT2(write_behind, sector, stream_chunks);
RC_EVENT2(checkpoint, tail_lsn, head_lsn);
RC_EVENT3(sweep, blocks, aged, early);
RC_EVENT3(oaw_hold, blocks, depth, avq10s_x100);
RC_EVENT3(writeback, sector, blocks, sync);
RC_EVENT3(readahead, sector, sectors, score);
RC_EVENT3(commit, seq, lsn, blocks);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH base
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
