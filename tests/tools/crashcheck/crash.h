/* SPDX-License-Identifier: GPL-2.0 */
/* What the disks may hold after a cut, and its recovery with the code that the module uses. */
#ifndef CRASHCHECK_CRASH_H
#define CRASHCHECK_CRASH_H

#include "format/replay.h"
#include "recording.h"

struct images {
	const struct setup *setup;
	u8 *disk[NR_DISKS];
};

void images_init(struct images *images, const struct setup *setup);
void images_copy(struct images *to, const struct images *from);
void images_free(struct images *images);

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

struct recovery {
	enum rc_format_error error;
	u64 commits;
	bool wrapped; /* the commits ran past the end of the ring */
};

/* With @cut_random, power fails again at some point of the replay. */
struct recovery images_recover(struct images *images, u64 *cut_random);

#endif
