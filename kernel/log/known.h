/* SPDX-License-Identifier: GPL-2.0 */
/* The sizes with which this machine's origins are formatted: the module's parameter. */
#ifndef RC_KNOWN_H
#define RC_KNOWN_H

#include "format/search.h"

struct rc_known_sizes {
	unsigned int count;
	struct rc_known_size size[RC_MAX_KNOWN_SIZES];
};

/* Returns a copy for kfree(). Waits for memory: a search without it could miss a stamp. */
struct rc_known_sizes *rc_known_sizes_copy(void);

#endif
