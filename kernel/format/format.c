// SPDX-License-Identifier: GPL-2.0
/* Encoding and decoding of the four kinds of block. All numbers are little-endian. */

#include "format/format.h"

#ifdef __KERNEL__
#include <linux/xxhash.h>
#else
#define XXH_INLINE_ALL
#include <xxhash.h>
#define xxh64 XXH64
#endif

#define MAGIC_SIZE 8
#define STAMP_MAGIC "RCSTAMP\n"
#define LOCATOR_MAGIC "RCLOCAT\n"
#define HEADER_MAGIC "RCLOGHD\n"
#define RECORD_MAGIC "RCRECRD\n"

#define STAMP_INTERNAL 1U
#define RECORD_LAST 1U

/* Keeps sums of positions and lengths far from overflow. */
#define MAX_POSITION (1ULL << 54)

/* Every version starts its blocks this way, so that a newer one is told from damage. */
struct disk_frame {
	u8 magic[MAGIC_SIZE];
	__le64 sum; /* of the rest of the block */
	__le32 version;
	__le32 flags;
};

struct disk_stamp {
	struct disk_frame frame;
	u8 uuid[RC_UUID_SIZE];
	__le64 sectors;
	__le64 ring_blocks;
	__le64 generation;
	__le64 nonce;
	__le64 tail_lsn;
	__le64 tail_seq;
	__le64 head;
	__le32 state;
	__le32 guard[RC_GUARD_SECTORS];
};

struct disk_locator {
	struct disk_frame frame;
	__le64 sectors;
};

struct disk_header {
	struct disk_frame frame;
	u8 uuid[RC_UUID_SIZE];
	__le64 ring_blocks;
	__le64 generation;
	__le64 nonce;
	__le64 mark;
};

struct disk_entry {
	__le64 sector;
	__le32 value; /* the sum of data, or the length of a range */
	u8 type;
	u8 mask;
	u8 zero[2];
};

struct disk_record {
	struct disk_frame frame;
	__le64 nonce;
	__le64 lsn;
	__le64 seq;
	__le32 entries;
	u8 zero[12];
	struct disk_entry entry[RC_RECORD_ENTRIES];
};

_Static_assert(sizeof(struct disk_record) == RC_BLOCK_SIZE, "a descriptor fills a block");
_Static_assert(sizeof(struct disk_stamp) <= RC_SECTOR_SIZE, "a stamp changes in one sector");

enum frame_state {
	FRAME_GOOD,
	FRAME_ABSENT,
	FRAME_DAMAGED,
	FRAME_NEWER
};

static const enum rc_format_error stamp_errors[] = {
	[FRAME_GOOD] = RC_FORMAT_OK,
	[FRAME_ABSENT] = RC_FORMAT_NO_STAMP,
	[FRAME_DAMAGED] = RC_FORMAT_STAMP_DAMAGED,
	[FRAME_NEWER] = RC_FORMAT_STAMP_NEWER,
};

static const enum rc_format_error header_errors[] = {
	[FRAME_GOOD] = RC_FORMAT_OK,
	[FRAME_ABSENT] = RC_FORMAT_NO_LOG,
	[FRAME_DAMAGED] = RC_FORMAT_HEADER_DAMAGED,
	[FRAME_NEWER] = RC_FORMAT_LOG_NEWER,
};

