// SPDX-License-Identifier: GPL-2.0
/*
 * A write that has been sent cannot be recalled, so what a read can be made to
 * wait for is settled here. OAW picks the moment: when the queue is no longer
 * than usual. Read priority bounds the amount: about a millisecond of the
 * disk's time, which is one write on a spinning disk and many on an SSD.
 */

#include "policy/dispatch.h"
#include "policy/probe.h"

#define SHALLOW_US 1000U

/* 8 MiB keeps any disk streaming, and bounds the wait of the first read after a lull. */
#define MAX_BLOCKS_IN_FLIGHT 2048U

/* Against a deep reader, pressing writes get one place in the queue for this many reads. */
#define READS_PER_WRITE 4U

/* Longer sweeps sort better, but blocks that fall due meanwhile wait for their end. */
#define SWEEP_SECONDS 4U
#define MIN_SWEEP_BLOCKS 8192U
#define MAX_SWEEP_BLOCKS 262144U

#define MIN_GRACE_MS 1000U

static u32 allowed_writes(const struct rc_load *load)
{
	u64 depth;

	if (!load->read_priority || !load->reads_about)
		return RC_MAX_WRITES;
	depth = SHALLOW_US / (load->service_us ? load->service_us : SHALLOW_US);
	if (load->pressing)
		depth = rc_max(depth, load->foreground / READS_PER_WRITE);
	return rc_clamp(depth, 1, RC_MAX_WRITES);
}

enum rc_verdict rc_dispatch(const struct rc_load *load)
{
	u64 depth = (u64)load->foreground + load->writes;

	if (load->writes >= allowed_writes(load) || load->write_blocks >= MAX_BLOCKS_IN_FLIGHT)
		return RC_DISPATCH_FULL;
	if (load->oaw && load->reads_about && !load->pressing &&
	    depth * RC_DEPTH_SCALE > load->average)
		return RC_DISPATCH_HOLD;
	return RC_DISPATCH_GO;
}

u32 rc_dispatch_blocks(const struct rc_load *load)
{
	if (load->read_priority && load->reads_about)
		return RC_SHALLOW_WRITE_BLOCKS;
	return RC_MAX_WRITE_BLOCKS;
}

u64 rc_sweep_blocks(u64 rate)
{
	return rc_clamp(rate * SWEEP_SECONDS, MIN_SWEEP_BLOCKS, MAX_SWEEP_BLOCKS);
}

u64 rc_sweep_deadline_us(u64 now_us, u32 slack_ms)
{
	return now_us + rc_max(slack_ms, MIN_GRACE_MS) * 1000;
}

u64 rc_sweep_advance_us(u64 deadline_us, u32 blocks, u64 rate)
{
	/* A quarter more than the disk needs, to leave gaps for the reads. */
	return deadline_us + div64_u64(blocks * 1250000ULL, rc_max(rate, 1));
}
