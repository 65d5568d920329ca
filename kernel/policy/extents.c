// SPDX-License-Identifier: GPL-2.0
/* Extents neither overlap nor adjoin. Every change replaces a run of them with at most two. */

#include "policy/extents.h"

/* The index of the first extent that ends after @sector. */
static u32 first_after(const struct rc_extents *set, u64 sector)
{
	u32 low = 0, high = set->count;

	while (low < high) {
		u32 middle = (low + high) / 2;

		if (set->extent[middle].end > sector)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/* The index of the first extent, from @index on, that starts at @sector or later. */
static u32 first_from(const struct rc_extents *set, u32 index, u64 sector)
{
	while (index < set->count && set->extent[index].start < sector)
		index++;
	return index;
}

static u64 length(struct rc_extent extent)
{
	return extent.end - extent.start;
}

static void replace(struct rc_extents *set, u32 first, u32 end, const struct rc_extent *with,
		    u32 count)
{
	u32 i;

	for (i = first; i < end; i++)
		set->sectors -= length(set->extent[i]);
	if (first + count != end)
		memmove(&set->extent[first + count], &set->extent[end],
			(set->count - end) * sizeof(*with));
	for (i = 0; i < count; i++) {
		set->extent[first + i] = with[i];
		set->sectors += length(with[i]);
	}
	set->count = set->count - (end - first) + count;
}

bool rc_extents_touch(const struct rc_extents *set, u64 start, u64 end)
{
	u32 index = first_after(set, start);

	return index < set->count && set->extent[index].start < end;
}

bool rc_extents_add(struct rc_extents *set, u64 start, u64 end)
{
	u32 first = first_after(set, rc_excess(start, 1)), after = first_from(set, first, end + 1);
	struct rc_extent joined = { .start = start, .end = end };

	if (first < after) {
		joined.start = rc_min(start, set->extent[first].start);
		joined.end = rc_max(end, set->extent[after - 1].end);
	} else if (set->count == RC_MAX_EXTENTS) {
		return false;
	}
	replace(set, first, after, &joined, 1);
	return true;
}

void rc_extents_remove(struct rc_extents *set, u64 start, u64 end)
{
	u32 first = first_after(set, start), after = first_from(set, first, end), count = 0;
	struct rc_extent rest[2] = {};

	if (first == after)
		return;
	if (set->extent[first].start < start)
		rest[count++] = (struct rc_extent){ set->extent[first].start, start };
	if (set->extent[after - 1].end > end)
		rest[count++] = (struct rc_extent){ end, set->extent[after - 1].end };
	if (set->count - (after - first) + count > RC_MAX_EXTENTS) {
		rest[0] = rest[length(rest[1]) > length(rest[0])];
		count = 1;
	}
	replace(set, first, after, rest, count);
}
