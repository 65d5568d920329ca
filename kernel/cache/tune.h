/* SPDX-License-Identifier: GPL-2.0 */
/* The figures that follow from the settings, the mode and the measurements. */
#ifndef RC_TUNE_H
#define RC_TUNE_H

#include "policy/max_age.h"
#include "policy/probe.h"

struct rc_cache;

/* Under the writeback lock. What it decides goes to the parts, which read it without. */
struct rc_tuning {
	struct rc_probe probe;
	struct rc_auto_age auto_age;
	u64 derived_at, sampled_at, flushed_at; /* ms */
	u64 flush_due_ms; /* of writing, until FLUSHes are no longer expected */
	bool flushes_recur;
	bool filesystem; /* metadata has been read or written; set without the lock */
	bool mounted; /* the same, when the tuner last looked */
};

/* Both may sleep. The first is the tick, and does only what is due. */
void rc_tune(struct rc_cache *cache);
void rc_tune_now(struct rc_cache *cache);

#endif
