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
	u64 derived_at, sampled_at; /* ms */
};

/* Both may sleep. The first is the tick, and does only what is due. */
void rc_tune(struct rc_cache *cache);
void rc_tune_now(struct rc_cache *cache);

#endif
