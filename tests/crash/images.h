/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contents of origin and log. The user works in a few zones of the volume, which
 * may lie far apart. An image leaves out the gaps between them, so a sector has both
 * an address on its disk and a place in the image. The stamp is at place USER_SECTORS.
 */
#ifndef CRASH_IMAGES_H
#define CRASH_IMAGES_H

#include "content.h"
#include "format/format.h"

#define ZONE_SECTORS 8192U
#define GROWTH_SECTORS 256U

enum source {
	SOURCE_ORIGIN,
	SOURCE_LOG,
	NR_DISKS,
	SOURCE_USER = NR_DISKS,
};

enum placement {
	LOG_NONE,
	LOG_INTERNAL,
	LOG_EXTERNAL,
	NR_PLACEMENTS
};

struct setup {
	enum placement placement;
	u32 log_blocks;
	u32 sector_size;
	u32 discard_granule; /* in sectors; 0 for an origin without discards */
	u32 discarded; /* the content that a discard leaves */
	bool forgets; /* an origin without them is used with forget_discarded, and a log */
	u64 gap; /* sectors between zones */
};

/* The address of a place on the origin, up to USER_SECTORS, which gives the volume's length. */
u64 setup_address(const struct setup *setup, u32 place);
/* The place of the sector at @address or, from a gap, of the next that has one. */
u32 setup_place(const struct setup *setup, enum source disk, u64 address);
/* Where the log's header is, on which disk. */
enum source setup_log_disk(const struct setup *setup);
u32 setup_log_place(const struct setup *setup);

struct images {
	const struct setup *setup;
	bool grown; /* the origin, by GROWTH_SECTORS */
	u32 *disk[NR_DISKS];

	/* A sector that cannot be read until it is written. */
	bool spoilt;
	enum source bad_disk;
	u32 bad_place;
};

/* The disks start as zeroes. */
void images_init(struct images *images, const struct setup *setup);
void images_copy(struct images *to, const struct images *from);
void images_free(struct images *images);
u64 images_hash(const struct images *images);
u64 images_sectors(const struct images *images, enum source disk);

bool images_readable(const struct images *images, enum source disk, u64 address, u32 sectors);
u32 images_content(const struct images *images, enum source disk, u64 address);
/* NULL @contents are zeroes. */
void images_store(struct images *images, enum source disk, u32 place, u32 sectors,
		  const u32 *contents);

void images_get_block(const struct images *images, enum source disk, u32 place, void *block);
void images_put_block(struct images *images, enum source disk, u32 place, const void *block);
/* A clean one if there is no log. Exits if it is damaged. */
struct rc_stamp images_stamp(const struct images *images);

#endif
