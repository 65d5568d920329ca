// SPDX-License-Identifier: GPL-2.0
/*
 * A spinning disk takes a hundred scattered writes into its cache at once, and serves
 * no read during the flush that then needs a seek for each. Flushing after every few
 * keeps that wait short. It costs little, as long as writeback has done the sorting.
 */

#include "policy/destage.h"

#define BEARABLE_US 20000U

/* A flush that is quicker than this has moved no arm. */
#define LEAST_SEEK_US 4000U

/*
 * Smaller batches are of no use if the flush has a high fixed cost, or the cache is full
 * of someone else's writes. That shows in many that are too long, or in one that is very long.
 */
#define FUTILE_FLUSHES 16U
#define FUTILE_US 160000U
#define FEW_SEEKS 8U
#define RETRY_MS 30000U

static bool is_futile(struct rc_destage *destage, u32 seeks, u64 us)
{
	destage->too_long = us > BEARABLE_US && seeks <= RC_MIN_BATCH ? destage->too_long + 1 : 0;
	return destage->too_long >= FUTILE_FLUSHES || (us > FUTILE_US && seeks <= FEW_SEEKS);
}

bool rc_destage_note(struct rc_destage *destage, const struct rc_unflushed *covered, u64 us,
		     u64 now)
{
	u32 seeks = covered->seeks;

	/* A stream would hide what the seeks cost. */
	if (!seeks || covered->blocks > RC_BATCH_BLOCKS / 8)
		return false;
	if (is_futile(destage, seeks, us)) {
		*destage = (struct rc_destage){ .batch = RC_MAX_BATCH, .retry_at = now + RETRY_MS };
		return false;
	}
	if (now >= destage->retry_at &&
	    (seeks >= destage->batch || (seeks > FEW_SEEKS && us > BEARABLE_US)))
		destage->batch = rc_clamp(div64_u64((u64)seeks * BEARABLE_US, rc_max(us, 1)),
					  RC_MIN_BATCH, rc_min(2 * destage->batch, RC_MAX_BATCH));
	return us >= LEAST_SEEK_US;
}
