// SPDX-License-Identifier: GPL-2.0
/* A salvage's I/O: that of the pair, but around bad sectors, and with the losses kept up to date. */
#include <errno.h>
#include <stdlib.h>

#include "log/salvage.h"

/* 8 MiB. With more, the origin is failing as a whole, and the log should be kept for a copy. */
#define MAX_UNWRITABLE_SECTORS 16384U

static int read_log(void *context, u64 block, u32 count, void *buffer)
{
	struct pair *pair = ((struct salvage *)context)->pair;

	return pair->replay.ops->read_log(pair, block, count, buffer);
}

static int read_origin(void *context, u64 block, void *buffer)
{
	struct pair *pair = ((struct salvage *)context)->pair;

	return pair->replay.ops->read_origin(pair, block, buffer);
}

/* A NULL @data stands for zeroes. */
static int try_write(struct salvage *salvage, u64 sector, u32 sectors, const u8 *data)
{
	struct pair *pair = salvage->pair;

	if (salvage->dry_run)
		return 0;
	return data ? pair->replay.ops->write(pair, sector, sectors, data) :
		      pair->replay.ops->zero(pair, sector, sectors);
}

/* Not so a full thin pool, a lost path or a timeout: those can be mended. */
static bool is_bad_sector(int error)
{
	return error == EIO || error == ENODATA || error == EILSEQ;
}

/* The step halves at each failure until it is one sector, and doubles at each success. */
static int write_around(void *context, u64 sector, u32 sectors, const void *buffer)
{
	struct salvage *salvage = context;
	u32 unit = salvage->pair->origin.sector_size / RC_SECTOR_SIZE;
	const u8 *data = buffer;
	u64 step = sectors;

	while (sectors) {
		u32 count = rc_min(step, sectors);
		bool failed = try_write(salvage, sector, count, data);

		if (failed && !is_bad_sector(salvage->pair->io_errno))
			return -1;
		step = failed ? rc_max(count / unit / 2, 1) * unit : 2ULL * count;
		if (failed && count > unit)
			continue;
		salvage->unwritable += failed ? count : 0;
		if (salvage->unwritable > MAX_UNWRITABLE_SECTORS)
			return -1;
		losses_set(&salvage->losses, sector, count, failed ? LOSS_UNWRITABLE : LOSS_NONE);
		sector += count;
		sectors -= count;
		if (data)
			data += count * RC_SECTOR_SIZE;
	}
	return 0;
}

static int wait_origin(void *context)
{
	struct pair *pair = ((struct salvage *)context)->pair;

	return pair->replay.ops->wait(pair);
}

static int zero_around(void *context, u64 sector, u32 sectors)
{
	return write_around(context, sector, sectors, NULL);
}

static int discard_origin(void *context, u64 sector, u32 sectors)
{
	struct salvage *salvage = context;
	struct pair *pair = salvage->pair;

	losses_set(&salvage->losses, sector, sectors, LOSS_NONE);
	/* From before the true tail, it could erase streams that bypassed the log since. */
	if (salvage->dry_run || pair->rebuilt)
		return 0;
	return pair->replay.ops->discard(pair, sector, sectors);
}

void salvage_rescue(struct salvage *salvage, const struct rc_entry *entry)
{
	u8 *data = volume_buffer(RC_BLOCK_SIZE);

	if (read_origin(salvage, entry->sector / RC_BLOCK_SECTORS, data) ||
	    rc_data_sum(data, RC_BLOCK_SIZE) != entry->sum) {
		free(data);
		return;
	}
	salvage->rescued = xreallocarray(salvage->rescued, salvage->nr_rescued + 1,
					 sizeof(*salvage->rescued));
	salvage->rescued[salvage->nr_rescued++] = (struct rescued_block){ entry->sector, entry->sum,
									  data };
}

static const u8 *find_rescued(const struct salvage *salvage, const struct rc_entry *entry)
{
	for (size_t i = 0; i < salvage->nr_rescued; i++) {
		if (salvage->rescued[i].sector == entry->sector &&
		    salvage->rescued[i].sum == entry->sum)
			return salvage->rescued[i].data;
	}
	return NULL;
}

static int replace_missing(void *context, const struct rc_entry *entry)
{
	struct salvage *salvage = context;
	const u8 *data = find_rescued(salvage, entry);
	unsigned int first = 0, count;

	for (; (count = rc_next_run(entry->mask, &first)); first += count) {
		if (!data)
			losses_set(&salvage->losses, entry->sector + first, count, LOSS_IN_LOG);
		else if (write_around(salvage, entry->sector + first, count,
				      data + first * RC_SECTOR_SIZE))
			return -1;
	}
	return 0;
}

void salvage_note_bad_guards(struct salvage *salvage)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	for (unsigned int i = 0; i < RC_GUARD_BLOCKS; i++) {
		u8 bad = read_around(&salvage->pair->origin, rc_guard_block(i), block);
		unsigned int first = 0, count;

		for (; (count = rc_next_run(bad, &first)); first += count)
			losses_set(&salvage->losses, rc_guard_block(i) * RC_BLOCK_SECTORS + first,
				   count, LOSS_UNREADABLE);
	}
}

const struct rc_replay_ops salvage_ops = {
	.read_log = read_log,
	.read_origin = read_origin,
	.write = write_around,
	.wait = wait_origin,
	.zero = zero_around,
	.discard = discard_origin,
	.missing = replace_missing,
};
