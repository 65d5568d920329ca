// SPDX-License-Identifier: GPL-2.0
/* Looking up the ranges of fences.h. */

#include "store/fences.h"

struct rc_fence rc_fence_at(const struct rc_fences *fences, unsigned int index)
{
	const struct rc_extent *extent;

	if (index < fences->count)
		return fences->fence[index];
	extent = &fences->deferred.extent[index - fences->count];
	return (struct rc_fence){ .start = extent->start, .end = extent->end };
}

bool rc_fences_bar_writes(const struct rc_fences *fences, u64 first, u64 end)
{
	const struct rc_fence *fence;

	rc_for_each_fence(fence, fences) {
		if (rc_sector_of(first) < fence->end && fence->start < rc_sector_of(end))
			return true;
	}
	return false;
}

bool rc_fences_touch(const struct rc_fences *fences, u64 first, u64 end)
{
	return rc_fences_bar_writes(fences, first, end) ||
	       rc_extents_touch(&fences->deferred, rc_sector_of(first), rc_sector_of(end));
}

void rc_noted_revoke(struct rc_noted *noted, sector_t start, sector_t end)
{
	if (!rc_noted_count(noted))
		return;
	spin_lock(&noted->lock);
	rc_extents_remove(&noted->set, start, end);
	spin_unlock(&noted->lock);
}

bool rc_noted_touch(struct rc_noted *noted, u64 nr)
{
	bool touches;

	if (!rc_noted_count(noted))
		return false;
	spin_lock(&noted->lock);
	touches = rc_extents_touch(&noted->set, rc_sector_of(nr), rc_sector_of(nr + 1));
	spin_unlock(&noted->lock);
	return touches;
}
