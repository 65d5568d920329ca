// SPDX-License-Identifier: GPL-2.0
/*
 * The locator leads to the stamp until the origin grows. After that the places
 * to try are the table's end, the sizes that the machine remembers, and the
 * blocks behind the end of the contents.
 *
 * Anyone who can write a file can make a block that looks like a stamp. So no
 * block counts that lies among the user's data, nor one in an internal log,
 * which holds copies of that data.
 */

#include "format/search.h"

/* How far behind the contents a stamp is looked for: 32 MiB, a fifth of a second on a disk. */
#define BEHIND_BLOCKS 8192U

/* A dead disk may take half a minute to fail each read. */
#define MAX_FAILURES 6U

/* The best of the places tried so far. */
struct finding {
	enum rc_format_error error;
	struct rc_stamp *stamp;
};

static u64 origin_blocks(const struct rc_search *search)
{
	return search->origin_sectors / RC_BLOCK_SECTORS;
}

/* Returns block @nr, or NULL. If it must be read, @count blocks are. */
static const u8 *fetch(struct rc_search *search, u64 nr, u32 count)
{
	if (nr - search->held_first < search->held_count)
		return search->buffer + (nr - search->held_first) * RC_BLOCK_SIZE;
	if (nr >= origin_blocks(search) || search->failures >= MAX_FAILURES)
		return NULL;

	search->held_count = 0;
	if (search->read(search->context, nr, count)) {
		search->failures++;
		return NULL;
	}
	search->held_first = nr;
	search->held_count = count;
	return search->buffer;
}

static const u8 *fetch_one(void *search, u64 nr)
{
	return fetch(search, nr, 1);
}

struct rc_contents rc_search_contents(struct rc_search *search)
{
	return rc_contents_read(fetch_one, search);
}

enum rc_format_error rc_search_at(struct rc_search *search, u64 sectors, struct rc_stamp *stamp)
{
	u64 nr = rc_stamp_block(sectors);
	enum rc_format_error error;
	const u8 *block;

	if (nr >= origin_blocks(search))
		return RC_FORMAT_NO_STAMP;
	block = fetch_one(search, nr);
	if (!block)
		return RC_FORMAT_ORIGIN_IO;
	error = rc_stamp_decode(stamp, block);
	return !error && rc_stamp_block(stamp->sectors) != nr ? RC_FORMAT_NO_STAMP : error;
}

enum rc_format_error rc_search_locator(struct rc_search *search, u64 *sectors)
{
	const u8 *block;

	if (search->origin_sectors <= RC_MIN_SECTORS)
		return RC_FORMAT_NO_STAMP;
	block = fetch_one(search, rc_locator_block(search->origin_sectors));
	return block ? rc_locator_decode(sectors, block) : RC_FORMAT_ORIGIN_IO;
}

static bool is_users(const struct rc_search *search, u64 nr)
{
	return nr < rc_stamp_block(search->user_sectors);
}

/* Of two stamps the first is that of a volume nested in ours, unless the second is in its log. */
static bool outranks(const struct rc_stamp *stamp, const struct rc_stamp *other)
{
	if (stamp->sectors > other->sectors)
		return rc_stamp_block(stamp->sectors) >= rc_stamp_area_end(other);
	return rc_stamp_block(other->sectors) < rc_stamp_area_end(stamp);
}

static void try_size(struct rc_search *search, u64 sectors, struct finding *best)
{
	struct rc_stamp stamp;
	enum rc_format_error error = rc_search_at(search, sectors, &stamp);

	if (!error && (best->error || outranks(&stamp, best->stamp))) {
		*best->stamp = stamp;
		best->error = RC_FORMAT_OK;
	} else if (best->error == RC_FORMAT_NO_STAMP && error != RC_FORMAT_ORIGIN_IO) {
		best->error = error;
	}
}

static void try_unless_users(struct rc_search *search, u64 sectors, struct finding *best)
{
	if (sectors && !is_users(search, rc_stamp_block(sectors)))
		try_size(search, sectors, best);
}

