/* SPDX-License-Identifier: GPL-2.0 */
/* The figures that follow from the settings, the mode and the measurements. */
#ifndef RC_TUNE_H
#define RC_TUNE_H

#include "policy/max_age.h"
#include "policy/probe.h"

struct rc_cache;

/* Written under the writeback lock, and read without it. */
struct rc_tuning {
	u64 rate; /* of the origin, in blocks a second; never 0 */
	u64 lead_ms;
	u32 average_depth; /* avq10s */
	u64 behind_chunks; /* the length from which a stream is written behind */
	u64 ahead_room; /* sectors */
	unsigned long max_unlogged, max_streams; /* blocks; beyond these, writers wait */

	struct rc_probe probe;
	struct rc_auto_age auto_age;
	u64 derived_at, sampled_at; /* ms */
};

/* Both may sleep. The first is the tick, and does only what is due. */
void rc_tune(struct rc_cache *cache);
void rc_tune_now(struct rc_cache *cache);

#endif
