/* SPDX-License-Identifier: GPL-2.0 */
/* What ramcachectl format is about to write, and what that would destroy. */
#ifndef RAMCACHECTL_FORMAT_PLAN_H
#define RAMCACHECTL_FORMAT_PLAN_H

#include "log/stamp.h"

struct format_plan {
	struct volume origin;
	struct volume log; /* not open if the log is internal */
	struct rc_stamp stamp;
	struct rc_contents contents; /* of the origin */

	/* What the origin was formatted with before. */
	enum rc_format_error old_error;
	struct rc_stamp old;
};

/* Fills in the old stamp. Prints each thing in the way, and returns how many there are. */
unsigned int format_obstacles(struct format_plan *plan, bool forced);

#endif
