// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <uuid.h>

#include "cli/errors.h"
#include "log/signature.h"
#include "log/stamp.h"
#include "log_volume.h"
#include "system/stack.h"

/* The blocks behind the ring. */
enum tail {
	LABEL,
	SUPERBLOCK,
	PAD,
	STAMP,
	LOCATOR,
	TAIL_BLOCKS
};

/* It lies in one sector, so a power cut leaves the old one or the new one. */
#define LABEL_FORMAT(owner) "dm-ramcache log volume 1\nowner " owner "\nsuperblock %u\nsealed %u\n"

static u64 tail_block(const struct log_volume *log, enum tail which)
{
	return 1 + log->stamp.ring_blocks + which;
}

static int write_block(const struct log_volume *log, u64 nr, const void *block)
{
	struct volume volume;
	int status = 0;

	if (volume_open(&volume, log->path.text, VOLUME_SHARE))
		return volume_open_error(log->path.text);
	if (volume_write_block(&volume, nr, block) || volume_flush(&volume))
		status = cli_error("cannot write %s: %m", volume.path);
	volume_close(&volume);
	return status;
}

static const char *read_parts(const struct volume *volume, struct log_volume *log)
{
	_Alignas(RC_BLOCK_SIZE) char block[RC_BLOCK_SIZE];
	enum rc_format_error error;
	struct rc_header header;
	unsigned int sealed;

	error = header_read(volume, 0, &header);
	log->blank = error == RC_FORMAT_NO_LOG;
	if (error)
		return rc_format_strerror(error);
	log->stamp.ring_blocks = header.ring_blocks;
	if (volume_read_block(volume, tail_block(log, LABEL), block))
		return errno == ENODATA ? "it has no label" : strerror(errno);
	block[RC_SECTOR_SIZE] = '\0';
	/* NOLINTNEXTLINE(cert-err34-c) */
	if (sscanf(block, LABEL_FORMAT("%63s"), log->label.owner, &log->label.superblock,
		   &sealed) != 3)
		return "it has no label";
	log->label.sealed = sealed;
	if (volume_read_block(volume, tail_block(log, STAMP), block))
		return strerror(errno);
	error = rc_stamp_decode(&log->stamp, block);
	if (!error && (memcmp(header.uuid, log->stamp.uuid, RC_UUID_SIZE) != 0 ||
		       header.ring_blocks != log->stamp.ring_blocks))
		error = RC_FORMAT_LOG_FOREIGN;
	return error ? rc_format_strerror(error) : NULL;
}

const char *log_volume_probe(dev_t dev, struct log_volume *log)
{
	struct volume volume;
	const char *problem;

	*log = (struct log_volume){ .dev = dev, .path = blockdev_path(dev) };
	if (volume_open(&volume, log->path.text, VOLUME_PEEK))
		return strerror(errno);
	problem = read_parts(&volume, log);
	volume_close(&volume);
	return problem;
}

bool log_volume_in_use(dev_t dev)
{
	struct log_volume log;

	if (log_volume_probe(dev, &log))
		return !log.blank;
	return log.label.sealed || !log_volume_is_clean(&log);
}

int log_volume_read(dev_t dev, struct log_volume *log)
{
	const char *problem = log_volume_probe(dev, log);

	return problem ? cli_error("cannot use the log volume %s: %s", log->path.text, problem) : 0;
}

int log_volume_check_owner(const struct log_volume *log, const char *owner, const char *volume)
{
	if (strcmp(log->label.owner, owner) == 0)
		return 0;
	return cli_error("%s is the log volume of %s, and not of %s", log->path.text,
			 log->label.owner, volume);
}

int log_volume_write_label(const struct log_volume *log)
{
	_Alignas(RC_BLOCK_SIZE) char block[RC_BLOCK_SIZE] = "";

	snprintf(block, RC_SECTOR_SIZE, LABEL_FORMAT("%s"), log->label.owner, log->label.superblock,
		 log->label.sealed);
	return write_block(log, tail_block(log, LABEL), block);
}