/* Stop at the first whole stamp: a damaged one cannot show that it is in its place. */
static void scan(struct rc_search *search, u64 first, u64 count, struct finding *best)
{
	u64 end = rc_min(first + count, origin_blocks(search));
	u64 nr = rc_max(first, rc_stamp_block(search->user_sectors));
	struct rc_stamp stamp;
	u64 singly_until = 0;

	for (; nr < end && search->failures < MAX_FAILURES; nr++) {
		u32 step = rc_min(end - nr, search->buffer_blocks);

		if (nr >= singly_until && !fetch(search, nr, step))
			singly_until = nr + step;
		if (!rc_search_at(search, nr * RC_BLOCK_SECTORS, &stamp)) {
			try_size(search, stamp.sectors, best);
			return;
		}
	}
}

/* Returns whether the locator settles the matter. */
static bool follow_locator(struct rc_search *search, struct finding *best)
{
	enum rc_format_error error;
	u64 sectors;

	if (is_users(search, rc_locator_block(search->origin_sectors)))
		return false;
	error = rc_search_locator(search, &sectors);
	if (error == RC_FORMAT_STAMP_NEWER)
		best->error = error;
	if (error || is_users(search, rc_stamp_block(sectors)))
		return error == RC_FORMAT_STAMP_NEWER;

	best->error = rc_search_at(search, sectors, best->stamp);
	if (best->error != RC_FORMAT_NO_STAMP)
		return true;
	/* A stamp inside the table's own sectors has been overwritten on purpose. */
	if (search->table_sectors && sectors >= search->table_sectors)
		best->error = RC_FORMAT_STAMP_DAMAGED;
	return false;
}

static bool guards_match(struct rc_search *search, const struct rc_stamp *stamp)
{
	struct rc_stamp now;
	unsigned int i;

	for (i = 0; i < RC_GUARD_BLOCKS; i++) {
		const u8 *block = fetch_one(search, rc_guard_block(i));

		if (!block)
			return false;
		rc_stamp_guard(&now, i, block);
	}
	return memcmp(now.guard, stamp->guard, sizeof(now.guard)) == 0;
}

/*
 * A forced format leaves the stamp inside the old filesystem, and the new one
 * may be in the log alone. Then the stamp has the sums of the old superblock,
 * which the author of a file cannot read. That is reason to stop, not to replay.
 */
static bool is_covered(struct rc_search *search)
{
	struct rc_stamp stamp;
	u64 sectors;

	return !rc_search_locator(search, &sectors) && !rc_search_at(search, sectors, &stamp) &&
	       stamp.state != RC_STAMP_CLEAN && guards_match(search, &stamp);
}

enum rc_format_error rc_search_stamp(struct rc_search *search, struct rc_stamp *stamp)
{
	struct finding best = { .error = RC_FORMAT_NO_STAMP, .stamp = stamp };
	u64 claimed = search->user_sectors ? 0 : rc_search_contents(search).sectors;
	const struct rc_known_size *known = search->known;
	unsigned int i;

	search->user_sectors += claimed;
	if (follow_locator(search, &best))
		return best.error;

	try_unless_users(search, search->table_sectors, &best);
	for (i = 0; i < search->nr_known; i++) {
		if (claimed && known[i].claimed == claimed)
			try_size(search, known[i].sectors, &best);
		else
			try_unless_users(search, known[i].sectors, &best);
	}
	if (claimed) {
		try_unless_users(search, claimed, &best);
		scan(search, rc_stamp_block(claimed), BEHIND_BLOCKS + 1, &best);
	}
	if (best.error)
		scan(search, rc_excess(origin_blocks(search), search->tail_blocks),
		     search->tail_blocks, &best);
	if (best.error == RC_FORMAT_NO_STAMP && claimed && is_covered(search))
		return RC_FORMAT_STAMP_COVERED;
	return best.error;
}
