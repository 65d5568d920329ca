/* SPDX-License-Identifier: GPL-2.0 */
/* The constants by which the module drives the policies. The simulator drives them alike. */
#ifndef RC_POLICY_TUNABLES_H
#define RC_POLICY_TUNABLES_H

#include "portable.h"

/* The writeback tick, at most, while something is dirty and while nothing is. */
#define RC_MAX_TICK_MS 100U
#define RC_IDLE_TICK_MS 1000U

/* How often the policies are consulted, and how often the activity probe is fed. */
#define RC_DERIVE_MS 100U
#define RC_SAMPLE_MS 1000U

/* Larger writes are bulk, whatever their flags. */
#define RC_MAX_SMALL_BYTES (64U << 10)

/* After this long without progress, the bulk lane may use the room kept for the other. */
#define RC_BULK_PATIENCE_MS 1000U

/* Appends rewrite their last block now and then; more than this is a rewritten stream. */
#define RC_MAX_REWRITTEN_BLOCKS (RC_CHUNK_BLOCKS / 4)

/*
 * Where a FLUSH must wait for streams to reach the origin, and one came this
 * recently, hold no more of them than the disk writes in a quarter second.
 */
#define RC_FLUSH_MEMORY_MS 10000U
#define RC_STREAM_FRACTION 4U
#define RC_MIN_STREAM_BLOCKS 4096U

/* In ordered mode, a power cut loses the commit under way too. Keep that to about this long. */
#define RC_COMMIT_SECONDS 2U
#define RC_MIN_UNLOGGED_BLOCKS 4096U

/* A short max_age needs commits before it, but not more often than this. */
#define RC_MIN_INTERVAL_MS 100U

/* Commit early once the open blocks are this part of the log, or of a crowded dirty limit. */
#define RC_PRESSING_FRACTION 8U

/* Small commits measure the log's latency, not its speed. */
#define RC_MIN_MEASURED_BLOCKS 256U

/* Records may be cut this short, to keep reads from waiting behind them. */
#define RC_SHORT_RECORD 64U

/* Writeback stands back while a commit uses the same disk, but for no longer than this. */
#define RC_COMMIT_PRECEDENCE_US 500000U

/* Writeback starts when half the log is needed, and frees it down to three eighths. */
#define RC_CROWDED_EIGHTHS 4U
#define RC_RELIEVED_EIGHTHS 3U

/* Of the log, bulk writers leave one part to small writes, and all leave one to rescues. */
#define RC_SMALL_FRACTION 16U
#define RC_RESCUE_FRACTION 32U

/* A little freeable space gets its checkpoint after this long, which keeps replay short. */
#define RC_IDLE_CHECKPOINT_MS 30000U

#endif
