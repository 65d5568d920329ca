// SPDX-License-Identifier: GPL-2.0
/*
 * The module has no libblkid, and that tells a size only from 2.39 on, and for
 * btrfs not the device's share.
 *
 * The first kind that matches decides. They are in the order of their places on
 * the volume, because what one keeps further in may be a file's data to another.
 * Partition tables are last: many filesystems leave an old one standing.
 */

#include "format/contents.h"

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

#define BTRFS_SUPER_BLOCK 16
#define BTRFS_MAGIC 0x40
#define BTRFS_DEVICE_BYTES 0xd1

#define F2FS_SUPER 1024
#define F2FS_BLOCK_SHIFT 16
#define F2FS_BLOCKS 36

/* The boot sector of FAT, exFAT and NTFS, and the MBR. */
#define BOOT_NAME 3
#define BOOT_SECTOR_SIZE 11
#define BOOT_SIGNATURE 510
#define FAT_SECTORS_SHORT 19
#define FAT_SECTORS 32
#define FAT16_TYPE 54
#define FAT32_TYPE 82
#define EXFAT_SECTORS 72
#define EXFAT_SECTOR_SHIFT 108
#define NTFS_SECTORS 40

#define SWAP_LAST_PAGE 1028
#define SWAP_MAGIC 4086

#define LVM_LABEL_SECTORS 4
#define LVM_HEADER_OFFSET 20
#define LVM_TYPE 24
#define LVM_DEVICE_BYTES 32

#define MD_DATA_OFFSET 128
#define MD_DATA_SECTORS 136
#define MD_SUPER_OFFSET 144

#define MBR_ENTRIES 446
#define MBR_ENTRY_SIZE 16
#define MBR_BOOTABLE 0x80
#define MBR_TYPE 4
#define MBR_TYPE_GPT 0xee
#define MBR_FIRST 8
#define MBR_SECTORS 12

/* The usual table: 128 entries, from sector 2. */
#define GPT_ENTRIES 1024U
#define GPT_ENTRY_SIZE 128U
#define GPT_ENTRIES_END (GPT_ENTRIES + 128 * GPT_ENTRY_SIZE)
#define GPT_LAST 40

#define HAS_MAGIC(at, magic) (memcmp(at, magic, sizeof(magic) - 1) == 0)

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

/* The sectors of @count units of @bytes each. No volume is as large as what overflows. */
static u64 to_sectors(u64 count, u64 bytes)
{
	u64 product;

	return __builtin_mul_overflow(count, bytes, &product) ? 0 : product / RC_SECTOR_SIZE;
}

static u64 power_of_two(u64 shift)
{
	return shift < 32 ? 1ULL << shift : 0;
}

static u64 xfs_sectors(const u8 *block)
{
	if (!HAS_MAGIC(block, "XFSB"))
		return 0;
	return to_sectors(big_endian(block + XFS_BLOCKS, 8), big_endian(block + XFS_BLOCK_SIZE, 4));
}

static u64 boot_sector_sectors(const u8 *block)
{
	u64 size = little_endian(block + BOOT_SECTOR_SIZE, 2);

	if (HAS_MAGIC(block + BOOT_NAME, "EXFAT   "))
		return to_sectors(little_endian(block + EXFAT_SECTORS, 8),
				  power_of_two(block[EXFAT_SECTOR_SHIFT]));
	if (HAS_MAGIC(block + BOOT_NAME, "NTFS    "))
		return to_sectors(little_endian(block + NTFS_SECTORS, 8), size);
	if (!HAS_MAGIC(block + FAT16_TYPE, "FAT1") && !HAS_MAGIC(block + FAT32_TYPE, "FAT32"))
		return 0;
	return to_sectors(little_endian(block + FAT_SECTORS_SHORT, 2), size) ?:
		       to_sectors(little_endian(block + FAT_SECTORS, 4), size);
}

static u64 lvm_sectors(const u8 *block)
{
	unsigned int i;

	for (i = 0; i < LVM_LABEL_SECTORS; i++, block += RC_SECTOR_SIZE) {
		u64 at = little_endian(block + LVM_HEADER_OFFSET, 4) + LVM_DEVICE_BYTES;

		if (HAS_MAGIC(block, "LABELONE") && HAS_MAGIC(block + LVM_TYPE, "LVM2 001") &&
		    at + 8 <= RC_SECTOR_SIZE)
			return to_sectors(little_endian(block + at, 8), 1);
	}
	return 0;
}

