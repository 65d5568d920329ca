// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdlib.h>

#include "cli.h"
#include "log/losses.h"

static const char *const causes[] = {
	[LOSS_IN_LOG] = "the log's copy is bad",
	[LOSS_UNWRITABLE] = "the origin cannot write there",
	[LOSS_UNREADABLE] = "the origin cannot read there",
};

/* The index of the first range that ends at @sector or later. */
static size_t first_reaching(const struct losses *losses, u64 sector)
{
	size_t low = 0, high = losses->nr_ranges;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (losses->ranges[middle].end < sector)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Append to the @count pieces, which end where this one starts. Returns their new count. */
static size_t add_piece(struct lost_range *pieces, size_t count, struct lost_range piece)
{
	if (piece.first >= piece.end || piece.cause == LOSS_NONE)
		return count;
	if (count && pieces[count - 1].end == piece.first &&
	    pieces[count - 1].cause == piece.cause) {
		pieces[count - 1].end = piece.end;
		return count;
	}
	pieces[count] = piece;
	return count + 1;
}

void losses_set(struct losses *losses, u64 sector, u64 sectors, enum loss_cause cause)
{
	size_t from = first_reaching(losses, sector), to = from, count;
	struct lost_range pieces[3], before = {}, after = {};
	u64 end = sector + sectors;

	while (to < losses->nr_ranges && losses->ranges[to].first <= end)
		to++;
	if (from == to && cause == LOSS_NONE)
		return;
	if (from < to) {
		before = losses->ranges[from];
		before.end = sector;
		after = losses->ranges[to - 1];
		after.first = end;
	}
	count = add_piece(pieces, 0, before);
	count = add_piece(pieces, count, (struct lost_range){ sector, end, cause });
	count = add_piece(pieces, count, after);

	losses->ranges = xreallocarray(losses->ranges, losses->nr_ranges + count + 1,
				       sizeof(*pieces));
	memmove(losses->ranges + from + count, losses->ranges + to,
		(losses->nr_ranges - to) * sizeof(*pieces));
	memcpy(losses->ranges + from, pieces, count * sizeof(*pieces));
	losses->nr_ranges = losses->nr_ranges - (to - from) + count;
}

void losses_add_records(struct losses *losses, u64 commit, u64 blocks)
{
	losses->records = xreallocarray(losses->records, losses->nr_records + 1,
					sizeof(*losses->records));
	losses->records[losses->nr_records++] = (struct lost_records){ commit, blocks };
}

static void print_records(const struct lost_records *lost, FILE *out)
{
	if (lost->blocks)
		fprintf(out,
			"Lost: %s of the log, from commit %" PRIu64
			" on; where it belongs is unknown.\n",
			human_size(lost->blocks * RC_BLOCK_SIZE).text, lost->commit);
	else
		fprintf(out,
			"Lost: whatever more the log held, from commit %" PRIu64
			" on; it may be nothing.\n",
			lost->commit);
}

void losses_print(const struct losses *losses, FILE *out)
{
	for (size_t i = 0; i < losses->nr_ranges; i++) {
		const struct lost_range *lost = &losses->ranges[i];

		fprintf(out, "Lost: sectors %" PRIu64 "-%" PRIu64 " (%s): %s.\n", lost->first,
			lost->end - 1, human_size((lost->end - lost->first) * RC_SECTOR_SIZE).text,
			causes[lost->cause]);
	}
	for (size_t i = 0; i < losses->nr_records; i++)
		print_records(&losses->records[i], out);
}

void losses_free(struct losses *losses)
{
	free(losses->ranges);
	free(losses->records);
	*losses = (struct losses){};
}
