// SPDX-License-Identifier: GPL-2.0
/* Where the calls of base/wake.h lead. */

#include "base/wake.h"
#include "cache/cache.h"

static struct rc_cache *cache_of(struct rc_context *ctx)
{
	return container_of(ctx, struct rc_cache, ctx);
}

void rc_wake_writers(struct rc_context *ctx)
{
	rc_admit_kick(&cache_of(ctx)->admit);
}

void rc_wake_writeback(struct rc_context *ctx)
{
	rc_writeback_kick(&cache_of(ctx)->writeback);
}

void rc_wake_checkpoint(struct rc_context *ctx)
{
	rc_log_consider_checkpoint(&cache_of(ctx)->log);
}

void rc_wake_tuner(struct rc_context *ctx)
{
	rc_tune(cache_of(ctx));
}

void rc_wake_tuner_now(struct rc_context *ctx)
{
	rc_tune_now(cache_of(ctx));
}
