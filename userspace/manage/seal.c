// SPDX-License-Identifier: GPL-2.0
/*
 * Sealing copies the block, writes the notice, and then marks the label; lifting
 * clears the mark and writes the block back. Every sector holds the whole notice,
 * so the copy counts as long as one of them does, however a write was torn. The
 * mark tells a disk that was never sealed from one that somebody has repaired.
 */
#include <stdio.h>
#include <uuid.h>

#include "cli/errors.h"
#include "log/signature.h"
#include "log/stamp.h"
#include "seal.h"

#define NOTICE_FORMAT(log, filesystem)                                                     \
	"Sealed by dm-ramcache. Do not repair or mount this filesystem: its superblock\n"  \
	"and its latest writes are on another device, the log volume. To put them back:\n" \
	"ramcachectl recover THIS-DEVICE --log LOG-VOLUME\n"                               \
	"log " log "\nfilesystem " filesystem "\n"

#define BTRFS_SUPERBLOCK 16

static bool parse_notice(const u8 *sector, struct seal_notice *notice)
{
	char text[RC_SECTOR_SIZE + 1] = "";

	memcpy(text, sector, RC_SECTOR_SIZE);
	return sscanf(text, NOTICE_FORMAT("%36s", "%63s"), notice->log, notice->filesystem) == 2;
}

static bool find_in_block(const struct volume *disk, unsigned int nr, struct seal_notice *notice)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	notice->block = nr;
	if (volume_read_block(disk, nr, block))
		return false;
	for (unsigned int offset = 0; offset < RC_BLOCK_SIZE; offset += RC_SECTOR_SIZE)
		if (parse_notice(block + offset, notice))
			return true;
	return false;
}

static bool is_btrfs(struct rc_contents contents)
{
	return contents.filesystem && strcmp(contents.filesystem, "btrfs") == 0;
}

bool seal_find(const char *path, struct seal_notice *notice)
{
	struct rc_contents contents;
	struct volume disk;
	bool found;

	if (volume_open(&disk, path, VOLUME_PEEK))
		return false;
	/* In other contents, that block may be a file's. */
	contents = contents_read(&disk);
	found = find_in_block(&disk, 0, notice) || ((!contents.sectors || is_btrfs(contents)) &&
						    find_in_block(&disk, BTRFS_SUPERBLOCK, notice));
	volume_close(&disk);
	return found;
}

static bool read_label(const struct volume *disk, struct log_label *label)
{
	struct rc_contents contents = contents_read(disk);

	*label = (struct log_label){ .superblock = is_btrfs(contents) ? BTRFS_SUPERBLOCK : 0 };
	return contents.filesystem && signature_uuid(disk, label->owner, sizeof(label->owner));
}

bool seal_make_label(dev_t disk, struct log_label *label)
{
	struct blockdev_text path = blockdev_path(disk);
	struct volume volume;
	bool found;

	if (volume_open(&volume, path.text, VOLUME_PEEK))
		return false;
	found = read_label(&volume, label);
	volume_close(&volume);
	return found;
}

/* A disk, its block as found, and the notice that belongs there. */
struct sealing {
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];
	_Alignas(RC_BLOCK_SIZE) char notice[RC_BLOCK_SIZE];
	struct blockdev_text path;
	struct volume disk;
	struct log_volume *log;
	unsigned int noticed; /* sectors of the block */
};

/* Call volume_close() either way. */
static int begin(struct sealing *sealing, dev_t disk, struct log_volume *log)
{
	char uuid[PAIRING_UUID_SIZE];

	*sealing = (struct sealing){ .path = blockdev_path(disk), .log = log };
	if (volume_open(&sealing->disk, sealing->path.text, VOLUME_WRITE))
		return volume_open_error(sealing->path.text);
	if (volume_read_block(&sealing->disk, log->label.superblock, sealing->block))
		return cli_error("cannot read %s: %m", sealing->path.text);
	uuid_unparse_lower(log->stamp.uuid, uuid);
	for (unsigned int offset = 0; offset < RC_BLOCK_SIZE; offset += RC_SECTOR_SIZE) {
		char *sector = sealing->notice + offset;

		snprintf(sector, RC_SECTOR_SIZE, NOTICE_FORMAT("%s", "%s"), uuid, log->label.owner);
		sealing->noticed += memcmp(sector, sealing->block + offset, RC_SECTOR_SIZE) == 0;
	}
	if (log->label.sealed && sealing->noticed < RC_BLOCK_SECTORS)
		return cli_error("%s does not bear the seal of %s: it is another disk, or was "
				 "repaired or made anew without its log",
				 sealing->path.text, log->path.text);
	return 0;
}

static int write_block(const struct volume *disk, unsigned int nr, const void *block)
{
	if (volume_write_block(disk, nr, block) || volume_flush(disk))
		return cli_error("cannot write %s: %m", disk->path);
	return 0;
}

static int mark(struct log_volume *log, bool sealed)
{
	log->label.sealed = sealed;
	return log_volume_write_label(log);
}

static int copy_superblock(const struct sealing *sealing)
{
	struct log_label label;

	if (!read_label(&sealing->disk, &label))
		return cli_error("%s holds no ext4, XFS or btrfs", sealing->path.text);
	return log_volume_check_owner(sealing->log, label.owner, sealing->path.text) ?:
		       log_volume_store_superblock(sealing->log, sealing->block);
}

int seal_apply(dev_t disk, struct log_volume *log)
{
	struct sealing sealing;
	int status = begin(&sealing, disk, log);

	if (!status && !log->label.sealed) {
		status = sealing.noticed ? 0 : copy_superblock(&sealing);
		status = status ?:
				  write_block(&sealing.disk, log->label.superblock, sealing.notice);
		status = status ?: mark(log, true);
	}
	volume_close(&sealing.disk);
	return status;
}

int seal_lift(dev_t disk, struct log_volume *log)
{
	struct sealing sealing;
	int status = begin(&sealing, disk, log);

	if (!status && sealing.noticed) {
		status = log_volume_load_superblock(log, sealing.block) ?: mark(log, false);
		status = status ?: write_block(&sealing.disk, log->label.superblock, sealing.block);
	}
	volume_close(&sealing.disk);
	return status;
}

int seal_break(dev_t disk)
{
	_Alignas(RC_BLOCK_SIZE) u8 zeroes[RC_BLOCK_SIZE] = {};
	struct blockdev_text path = blockdev_path(disk);
	struct seal_notice notice;
	struct volume volume;
	int status;

	if (!seal_find(path.text, &notice))
		return 0;
	if (volume_open(&volume, path.text, VOLUME_WRITE))
		return volume_open_error(path.text);
	/* A repair that came first has rewritten some of the block. */
	status = contents_read(&volume).filesystem ? 0 : write_block(&volume, notice.block, zeroes);
	volume_close(&volume);
	return status;
}

struct mapper_table seal_table(dev_t disk, const struct log_volume *log, u64 sectors)
{
	u64 before = (u64)log->label.superblock * RC_BLOCK_SECTORS;
	u64 after = before + RC_BLOCK_SECTORS;
	struct mapper_table table = {};

	if (before)
		mapper_table_add_linear(&table, disk, 0, before);
	log_volume_map_superblock(log, &table);
	mapper_table_add_linear(&table, disk, after, sectors - after);
	return table;
}
