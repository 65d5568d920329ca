// SPDX-License-Identifier: GPL-2.0
/*
 * A write that has been sent cannot be recalled, so what a read can be made to
 * wait for is settled here. OAW picks the moment: when the queue is no longer
 * than usual. Read priority bounds the amount: what the disk serves side by side,
 * or in about a millisecond. That is one write on a spinning disk.
 *
 * A reader that never pauses would then get every other turn, and cost the writers
 * a seek for each. So once reads have had their share, waiting writers get the
 * queue that they would have on the bare disk.
 */

#include "policy/dispatch.h"
#include "policy/probe.h"

#define SHALLOW_US 1000U
/* The same for writes that have their writers waiting. */
#define AWAITED_US 8000U

/* 8 MiB keeps any disk streaming, and bounds the wait of the first read after a lull. */
#define MAX_BLOCKS_IN_FLIGHT 2048U

/* Against a deep reader, pressing writes get one place in the queue for this many reads. */
#define READS_PER_WRITE 4U

/* So many reads at once come from jobs that could use all of the disk. */
#define BUSY_READS 4U
#define BUSY_READS_PER_WRITE 2U

/* Longer sweeps sort better, but blocks that fall due meanwhile wait for their end. */
#define SWEEP_SECONDS 4U
#define MIN_SWEEP_BLOCKS 8192U
#define MAX_SWEEP_BLOCKS 262144U

#define MIN_GRACE_MS 1000U

/* Reads earn this part of the time, and can save it up for bursts. */
#define SHARE_FRACTION 10U
#define BURST_US 1000000U

/* No disk is slower than this, in requests a second, unless others keep it busy. */
#define MIN_RUN_RATE 200U

/* A stream's turn is long enough to be worth two seeks, and the others' short enough to bear. */
#define SEEKING_TURN_BLOCKS 8192U
#define SEEKING_TURN_MS 200U
#define STREAM_TURN_BLOCKS 2048U
#define LONGEST_TURN_MS 300U
#define SWEEP_TURN_WRITES 8U
#define SWEEP_TURN_FRACTION 16U
#define AWAITED_TURN_FRACTION 3U

/* Time can be saved up for this many detours, since one fsync may need two. */
#define DETOUR_BURST 4U

/* A disk that serves its queue nearest first keeps a far read waiting for as long as it is fed. */
#define MIN_PATIENCE_US 2000U
#define RIVALS_PATIENCE_US 200000U

/* How many times over the foreground's patience is spent. */
static u32 times_overdue(const struct rc_load *load)
{
	u64 patience = rc_max(load->alone_us * 3ULL / 2, MIN_PATIENCE_US);

	if (load->committing)
		return 1 + div64_u64(load->foreground_us, patience);
	if (load->rivals && load->shared_out)
		patience = RIVALS_PATIENCE_US;
	return load->foreground ? div64_u64(load->foreground_us, patience) : 0;
}

static u32 writes_in(const struct rc_load *load, u32 us)
{
	return load->service_us ? us / load->service_us : 1;
}

/* How many of the waiting writers' writes may be at the origin. */
static u32 rivals_allowed(const struct rc_load *load)
{
	u32 bearable = rc_max(writes_in(load, AWAITED_US),
			      load->free_depth > 1 ? 2 * load->free_depth : 1);

	return load->shared_out || !load->reads_about ? load->rivals :
							rc_min(load->rivals, bearable);
}

static u32 allowed_writes(const struct rc_load *load)
{
	u32 overdue = times_overdue(load);
	u64 depth;

	if (!load->read_priority || !(load->reads_about || load->syncs_about))
		return RC_MAX_WRITES;
	if (overdue)
		return rc_max(load->free_depth >> rc_min(overdue, 16), 1);
	depth = rc_max(writes_in(load, SHALLOW_US), rc_max(load->free_depth, load->trial_depth));
	if (load->foreground >= BUSY_READS)
		depth = rc_min(depth, load->foreground / BUSY_READS_PER_WRITE);
	depth = rc_max(depth, rivals_allowed(load));
	if (load->pressing)
		depth = rc_max(depth, load->foreground / READS_PER_WRITE);
	/* A stream should not pause between its writes. */
	if (load->pressing && load->contiguous && !load->foreground)
		depth = rc_max(depth, 2);
	return rc_clamp(depth, 1, RC_MAX_WRITES);
}