static const char *const messages[] = {
	[RC_FORMAT_OK] = "no error",
	[RC_FORMAT_ORIGIN_IO] = "I/O error on the origin",
	[RC_FORMAT_LOG_IO] = "I/O error on the log",
	[RC_FORMAT_NO_STAMP] = "no stamp found: the origin is not formatted with this size",
	[RC_FORMAT_STAMP_DAMAGED] = "the stamp is damaged",
	[RC_FORMAT_STAMP_NEWER] = "the stamp has a newer format version than this release reads",
	[RC_FORMAT_STAMP_COVERED] =
		"an unclean stamp lies inside the contents: see ramcachectl-adopt(8)",
	[RC_FORMAT_NO_LOG] = "no log header found: the log is empty, wiped or the wrong device",
	[RC_FORMAT_HEADER_DAMAGED] = "the log's header is damaged",
	[RC_FORMAT_LOG_NEWER] = "the log has a newer format version than this release reads",
	[RC_FORMAT_LOG_FOREIGN] = "the log is foreign: it belongs to another origin",
	[RC_FORMAT_LOG_STALE] = "the log is stale: its generation is not the stamp's",
	[RC_FORMAT_LOG_AHEAD] = "the origin is an old copy: a later one has used this log since",
	[RC_FORMAT_LOG_TRUNCATED] = "the log is truncated: it is shorter than it was formatted",
	[RC_FORMAT_LOG_DAMAGED] = "the log is damaged before its last commit",
	[RC_FORMAT_LOG_UNREADABLE] = "I/O error on the log, in a block that may hold a commit",
	[RC_FORMAT_GUARD_UNREADABLE] = "I/O error on the origin, where a superblock may be",
	[RC_FORMAT_ORIGIN_CHANGED] = "the origin's superblock was changed behind the log's back",
	[RC_FORMAT_ORIGIN_TORN] = "the origin is torn: a drain after losing the log was cut short",
};

const char *rc_format_strerror(enum rc_format_error error)
{
	return messages[error];
}

u32 rc_data_sum(const void *data, size_t size)
{
	return (u32)xxh64(data, size, 0);
}

static u64 frame_sum(const struct disk_frame *frame)
{
	size_t skip = offsetof(struct disk_frame, version);

	return xxh64((const u8 *)frame + skip, RC_BLOCK_SIZE - skip, 0);
}

static void frame_seal(struct disk_frame *frame, const char *magic, u32 flags)
{
	memcpy(frame->magic, magic, MAGIC_SIZE);
	frame->version = cpu_to_le32(RC_FORMAT_VERSION);
	frame->flags = cpu_to_le32(flags);
	frame->sum = cpu_to_le64(frame_sum(frame));
}

static enum frame_state frame_check(const struct disk_frame *frame, const char *magic,
				    u32 known_flags)
{
	u32 version = le32_to_cpu(frame->version);

	if (memcmp(frame->magic, magic, MAGIC_SIZE) != 0)
		return FRAME_ABSENT;
	if (le64_to_cpu(frame->sum) != frame_sum(frame) || !version)
		return FRAME_DAMAGED;
	if (version > RC_FORMAT_VERSION || (le32_to_cpu(frame->flags) & ~known_flags))
		return FRAME_NEWER;
	return FRAME_GOOD;
}

static bool sectors_sane(u64 sectors)
{
	return sectors >= RC_MIN_SECTORS && sectors < MAX_POSITION;
}

static bool stamp_sane(const struct rc_stamp *stamp)
{
	return sectors_sane(stamp->sectors) && stamp->ring_blocks >= RC_MIN_RING_BLOCKS &&
	       stamp->ring_blocks <= RC_MAX_RING_BLOCKS && stamp->head < MAX_POSITION &&
	       stamp->tail.seq < MAX_POSITION && stamp->tail.lsn <= stamp->head &&
	       stamp->head - stamp->tail.lsn <= stamp->ring_blocks;
}

void rc_stamp_encode(const struct rc_stamp *stamp, void *block)
{
	struct disk_stamp *disk = block;
	unsigned int i;

	memset(block, 0, RC_BLOCK_SIZE);
	memcpy(disk->uuid, stamp->uuid, RC_UUID_SIZE);
	disk->sectors = cpu_to_le64(stamp->sectors);
	disk->ring_blocks = cpu_to_le64(stamp->ring_blocks);
	disk->generation = cpu_to_le64(stamp->generation);
	disk->nonce = cpu_to_le64(stamp->nonce);
	disk->tail_lsn = cpu_to_le64(stamp->tail.lsn);
	disk->tail_seq = cpu_to_le64(stamp->tail.seq);
	disk->head = cpu_to_le64(stamp->head);
	disk->state = cpu_to_le32(stamp->state);
	for (i = 0; i < RC_GUARD_SECTORS; i++)
		disk->guard[i] = cpu_to_le32(stamp->guard[i]);
	frame_seal(&disk->frame, STAMP_MAGIC, stamp->internal ? STAMP_INTERNAL : 0);
}

