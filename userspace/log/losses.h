/* SPDX-License-Identifier: GPL-2.0 */
/* The list of what a salvage could not restore. A zeroed struct is an empty list. */
#ifndef RAMCACHECTL_LOSSES_H
#define RAMCACHECTL_LOSSES_H

#include <stdio.h>

#include "portable.h"

enum loss_cause {
	LOSS_NONE,
	LOSS_IN_LOG,
	LOSS_UNWRITABLE,
	LOSS_UNREADABLE,
};

/* Sectors of the origin, from @first to before @end. */
struct lost_range {
	u64 first, end;
	enum loss_cause cause;
};

/* A part of the log without its descriptors, so nothing tells where its data belongs. */
struct lost_records {
	u64 commit; /* the first that it touches */
	u64 blocks; /* 0 if the log ends there, and so the amount is unknown */
};

struct losses {
	struct lost_range *ranges; /* in order, and disjoint */
	size_t nr_ranges;
	struct lost_records *records;
	size_t nr_records;
};

/* Overrides what was said of these sectors before. LOSS_NONE takes them off the list. */
void losses_set(struct losses *losses, u64 sector, u64 sectors, enum loss_cause cause);
void losses_add_records(struct losses *losses, u64 commit, u64 blocks);
void losses_print(const struct losses *losses, FILE *out);
void losses_free(struct losses *losses);

static inline bool losses_empty(const struct losses *losses)
{
	return !losses->nr_ranges && !losses->nr_records;
}

#endif
