/* SPDX-License-Identifier: GPL-2.0 */
/* The search for an origin's stamp. It sleeps if its reads do, and writes nothing. */
#ifndef RC_SEARCH_H
#define RC_SEARCH_H

#include "format/contents.h"
#include "format/format.h"

/* The most sizes that the module remembers: as text they fit a page of sysfs. */
#define RC_MAX_KNOWN_SIZES 96U

/* A size with which some origin on this machine was formatted. */
struct rc_known_size {
	u64 sectors;
	/* If that origin's contents claimed more, as after a forced format, their sectors; or 0. */
	u64 claimed;
};

struct rc_search {
	/* Read @count blocks into the buffer. Returns 0 or an error. */
	int (*read)(void *context, u64 block, u32 count);
	void *context;
	const u8 *buffer;
	u32 buffer_blocks; /* at least 1 */
	u64 origin_sectors;

	/* These may be left 0. */
	u64 table_sectors;
	const struct rc_known_size *known;
	unsigned int nr_known;
	u64 tail_blocks; /* to read at the origin's end, if all else fails */
	/* Known to hold the user's data. If 0, the search sets it to what the contents claim. */
	u64 user_sectors;

	/* Start these at 0. */
	unsigned int failures; /* reads that failed: then "no stamp" is not certain */
	u64 held_first, held_count; /* the blocks in the buffer */
};

enum rc_format_error rc_search_stamp(struct rc_search *search, struct rc_stamp *stamp);

/* The stamp of an origin that is known to be formatted with @sectors, whatever its contents. */
enum rc_format_error rc_search_at(struct rc_search *search, u64 sectors, struct rc_stamp *stamp);
enum rc_format_error rc_search_locator(struct rc_search *search, u64 *sectors);
struct rc_contents rc_search_contents(struct rc_search *search);

/* The first block of the origin after the stamp and any internal log. */
static inline u64 rc_stamp_area_end(const struct rc_stamp *stamp)
{
	return rc_stamp_block(stamp->sectors) + 1 + (stamp->internal ? 1 + stamp->ring_blocks : 0);
}

#endif
