/* SPDX-License-Identifier: GPL-2.0 */
/* The code of "ramcachectl recover", at work on images. */
#ifndef CRASH_RECOVER_H
#define CRASH_RECOVER_H

#include "recording.h"

struct recovery {
	bool salvage; /* as with --salvage */
	struct recording *recording; /* takes the requests to the disks; may be NULL */

	struct rc_log_pos tail, end; /* of what it found to replay */
	char output[2048];
};

/* Returns false if it refused. */
bool recover_images(struct images *images, struct recovery *recovery);

/* Recover with power failing on the way, and leave in @images what that cut does. */
void recover_and_crash(struct images *images, u64 *random);

#endif
