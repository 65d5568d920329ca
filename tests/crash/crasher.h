/* SPDX-License-Identifier: GPL-2.0 */
/* What the disks may hold after a cut. */
#ifndef CRASH_CRASHER_H
#define CRASH_CRASHER_H

#include "recording.h"

struct crasher;

/* @initial is what the disks held when the recording began; NULL for zeroes. */
struct crasher *crasher_new(const struct recording *recording, const struct images *initial);
void crasher_free(struct crasher *crasher);

/* @count ticks to cut at, in rising order, for the caller to free. */
u32 *crasher_choose_cuts(const struct crasher *crasher, u32 count, u64 *random);

/*
 * Each request that is not yet durable at @cut is kept, dropped or torn at
 * random. A crasher's cuts must not go backwards.
 */
void crasher_cut(struct crasher *crasher, u32 cut, u64 *random, struct images *images);

/* Cut @recording once, as likely as not near a write of the stamp. */
void crash_once(const struct recording *recording, const struct images *initial, u64 *random,
		struct images *images);

#endif
