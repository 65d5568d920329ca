// SPDX-License-Identifier: GPL-2.0
/*
 * The guard: was the origin used without its log? Each guard sector must be as
 * the stamp remembers it, or as something in the log could have left it.
 */

#include "format/reader.h"

static u8 *guard_buffer(const struct rc_replay *replay, unsigned int sector)
{
	return (u8 *)replay->buffer + RC_REPLAY_WINDOW * RC_BLOCK_SIZE + sector * RC_SECTOR_SIZE;
}

void rc_guards_read(struct rc_replay *replay)
{
	unsigned int i, sector;

	replay->unexplained = 0;
	replay->guard_unreadable = false;
	if (replay->stamp->state != RC_STAMP_OPEN)
		return;

	for (i = 0; i < RC_GUARD_BLOCKS; i++) {
		sector = i * RC_BLOCK_SECTORS;
		if (replay->ops->read_origin(replay->context, rc_guard_block(i),
					     guard_buffer(replay, sector))) {
			replay->guard_unreadable = true;
			continue;
		}
		for (; sector < (i + 1) * RC_BLOCK_SECTORS; sector++) {
			if (rc_data_sum(guard_buffer(replay, sector), RC_SECTOR_SIZE) !=
			    replay->stamp->guard[sector])
				replay->unexplained |= 1U << sector;
		}
	}
}

static bool is_filled(const u8 *sector)
{
	return memcmp(sector, sector + 1, RC_SECTOR_SIZE - 1) == 0;
}

/*
 * What a cipher makes of a filled sector. That may repeat every 16 bytes, so the
 * test is only that few bytes are zero, as most of a superblock's are.
 */
static bool is_noise(const u8 *sector)
{
	unsigned int i, zeroes = 0;

	for (i = 0; i < RC_SECTOR_SIZE; i++)
		zeroes += !sector[i];
	return zeroes < RC_SECTOR_SIZE / 4;
}

/* Could @entry have left guard sector @index as it is? Its @data is NULL if that is lost. */
static bool explains(const struct rc_replay *replay, const struct rc_entry *entry, const u8 *data,
		     unsigned int index)
{
	unsigned int offset = index % RC_BLOCK_SECTORS;
	u64 first = rc_guard_block(index / RC_BLOCK_SECTORS) * RC_BLOCK_SECTORS;
	const u8 *found = guard_buffer(replay, index);

	if (entry->type == RC_ENTRY_DATA)
		return entry->sector == first && (entry->mask & (1U << offset)) &&
		       (!data ||
			memcmp(found, data + offset * RC_SECTOR_SIZE, RC_SECTOR_SIZE) == 0);

	if (first + offset < entry->sector || first + offset >= entry->sector + entry->sectors)
		return false;
	/* Disks that change a discarded sector fill it with one byte, which dm-crypt decrypts. */
	return is_filled(found) || (entry->type == RC_ENTRY_DISCARD && is_noise(found));
}

void rc_guards_explain(struct rc_replay *replay, const struct rc_loaded *loaded)
{
	const u8 *data = loaded->descriptor;
	struct rc_entry entry;
	unsigned int i, guard;

	for (i = 0; i < loaded->record.entries && replay->unexplained; i++) {
		rc_entry_get(&entry, i, loaded->descriptor);
		if (entry.type == RC_ENTRY_DATA)
			data += RC_BLOCK_SIZE;
		for (guard = 0; guard < RC_GUARD_SECTORS; guard++) {
			if (explains(replay, &entry, rc_loaded_bad(loaded, i) ? NULL : data, guard))
				replay->unexplained &= ~(1U << guard);
		}
	}
}