/* The stamp is second: until it has the new size, this is done again. */
static int write_stamp(const struct log_volume *log)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE];

	rc_locator_encode(log->stamp.sectors, block);
	if (write_block(log, tail_block(log, LOCATOR), block))
		return CLI_EXIT_FAILURE;
	rc_stamp_encode(&log->stamp, block);
	return write_block(log, tail_block(log, STAMP), block);
}

int log_volume_format(dev_t dev, u64 bytes, dev_t volume, const struct log_label *label)
{
	_Alignas(RC_BLOCK_SIZE) u8 block[RC_BLOCK_SIZE] = {};
	struct log_volume log = { .dev = dev, .path = blockdev_path(dev), .label = *label };

	log.stamp.sectors = blockdev_number(volume, "size");
	log.stamp.ring_blocks = rc_min(bytes / RC_BLOCK_SIZE - 1 - TAIL_BLOCKS, RC_MAX_RING_BLOCKS);
	/* The module spares a disk that carries both. */
	log.stamp.internal = stack_shares_disk(dev, volume);
	uuid_generate(log.stamp.uuid);
	rc_stamp_retire(&log.stamp);
	/* The header makes the rest count, so an old one goes first and the new one comes last. */
	if (write_block(&log, 0, block))
		return CLI_EXIT_FAILURE;
	rc_header_encode(&log.stamp, 0, block);
	return log_volume_write_label(&log) ?: write_stamp(&log) ?: write_block(&log, 0, block);
}

/* The ring holds copies of filesystem blocks, which blkid must not take for a filesystem. */
int log_volume_erase(const struct log_volume *log)
{
	struct volume volume;
	int status = 0;

	if (volume_open(&volume, log->path.text, VOLUME_WRITE))
		return volume_open_error(log->path.text);
	if (signature_wipe(&volume) || volume_zero_block(&volume, 0) || volume_flush(&volume) ||
	    volume_zero(&volume, tail_block(log, LABEL) * RC_BLOCK_SIZE,
			TAIL_BLOCKS * RC_BLOCK_SIZE) ||
	    volume_flush(&volume))
		status = cli_error("cannot write %s: %m", volume.path);
	volume_close(&volume);
	return status;
}

int log_volume_fit(struct log_volume *log, u64 sectors)
{
	if (log->stamp.sectors == sectors)
		return 0;
	if (!log_volume_is_clean(log))
		return cli_error("the size has changed since the log on %s was written",
				 log->path.text);
	log->stamp.sectors = sectors;
	return write_stamp(log);
}

int log_volume_load_superblock(const struct log_volume *log, void *block)
{
	struct volume volume;
	int status = 0;

	if (volume_open(&volume, log->path.text, VOLUME_PEEK))
		return volume_open_error(log->path.text);
	if (volume_read_block(&volume, tail_block(log, SUPERBLOCK), block))
		status = cli_error("cannot read %s: %m", volume.path);
	volume_close(&volume);
	return status;
}

int log_volume_store_superblock(const struct log_volume *log, const void *block)
{
	return write_block(log, tail_block(log, SUPERBLOCK), block);
}

static void map_blocks(const struct log_volume *log, struct mapper_table *table, u64 first,
		       u64 count)
{
	mapper_table_add_linear(table, log->dev, first * RC_BLOCK_SECTORS,
				count * RC_BLOCK_SECTORS);
}

void log_volume_map_superblock(const struct log_volume *log, struct mapper_table *table)
{
	map_blocks(log, table, tail_block(log, SUPERBLOCK), 1);
}

void log_volume_join(const struct log_volume *log, struct mapper_table *table)
{
	u64 pad = rc_stamp_block(log->stamp.sectors) * RC_BLOCK_SECTORS - log->stamp.sectors;

	mapper_table_add_linear(table, log->dev, tail_block(log, STAMP) * RC_BLOCK_SECTORS - pad,
				pad + RC_BLOCK_SECTORS);
	if (log->stamp.internal)
		map_blocks(log, table, 0, 1 + log->stamp.ring_blocks);
	map_blocks(log, table, tail_block(log, LOCATOR), 1);
}