enum rc_format_error rc_stamp_decode(struct rc_stamp *stamp, const void *block)
{
	const struct disk_stamp *disk = block;
	enum frame_state frame = frame_check(&disk->frame, STAMP_MAGIC, STAMP_INTERNAL);
	unsigned int i;

	if (frame != FRAME_GOOD)
		return stamp_errors[frame];
	if (le32_to_cpu(disk->state) > RC_STAMP_TORN)
		return RC_FORMAT_STAMP_DAMAGED;

	stamp->state = le32_to_cpu(disk->state);
	stamp->internal = le32_to_cpu(disk->frame.flags) & STAMP_INTERNAL;
	memcpy(stamp->uuid, disk->uuid, RC_UUID_SIZE);
	stamp->sectors = le64_to_cpu(disk->sectors);
	stamp->ring_blocks = le64_to_cpu(disk->ring_blocks);
	stamp->generation = le64_to_cpu(disk->generation);
	stamp->nonce = le64_to_cpu(disk->nonce);
	stamp->tail.lsn = le64_to_cpu(disk->tail_lsn);
	stamp->tail.seq = le64_to_cpu(disk->tail_seq);
	stamp->head = le64_to_cpu(disk->head);
	for (i = 0; i < RC_GUARD_SECTORS; i++)
		stamp->guard[i] = le32_to_cpu(disk->guard[i]);
	return stamp_sane(stamp) ? RC_FORMAT_OK : RC_FORMAT_STAMP_DAMAGED;
}

void rc_stamp_retire(struct rc_stamp *stamp)
{
	stamp->state = RC_STAMP_CLEAN;
	stamp->generation++;
	stamp->nonce = 0;
	stamp->tail = (struct rc_log_pos){ .lsn = 0, .seq = 1 };
	stamp->head = 0;
	memset(stamp->guard, 0, sizeof(stamp->guard));
}

void rc_stamp_guard(struct rc_stamp *stamp, unsigned int index, const void *block)
{
	const u8 *sector = block;
	unsigned int i;

	for (i = 0; i < RC_BLOCK_SECTORS; i++, sector += RC_SECTOR_SIZE)
		stamp->guard[index * RC_BLOCK_SECTORS + i] = rc_data_sum(sector, RC_SECTOR_SIZE);
}

void rc_locator_encode(u64 user_sectors, void *block)
{
	struct disk_locator *disk = block;

	memset(block, 0, RC_BLOCK_SIZE);
	disk->sectors = cpu_to_le64(user_sectors);
	frame_seal(&disk->frame, LOCATOR_MAGIC, 0);
}

enum rc_format_error rc_locator_decode(u64 *user_sectors, const void *block)
{
	const struct disk_locator *disk = block;
	enum frame_state frame = frame_check(&disk->frame, LOCATOR_MAGIC, 0);

	if (frame != FRAME_GOOD)
		return stamp_errors[frame];
	*user_sectors = le64_to_cpu(disk->sectors);
	return sectors_sane(*user_sectors) ? RC_FORMAT_OK : RC_FORMAT_STAMP_DAMAGED;
}

void rc_header_encode(const struct rc_stamp *stamp, u64 mark, void *block)
{
	struct disk_header *disk = block;

	memset(block, 0, RC_BLOCK_SIZE);
	memcpy(disk->uuid, stamp->uuid, RC_UUID_SIZE);
	disk->ring_blocks = cpu_to_le64(stamp->ring_blocks);
	disk->generation = cpu_to_le64(stamp->generation);
	disk->nonce = cpu_to_le64(stamp->nonce);
	disk->mark = cpu_to_le64(mark);
	frame_seal(&disk->frame, HEADER_MAGIC, 0);
}

