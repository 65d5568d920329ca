/* SPDX-License-Identifier: GPL-2.0 */
/* A bounded set of sectors, as sorted extents. When full it may forget, but it never invents. */
#ifndef RC_POLICY_EXTENTS_H
#define RC_POLICY_EXTENTS_H

#include "portable.h"

/* Removing a tree of files leaves some hundreds, once neighbours are joined. */
#define RC_MAX_EXTENTS 1024U

struct rc_extents {
	u32 count;
	u64 sectors; /* in all */
	struct rc_extent {
		u64 start, end;
	} extent[RC_MAX_EXTENTS];
};

#define rc_for_each_extent(pos, set) \
	for ((pos) = (set)->extent; (pos) < (set)->extent + (set)->count; (pos)++)

static inline void rc_extents_clear(struct rc_extents *set)
{
	set->count = 0;
	set->sectors = 0;
}

/* Each takes sectors [@start, @end), which must not be empty. */
bool rc_extents_touch(const struct rc_extents *set, u64 start, u64 end);
/* Returns false, and adds nothing, if there is no room. */
bool rc_extents_add(struct rc_extents *set, u64 start, u64 end);
/* Without room to split an extent, its shorter remainder goes too. */
void rc_extents_remove(struct rc_extents *set, u64 start, u64 end);

#endif
