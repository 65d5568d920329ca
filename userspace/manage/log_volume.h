/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A log volume serves a volume that has no room of its own. It is an ordinary
 * log device, with what the origin would hold behind the ring:
 *
 *   log volume:     | header | ring | label | superblock | pad | stamp | locator |
 *   joined origin:  | the volume | pad | stamp | header and ring, if internal | locator |
 *
 * The cache runs over the joined origin, a hidden dm device. The volume alone
 * shows no stamp, so it must be sealed while the log is in use: see seal.h.
 * Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_LOG_VOLUME_H
#define RAMCACHECTL_LOG_VOLUME_H

#include "format/format.h"
#include "log/volume.h"
#include "system/blockdev.h"
#include "system/mapper.h"

#define LOG_VOLUME_MIN_BYTES (4ULL << 20)
#define OWNER_SIZE 64

struct log_label {
	char owner[OWNER_SIZE]; /* the id of a logical volume, or the UUID of a filesystem */
	/* For a disk: which of its blocks has moved here, and whether that is done. */
	unsigned int superblock;
	bool sealed;
};

struct log_volume {
	dev_t dev;
	struct blockdev_text path;
	struct log_label label;
	struct rc_stamp stamp;
	bool blank; /* where its header would be was read, and holds none */
};

/* Returns NULL, or a phrase for why @dev is not a whole log volume. */
const char *log_volume_probe(dev_t dev, struct log_volume *log);
/* May a volume need what @dev holds? That is so of one that is damaged or unreadable. */
bool log_volume_in_use(dev_t dev);
int log_volume_read(dev_t dev, struct log_volume *log);
int log_volume_check_owner(const struct log_volume *log, const char *owner, const char *volume);

static inline bool log_volume_is_clean(const struct log_volume *log)
{
	return log->stamp.state == RC_STAMP_CLEAN;
}

/* Overwrites the first @bytes of @dev, to serve @volume. */
int log_volume_format(dev_t dev, u64 bytes, dev_t volume, const struct log_label *label);
int log_volume_erase(const struct log_volume *log);
/* Follows a volume that is now @sectors long. Fails if it has changed under an unreplayed log. */
int log_volume_fit(struct log_volume *log, u64 sectors);
int log_volume_write_label(const struct log_volume *log);
int log_volume_load_superblock(const struct log_volume *log, void *block);
int log_volume_store_superblock(const struct log_volume *log, const void *block);

/* Appends the block where a disk's superblock is kept. */
void log_volume_map_superblock(const struct log_volume *log, struct mapper_table *table);
/* Makes the table of the volume, stamp.sectors long, that of the joined origin. */
void log_volume_join(const struct log_volume *log, struct mapper_table *table);

#endif