static u64 ext_sectors(const u8 *block)
{
	const u8 *super = block + EXT_SUPER;
	u64 blocks = little_endian(super + EXT_BLOCKS_LOW, 4);
	u64 shift = little_endian(super + EXT_BLOCK_SHIFT, 4);

	if (!HAS_MAGIC(super + EXT_MAGIC, "\x53\xef") || shift > EXT_MAX_BLOCK_SHIFT)
		return 0;
	if (little_endian(super + EXT_INCOMPAT, 4) & EXT_INCOMPAT_64BIT)
		blocks |= little_endian(super + EXT_BLOCKS_HIGH, 4) << 32;
	return to_sectors(blocks, 1024ULL << shift);
}

static u64 f2fs_sectors(const u8 *block)
{
	const u8 *super = block + F2FS_SUPER;

	if (!HAS_MAGIC(super, "\x10\x20\xf5\xf2"))
		return 0;
	return to_sectors(little_endian(super + F2FS_BLOCKS, 8),
			  power_of_two(little_endian(super + F2FS_BLOCK_SHIFT, 4)));
}

static u64 swap_sectors(const u8 *block)
{
	if (!HAS_MAGIC(block + SWAP_MAGIC, "SWAPSPACE2"))
		return 0;
	return to_sectors(little_endian(block + SWAP_LAST_PAGE, 4) + 1, RC_BLOCK_SIZE);
}

/* A member of an array with 1.1 or 1.2 metadata. */
static u64 md_sectors(const u8 *block)
{
	if (!HAS_MAGIC(block, "\xfc\x4e\x2b\xa9") ||
	    little_endian(block + MD_SUPER_OFFSET, 8) > RC_BLOCK_SECTORS)
		return 0;
	return little_endian(block + MD_DATA_OFFSET, 8) + little_endian(block + MD_DATA_SECTORS, 8);
}

static u64 btrfs_sectors(const u8 *block)
{
	if (!HAS_MAGIC(block + BTRFS_MAGIC, "_BHRfS_M"))
		return 0;
	return to_sectors(little_endian(block + BTRFS_DEVICE_BYTES, 8), 1);
}

static const struct kind {
	u64 block;
	u64 (*sectors)(const u8 *block);
	const char *filesystem;
} kinds[] = {
	{ 0, xfs_sectors, "xfs" },
	{ 0, boot_sector_sectors, NULL },
	{ 0, lvm_sectors, NULL },
	{ 0, ext_sectors, "ext" },
	{ 0, f2fs_sectors, NULL },
	{ 0, swap_sectors, NULL },
	{ 0, md_sectors, NULL },
	{ 1, md_sectors, NULL },
	{ BTRFS_SUPER_BLOCK, btrfs_sectors, "btrfs" },
	{ 0, NULL, NULL },
};

static u64 gpt_sectors(rc_block_fn read, void *context)
{
	const u8 *block = read(context, 0);
	unsigned int at;
	u64 end = 0;

	if (!block || !HAS_MAGIC(block + RC_SECTOR_SIZE, "EFI PART"))
		return 0;
	for (at = GPT_ENTRIES; at < GPT_ENTRIES_END; at += GPT_ENTRY_SIZE) {
		u64 last;

		block = read(context, at / RC_BLOCK_SIZE);
		if (!block)
			break;
		last = little_endian(block + at % RC_BLOCK_SIZE + GPT_LAST, 8);
		end = rc_max(end, last ? last + 1 : 0);
	}
	return end;
}

/* To the end of the last partition. A table for larger sectors comes out too short. */
static u64 partitioned_sectors(rc_block_fn read, void *context)
{
	const u8 *block = read(context, 0), *entry;
	u64 end = 0;

	if (!block || !HAS_MAGIC(block + BOOT_SIGNATURE, "\x55\xaa"))
		return 0;
	for (entry = block + MBR_ENTRIES; entry < block + BOOT_SIGNATURE; entry += MBR_ENTRY_SIZE) {
		if (*entry & ~MBR_BOOTABLE)
			return 0;
		if (entry[MBR_TYPE] == MBR_TYPE_GPT)
			return gpt_sectors(read, context);
		if (entry[MBR_TYPE])
			end = rc_max(end, little_endian(entry + MBR_FIRST, 4) +
						  little_endian(entry + MBR_SECTORS, 4));
	}
	return end;
}

struct rc_contents rc_contents_read(rc_block_fn read, void *context)
{
	const struct kind *kind;

	for (kind = kinds; kind->sectors; kind++) {
		const u8 *block = read(context, kind->block);
		u64 sectors;

		/* The kinds that follow might be a file's data. */
		if (!block)
			return (struct rc_contents){};
		sectors = kind->sectors(block);
		if (sectors)
			return (struct rc_contents){ sectors, kind->filesystem };
	}
	return (struct rc_contents){ .sectors = partitioned_sectors(read, context) };
}
