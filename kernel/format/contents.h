/* SPDX-License-Identifier: GPL-2.0 */
/* How far the user's data on a volume reaches, by the superblock or label at its start. */
#ifndef RC_CONTENTS_H
#define RC_CONTENTS_H

#include "portable.h"

struct rc_contents {
	u64 sectors; /* 0 if the contents do not say */
	/* "ext", "xfs" or "btrfs", which keep nothing beyond that; else NULL. */
	const char *filesystem;
};

/* Returns block @nr of the volume, valid until the next call, or NULL if it cannot be read. */
typedef const u8 *(*rc_block_fn)(void *context, u64 nr);

struct rc_contents rc_contents_read(rc_block_fn read, void *context);

#endif
