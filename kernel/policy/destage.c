// SPDX-License-Identifier: GPL-2.0
/*
 * A spinning disk takes a hundred scattered writes into its cache at once, and serves
 * no read during the flush that then needs a seek for each. Flushing after every few
 * keeps that wait short. It costs little, as long as writeback has done the sorting.
 */

#include "policy/destage.h"

/* A flush may take this long, and several times its fixed cost so that it is worth that. */
#define BEARABLE_US 20000U
#define FIXED_COST_FACTOR 4U

#define MIN_BATCH 2U

/* If a few writes take this many times too long, the cache is full of someone else's. */
#define FUTILE_FACTOR 8U
#define FUTILE_BATCH 8U
#define RETRY_MS 30000U

u64 rc_destage_note(struct rc_destage *destage, u32 seeks, u64 us, u64 now)
{
	u64 bearable, fitting;

	us = rc_clamp(us, 1, 1U << 30);
	if (!destage->least_us || us < destage->least_us)
		destage->least_us = us;
	bearable = BEARABLE_US + (u64)FIXED_COST_FACTOR * destage->least_us;
	fitting = div64_u64(seeks * bearable, us);

	if (!destage->batch) {
		destage->batch = seeks ? 0 : MIN_BATCH;
	} else if (seeks <= FUTILE_BATCH && us > FUTILE_FACTOR * bearable) {
		destage->retry_at = now + RETRY_MS;
		destage->batch = RC_MAX_BATCH;
	} else if (seeks >= destage->batch || (seeks > FUTILE_BATCH && us > bearable)) {
		fitting = rc_clamp(fitting, MIN_BATCH, 2 * destage->batch);
		if (now >= destage->retry_at)
			destage->batch = rc_min(fitting, RC_MAX_BATCH);
	}
	return us - destage->least_us;
}
