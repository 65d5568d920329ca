/* SPDX-License-Identifier: GPL-2.0 */
/* The activity probe: how busy the origin usually is, and whether reads are about. */
#ifndef RC_POLICY_PROBE_H
#define RC_POLICY_PROBE_H

#include "portable.h"

#define RC_PROBE_SECONDS 10U

/* Average depths are in hundredths. The floor lets a write go to an idle disk. */
#define RC_DEPTH_SCALE 100U
#define RC_DEPTH_FLOOR 50U

struct rc_probe {
	u64 io_us[RC_PROBE_SECONDS];
	u32 elapsed_ms[RC_PROBE_SECONDS];
	unsigned int next;
};

/*
 * About once a second: the I/O that ended in the last @elapsed_ms spent @io_us
 * in the origin's queue, all told. Asynchronous writeback is left out, or it
 * would raise the very average that admits it.
 */
void rc_probe_add(struct rc_probe *probe, u64 io_us, u32 elapsed_ms);
u32 rc_probe_average(const struct rc_probe *probe);

/*
 * Reads are about until the returned time; @until is the last one returned. A
 * lone read counts for a moment, and a run of them bridges its longer gaps.
 */
u64 rc_probe_note_read(u64 until, u64 now);

/* What the first two reads of a stream, which look random, earn in that way. */
#define RC_STREAM_START_MS 400U

/* As rc_probe_note_read(), for reads that belong to no stream, to which read-ahead yields. */
u64 rc_probe_note_random_read(u64 until, u64 now);

#endif
