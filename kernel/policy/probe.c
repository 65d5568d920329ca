// SPDX-License-Identifier: GPL-2.0
/*
 * By Little's law the average depth is the time that requests spent in the
 * queue, divided by the time that passed. So nothing needs sampling.
 */

#include "policy/probe.h"

/* Five reads a second keep writeback shallow, which ends two seconds after the last. */
#define READ_CREDIT_MS 200U
#define MAX_READ_CREDIT_MS 2000U

/* Shorter, because the first reads of every stream look random. */
#define RANDOM_CREDIT_MS 50U
#define MAX_RANDOM_CREDIT_MS 300U

void rc_probe_add(struct rc_probe *probe, u64 io_us, u32 elapsed_ms)
{
	probe->io_us[probe->next] = io_us;
	probe->elapsed_ms[probe->next] = elapsed_ms;
	probe->next = (probe->next + 1) % RC_PROBE_SECONDS;
}

u32 rc_probe_average(const struct rc_probe *probe)
{
	u64 io_us = 0, elapsed_ms = 0;
	unsigned int i;

	for (i = 0; i < RC_PROBE_SECONDS; i++) {
		io_us += probe->io_us[i];
		elapsed_ms += probe->elapsed_ms[i];
	}
	/* The time before the first sample counts as idle. */
	elapsed_ms = rc_max(elapsed_ms, RC_PROBE_SECONDS * 1000ULL);
	return rc_clamp(div64_u64(io_us * RC_DEPTH_SCALE, elapsed_ms * 1000), RC_DEPTH_FLOOR,
			1U << 30);
}

static u64 extend(u64 until, u64 now, u32 credit, u32 most)
{
	return rc_min(rc_max(until, now) + credit, now + most);
}

u64 rc_probe_note_read(u64 until, u64 now)
{
	return extend(until, now, READ_CREDIT_MS, MAX_READ_CREDIT_MS);
}

u64 rc_probe_note_random_read(u64 until, u64 now)
{
	return extend(until, now, RANDOM_CREDIT_MS, MAX_RANDOM_CREDIT_MS);
}
