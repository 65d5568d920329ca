// SPDX-License-Identifier: GPL-2.0
#include <xxhash.h>

#include "images.h"

#define NR_ZONES (USER_SECTORS / ZONE_SECTORS)

u64 setup_address(const struct setup *setup, u32 place)
{
	return place + rc_min(place / ZONE_SECTORS, NR_ZONES - 1) * setup->gap;
}

u32 setup_place(const struct setup *setup, enum source disk, u64 address)
{
	u64 stride = ZONE_SECTORS + setup->gap;

	if (disk == SOURCE_LOG || !setup->gap)
		return address;
	if (address >= (NR_ZONES - 1) * stride)
		return address - (NR_ZONES - 1) * setup->gap;
	return address / stride * ZONE_SECTORS + rc_min(address % stride, ZONE_SECTORS);
}

enum source setup_log_disk(const struct setup *setup)
{
	return setup->placement == LOG_EXTERNAL ? SOURCE_LOG : SOURCE_ORIGIN;
}

u32 setup_log_place(const struct setup *setup)
{
	return setup->placement == LOG_EXTERNAL ? 0 : USER_SECTORS + RC_BLOCK_SECTORS;
}

static u32 places(const struct setup *setup, enum source disk, bool grown)
{
	u32 blocks = setup->placement == LOG_NONE ? 0 : 2;

	if (disk == SOURCE_LOG)
		return setup->placement == LOG_EXTERNAL ? setup->log_blocks * RC_BLOCK_SECTORS : 0;
	if (setup->placement == LOG_INTERNAL)
		blocks += setup->log_blocks;
	return USER_SECTORS + blocks * RC_BLOCK_SECTORS + (grown ? GROWTH_SECTORS : 0);
}

static size_t image_bytes(const struct images *images, enum source disk)
{
	return places(images->setup, disk, true) * sizeof(u32);
}

void images_init(struct images *images, const struct setup *setup)
{
	int i;

	*images = (struct images){ .setup = setup };
	for (i = 0; i < NR_DISKS; i++)
		images->disk[i] = must_alloc(image_bytes(images, i), 1);
}

void images_copy(struct images *to, const struct images *from)
{
	struct images copy = *from;
	int i;

	for (i = 0; i < NR_DISKS; i++)
		copy.disk[i] = memcpy(to->disk[i], from->disk[i], image_bytes(from, i));
	*to = copy;
}

void images_free(struct images *images)
{
	int i;

	for (i = 0; i < NR_DISKS; i++)
		free(images->disk[i]);
}

u64 images_hash(const struct images *images)
{
	u64 hash = images->grown;
	int i;

	for (i = 0; i < NR_DISKS; i++)
		hash = XXH3_64bits_withSeed(images->disk[i], image_bytes(images, i), hash);
	return hash;
}

u64 images_sectors(const struct images *images, enum source disk)
{
	u32 end = places(images->setup, disk, images->grown);

	return disk == SOURCE_LOG ? end : setup_address(images->setup, end);
}

bool images_readable(const struct images *images, enum source disk, u64 address, u32 sectors)
{
	return !images->spoilt || disk != images->bad_disk ||
	       images->bad_place < setup_place(images->setup, disk, address) ||
	       images->bad_place >= setup_place(images->setup, disk, address + sectors);
}

u32 images_content(const struct images *images, enum source disk, u64 address)
{
	u32 place = setup_place(images->setup, disk, address);

	if (disk == SOURCE_ORIGIN && setup_address(images->setup, place) != address)
		return CONTENT_ZEROES;
	return images->disk[disk][place];
}

void images_store(struct images *images, enum source disk, u32 place, u32 sectors,
		  const u32 *contents)
{
	if (contents)
		memcpy(images->disk[disk] + place, contents, sectors * sizeof(u32));
	else
		memset(images->disk[disk] + place, 0, sectors * sizeof(u32));
	if (disk == images->bad_disk && images->bad_place - place < sectors)
		images->spoilt = false;
}

void images_get_block(const struct images *images, enum source disk, u32 place, void *block)
{
	u32 i;

	for (i = 0; i < RC_BLOCK_SECTORS; i++)
		content_fill((u8 *)block + i * RC_SECTOR_SIZE, images->disk[disk][place + i]);
}

void images_put_block(struct images *images, enum source disk, u32 place, const void *block)
{
	u32 i;

	for (i = 0; i < RC_BLOCK_SECTORS; i++)
		images->disk[disk][place + i] = content_identify((const u8 *)block +
								 i * RC_SECTOR_SIZE);
}

struct rc_stamp images_stamp(const struct images *images)
{
	struct rc_stamp stamp = { .state = RC_STAMP_CLEAN };
	u64 block[RC_BLOCK_SIZE / sizeof(u64)];
	enum rc_format_error error;

	if (images->setup->placement == LOG_NONE)
		return stamp;
	images_get_block(images, SOURCE_ORIGIN, USER_SECTORS, block);
	error = rc_stamp_decode(&stamp, block);
	if (error)
		errx(EXIT_FAILURE, "%s", rc_format_strerror(error));
	return stamp;
}