enum rc_format_error rc_header_decode(struct rc_header *header, const void *block)
{
	const struct disk_header *disk = block;
	enum frame_state frame = frame_check(&disk->frame, HEADER_MAGIC, 0);

	if (frame != FRAME_GOOD)
		return header_errors[frame];
	memcpy(header->uuid, disk->uuid, RC_UUID_SIZE);
	header->ring_blocks = le64_to_cpu(disk->ring_blocks);
	header->generation = le64_to_cpu(disk->generation);
	header->nonce = le64_to_cpu(disk->nonce);
	header->mark = le64_to_cpu(disk->mark);
	return header->mark < MAX_POSITION ? RC_FORMAT_OK : RC_FORMAT_HEADER_DAMAGED;
}

enum rc_format_error rc_header_match(const struct rc_header *header, const struct rc_stamp *stamp)
{
	if (memcmp(header->uuid, stamp->uuid, RC_UUID_SIZE) != 0 ||
	    header->ring_blocks != stamp->ring_blocks)
		return RC_FORMAT_LOG_FOREIGN;
	if (stamp->state == RC_STAMP_CLEAN)
		return rc_excess(header->generation, stamp->generation) > 1 ? RC_FORMAT_LOG_AHEAD :
									      RC_FORMAT_OK;
	if (header->generation != stamp->generation || header->nonce != stamp->nonce)
		return RC_FORMAT_LOG_STALE;
	return RC_FORMAT_OK;
}

void rc_entry_put(const struct rc_entry *entry, unsigned int index, void *block)
{
	struct disk_record *disk = block;
	bool data = entry->type == RC_ENTRY_DATA;

	disk->entry[index] = (struct disk_entry){
		.sector = cpu_to_le64(entry->sector),
		.value = cpu_to_le32(data ? entry->sum : entry->sectors),
		.type = entry->type,
		.mask = data ? entry->mask : 0,
	};
}

void rc_entry_get(struct rc_entry *entry, unsigned int index, const void *block)
{
	const struct disk_entry *disk = &((const struct disk_record *)block)->entry[index];
	bool data = disk->type == RC_ENTRY_DATA;

	*entry = (struct rc_entry){
		.type = disk->type,
		.sector = le64_to_cpu(disk->sector),
		.sectors = data ? 0 : le32_to_cpu(disk->value),
		.sum = data ? le32_to_cpu(disk->value) : 0,
		.mask = disk->mask,
	};
}

void rc_record_encode(const struct rc_record *record, void *block)
{
	struct disk_record *disk = block;
	size_t used = offsetof(struct disk_record, entry) + record->entries * sizeof(*disk->entry);

	disk->nonce = cpu_to_le64(record->nonce);
	disk->lsn = cpu_to_le64(record->pos.lsn);
	disk->seq = cpu_to_le64(record->pos.seq);
	disk->entries = cpu_to_le32(record->entries);
	memset(disk->zero, 0, sizeof(disk->zero));
	memset((u8 *)block + used, 0, RC_BLOCK_SIZE - used);
	frame_seal(&disk->frame, RECORD_MAGIC, record->last ? RECORD_LAST : 0);
}

bool rc_record_decode(struct rc_record *record, const void *block)
{
	const struct disk_record *disk = block;

	if (frame_check(&disk->frame, RECORD_MAGIC, RECORD_LAST) != FRAME_GOOD)
		return false;
	record->nonce = le64_to_cpu(disk->nonce);
	record->pos.lsn = le64_to_cpu(disk->lsn);
	record->pos.seq = le64_to_cpu(disk->seq);
	record->entries = le32_to_cpu(disk->entries);
	record->last = le32_to_cpu(disk->frame.flags) & RECORD_LAST;
	return record->entries <= RC_RECORD_ENTRIES;
}