bool rc_share_charge(struct rc_share *share, u32 seeks, u64 run_rate, u64 now_us)
{
	u64 earned = div64_u64(now_us - share->at_us, SHARE_FRACTION);

	share->at_us += earned * SHARE_FRACTION;
	share->spent_us = rc_excess(share->spent_us, earned) +
			  div64_u64(seeks * 1000000ULL, rc_max(run_rate, MIN_RUN_RATE));
	share->spent_us = rc_min(share->spent_us, BURST_US + BURST_US / SHARE_FRACTION);
	return share->spent_us > BURST_US;
}

enum rc_verdict rc_dispatch(const struct rc_load *load)
{
	u64 depth = (u64)load->foreground + load->foreign_writes + load->writes;

	if (load->writes >= allowed_writes(load) || load->write_blocks >= MAX_BLOCKS_IN_FLIGHT)
		return RC_DISPATCH_FULL;
	if (load->oaw && load->reads_about && !load->pressing &&
	    depth * RC_DEPTH_SCALE > load->average)
		return RC_DISPATCH_HOLD;
	return RC_DISPATCH_GO;
}

u32 rc_dispatch_blocks(const struct rc_load *load)
{
	if (load->read_priority && load->reads_about && !load->pressing)
		return rc_clamp(load->optimal_blocks, RC_SHALLOW_WRITE_BLOCKS, RC_MAX_WRITE_BLOCKS);
	return RC_MAX_WRITE_BLOCKS;
}

void rc_turns_size(struct rc_turns *turns, const struct rc_turn_conditions *conditions)
{
	u32 fraction = conditions->awaited ? AWAITED_TURN_FRACTION : SWEEP_TURN_FRACTION;
	u64 bandwidth = conditions->bandwidth, us;
	/* Small writes that queue behind a stream's seem slow, though only a seek makes them so. */
	u32 writes = conditions->awaited && !conditions->seeks ? RC_MAX_WRITES : SWEEP_TURN_WRITES;

	if (conditions->pinning)
		fraction = 1;

	turns->stream_turn = conditions->seeks ?
				     rc_max(div64_u64(bandwidth * SEEKING_TURN_MS, 1000),
					    SEEKING_TURN_BLOCKS) :
				     STREAM_TURN_BLOCKS;
	turns->seek_us = div64_u64(1000000, rc_max(conditions->run_rate, MIN_RUN_RATE));
	turns->block_ns = div64_u64(1000000000, bandwidth);
	us = rc_min(div64_u64(turns->stream_turn * 1000000ULL, bandwidth), LONGEST_TURN_MS * 1000);
	turns->sweep_turn_us = rc_max(div64_u64(us, fraction), (u64)writes * turns->seek_us);
}

void rc_turns_note_stream(struct rc_turns *turns, u32 blocks, u64 now)
{
	if (turns->sweeping)
		return;
	if (!turns->stream_blocks)
		turns->began = now;
	turns->stream_blocks += blocks;
	if (turns->stream_blocks < turns->stream_turn && now - turns->began < LONGEST_TURN_MS)
		return;
	turns->sweeping = true;
	turns->sweep_us = 0;
}

void rc_turns_note_sweep(struct rc_turns *turns, u32 blocks, bool contiguous)
{
	if (!turns->sweeping)
		return;
	turns->sweep_us += rc_max(contiguous ? 1 : turns->seek_us,
				  div64_u64((u64)blocks * turns->block_ns, 1000));
	if (turns->sweep_us < turns->sweep_turn_us)
		return;
	turns->sweeping = false;
	turns->stream_blocks = 0;
}

void rc_turns_note_detour(struct rc_turns *turns, u64 now)
{
	turns->detours_until = rc_clamp(turns->detours_until, now,
					now + (DETOUR_BURST - 1) * SEEKING_TURN_MS) +
			       SEEKING_TURN_MS;
}

bool rc_turns_allow_detour(const struct rc_turns *turns, u64 now)
{
	return turns->detours_until <= now + (DETOUR_BURST - 1) * SEEKING_TURN_MS;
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
