// SPDX-License-Identifier: GPL-2.0
/*
 * A disk's latency does not tell one arm from a hundred. Its latency at another
 * depth does: where a write has to queue behind other writes, so would a read.
 * Writes are the ones measured, since there are enough of them to learn from
 * within a few round trips.
 */

#include "policy/depth.h"

/* Four writes on one arm take at least 2.5 times as long on average. */
#define FREE_PERCENT 190U

/* The length of the running average, and the samples from which a level counts. */
#define WINDOW 16U
#define MIN_SAMPLES 8U

/* Seeks make latencies vary. One that is within this part of the baseline counts for several. */
#define STEADY_FRACTION 16U
#define STEADY_SAMPLES 3U

/* Trying a depth that is too great delays a read or two, so it is seldom tried again. */
#define RETRY_MS 60000U
/* One that has been free may only have met a stall. Its wait starts at a second, and doubles. */
#define FULL_TRUST 6U

/* After such a pause other writes come, whose seeks may be shorter by half. */
#define PAUSE_MS 1000U
#define NEVER (~0ULL)

static u32 depth_of(unsigned int level)
{
	return level ? 2U << level : 1;
}

static bool is_slow(const struct rc_depth *depth, unsigned int i)
{
	return depth->levels[i].latency_us * 100ULL >
	       depth->baseline.latency_us * (u64)FREE_PERCENT;
}

static bool is_free(const struct rc_depth *depth, unsigned int i)
{
	return depth->levels[i].samples >= MIN_SAMPLES && !depth->levels[i].refuted &&
	       !is_slow(depth, i);
}

static unsigned int free_level(const struct rc_depth *depth)
{
	unsigned int i = 0;

	if (depth->baseline.samples < MIN_SAMPLES)
		return 0;
	while (i < RC_DEPTH_LEVELS - 1 && is_free(depth, i + 1))
		i++;
	return i;
}

static u64 retry_ms(const struct rc_depth_level *level)
{
	return RETRY_MS >> (level->refuted ? level->trust : 0);
}

static bool is_steady(const struct rc_depth_level *baseline, u64 latency_us)
{
	u64 usual = baseline->latency_us, leeway = usual / STEADY_FRACTION;

	return latency_us >= usual - leeway && latency_us <= usual + leeway;
}

static void add_sample(struct rc_depth_level *level, u64 latency_us, bool steady, u64 now,
		       u64 stale_ms)
{
	u32 weight;

	if (now - level->sampled_at >= stale_ms)
		level->samples = 0;
	weight = steady && level->samples ? STEADY_SAMPLES : 1;
	level->samples = rc_min(level->samples + weight, WINDOW);
	level->sampled_at = now;
	level->latency_us = div64_u64((u64)level->latency_us * (level->samples - weight) +
					      rc_min(latency_us, 1U << 30) * weight,
				      level->samples);
}

void rc_depth_add(struct rc_depth *depth, u32 writes, u64 latency_us, u64 now)
{
	bool steady = is_steady(&depth->baseline, latency_us);
	struct rc_depth_level *level;
	unsigned int i = 0;
	u64 stale_ms;

	/* Two neighbours on one arm can look like two arms. */
	if (writes == 2)
		return;
	while (i < RC_DEPTH_LEVELS - 1 && writes > depth_of(i))
		i++;
	if (!i)
		add_sample(&depth->baseline, latency_us, steady, now,
			   free_level(depth) ? NEVER : PAUSE_MS);
	level = &depth->levels[i];
	stale_ms = i ? retry_ms(level) : NEVER;
	if (level->refuted && level->trust && now - level->sampled_at >= stale_ms)
		level->trust--;
	add_sample(level, latency_us, steady, now, stale_ms);
	level->refuted = depth->baseline.samples >= MIN_SAMPLES && is_slow(depth, i);
	if (depth->baseline.samples >= MIN_SAMPLES && is_free(depth, i))
		level->trust = FULL_TRUST;
}

u32 rc_depth_free(const struct rc_depth *depth)
{
	return depth_of(free_level(depth));
}

u32 rc_depth_to_try(const struct rc_depth *depth, u64 now)
{
	unsigned int i = free_level(depth);
	const struct rc_depth_level *next = &depth->levels[i + 1];

	if (i == RC_DEPTH_LEVELS - 1 || depth->baseline.samples < MIN_SAMPLES ||
	    (!i && now - depth->baseline.sampled_at >= PAUSE_MS))
		return 0;
	if (next->samples >= MIN_SAMPLES && now - next->sampled_at < retry_ms(next))
		return 0;
	return depth_of(i + 1);
}

u32 rc_depth_least_us(const struct rc_depth *depth)
{
	unsigned int i = 0;

	while (i < RC_DEPTH_LEVELS - 1 && !depth->levels[i].samples)
		i++;
	return depth->levels[i].latency_us;
}
