// SPDX-License-Identifier: GPL-2.0
/* libblkid tells a filesystem's size only from 2.39 on, and for btrfs not the device's share. */
#include <stdlib.h>

#include "log/filesystem.h"

#define EXT_SUPER 1024
#define EXT_BLOCKS_LOW 0x04
#define EXT_BLOCK_SHIFT 0x18
#define EXT_MAGIC 0x38
#define EXT_INCOMPAT 0x60
#define EXT_INCOMPAT_64BIT 0x80
#define EXT_BLOCKS_HIGH 0x150
#define EXT_MAX_BLOCK_SHIFT 6

#define XFS_BLOCK_SIZE 4
#define XFS_BLOCKS 8

#define BTRFS_SUPER 65536
#define BTRFS_MAGIC 0x40
#define BTRFS_DEVICE_BYTES 0xd1

#define HEAD_SIZE (BTRFS_SUPER + RC_BLOCK_SIZE)

static u64 little_endian(const u8 *bytes, unsigned int size)
{
	u64 value = 0;

	while (size--)
		value = value << 8 | bytes[size];
	return value;
}

static u64 big_endian(const u8 *bytes, unsigned int size)
{
	u64 value = 0;

	while (size--)
		value = value << 8 | *bytes++;
	return value;
}

static u64 saturating_product(u64 a, u64 b)
{
	u64 product;

	return __builtin_mul_overflow(a, b, &product) ? UINT64_MAX : product;
}

static u64 ext_bytes(const u8 *super)
{
	u64 blocks = little_endian(super + EXT_BLOCKS_LOW, 4);
	u64 shift = little_endian(super + EXT_BLOCK_SHIFT, 4);

	if (memcmp(super + EXT_MAGIC, "\x53\xef", 2) != 0 || shift > EXT_MAX_BLOCK_SHIFT)
		return 0;
	if (little_endian(super + EXT_INCOMPAT, 4) & EXT_INCOMPAT_64BIT)
		blocks |= little_endian(super + EXT_BLOCKS_HIGH, 4) << 32;
	return saturating_product(blocks, 1024ULL << shift);
}

static u64 xfs_bytes(const u8 *super)
{
	if (memcmp(super, "XFSB", 4) != 0)
		return 0;
	return saturating_product(big_endian(super + XFS_BLOCKS, 8),
				  big_endian(super + XFS_BLOCK_SIZE, 4));
}

static u64 btrfs_bytes(const u8 *super)
{
	if (memcmp(super + BTRFS_MAGIC, "_BHRfS_M", 8) != 0)
		return 0;
	return little_endian(super + BTRFS_DEVICE_BYTES, 8);
}

u64 filesystem_bytes(const struct volume *volume)
{
	u8 *head = volume_buffer(HEAD_SIZE);
	u64 bytes = 0;

	/* Of two superblocks one is a leftover, and the larger is the safer guess. */
	if (!volume_read(volume, 0, HEAD_SIZE, head))
		bytes = rc_max(rc_max(ext_bytes(head + EXT_SUPER), xfs_bytes(head)),
			       btrfs_bytes(head + BTRFS_SUPER));
	free(head);
	return bytes;
}
