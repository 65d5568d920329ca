/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The stamp and the log, as the module and ramcachectl both see them.
 * docs/format.md gives the bytes.
 *
 *   origin:  | the user's sectors | stamp | internal log, if any | ... | locator |
 *   log:     | header | ring of records ... |
 *
 * Each of these is one block, whose changing part lies in its first sector, so
 * that an update is atomic. Nothing here does I/O, allocates or sleeps.
 */
#ifndef RC_FORMAT_H
#define RC_FORMAT_H

#include "portable.h"

#define RC_FORMAT_VERSION 1
#define RC_UUID_SIZE 16

/* 1 MiB, less the header. */
#define RC_MIN_RING_BLOCKS 255ULL
/* 1 TiB: far more than any cache can keep dirty, and counts of blocks fit an int. */
#define RC_MAX_RING_BLOCKS (1ULL << 28)
/* The user's part is at least 1 MiB, which covers the guard blocks. */
#define RC_MIN_SECTORS 2048ULL

/* The blocks where ext4 and XFS (0) and btrfs (16) keep their superblocks. */
#define RC_GUARD_BLOCKS 2
#define RC_GUARD_SECTORS (RC_GUARD_BLOCKS * RC_BLOCK_SECTORS)

/* Entries that one descriptor holds. */
#define RC_RECORD_ENTRIES 252U

/* No commit starts more than this many blocks after the header's mark. */
#define RC_MARK_WINDOW 2048U

enum rc_format_error {
	RC_FORMAT_OK,
	RC_FORMAT_ORIGIN_IO,
	RC_FORMAT_LOG_IO,
	RC_FORMAT_NO_STAMP,
	RC_FORMAT_STAMP_DAMAGED,
	RC_FORMAT_STAMP_NEWER,
	RC_FORMAT_STAMP_COVERED,
	RC_FORMAT_NO_LOG,
	RC_FORMAT_HEADER_DAMAGED,
	RC_FORMAT_LOG_NEWER,
	RC_FORMAT_LOG_FOREIGN,
	RC_FORMAT_LOG_STALE,
	RC_FORMAT_LOG_AHEAD,
	RC_FORMAT_LOG_TRUNCATED,
	RC_FORMAT_LOG_DAMAGED,
	RC_FORMAT_LOG_UNREADABLE,
	RC_FORMAT_GUARD_UNREADABLE,
	RC_FORMAT_ORIGIN_CHANGED,
	RC_FORMAT_ORIGIN_TORN,
};

enum rc_stamp_state {
	/* The origin is complete by itself, and the log means nothing. */
	RC_STAMP_CLEAN,
	/* The log must be replayed. */
	RC_STAMP_OPEN,
	/* As open, but the guard blocks may have changed unlogged, or could not be read. */
	RC_STAMP_CLOSING,
	/* An ordered cache lost its log and was draining. No replay can mend that. */
	RC_STAMP_TORN,
};

/*
 * A place in the log. The lsn counts blocks, and lies at lsn % ring_blocks in the
 * ring. The commits of a generation are numbered from 1.
 */
struct rc_log_pos {
	u64 lsn;
	u64 seq;
};

struct rc_stamp {
	enum rc_stamp_state state;
	bool internal;
	u8 uuid[RC_UUID_SIZE]; /* pairs origin and log */
	u64 sectors; /* the user's */
	u64 ring_blocks;
	u64 generation; /* advances when the log is opened, closed or given up */
	u64 nonce; /* random per generation, so that no data can pass for a record */
	struct rc_log_pos tail; /* the first commit to replay */
	u64 head; /* every commit before this lsn was complete */
	u32 guard[RC_GUARD_SECTORS]; /* sums of the guard sectors, as of the tail */
};

struct rc_header {
	u8 uuid[RC_UUID_SIZE];
	u64 ring_blocks;
	u64 generation;
	u64 nonce;
	u64 mark; /* every commit before this lsn was complete */
};

enum rc_entry_type {
	RC_ENTRY_DATA = 1,
	RC_ENTRY_DISCARD,
	RC_ENTRY_ZERO,
};

struct rc_entry {
	enum rc_entry_type type;
	u64 sector; /* for data, the first of a block */
	u32 sectors; /* discard and zero */
	u32 sum; /* data: of the whole block */
	u8 mask; /* data: the sectors that count */
};

/* A record is a descriptor, then one block for each of its data entries. */
struct rc_record {
	u64 nonce;
	struct rc_log_pos pos; /* of the descriptor */
	u32 entries;
	bool last; /* of its commit */
};

const char *rc_format_strerror(enum rc_format_error error);

static inline bool rc_format_io_error(enum rc_format_error error)
{
	return error == RC_FORMAT_ORIGIN_IO || error == RC_FORMAT_LOG_IO ||
	       error == RC_FORMAT_LOG_UNREADABLE || error == RC_FORMAT_GUARD_UNREADABLE;
}

/* The 32-bit sum of data blocks and guard sectors. */
u32 rc_data_sum(const void *data, size_t size);

/* Where things stand on the origin, in blocks. An internal log's header follows the stamp. */
static inline u64 rc_stamp_block(u64 user_sectors)
{
	return (user_sectors + RC_BLOCK_SECTORS - 1) / RC_BLOCK_SECTORS;
}

static inline u64 rc_locator_block(u64 origin_sectors)
{
	return origin_sectors / RC_BLOCK_SECTORS - 1;
}

static inline u64 rc_guard_block(unsigned int index)
{
	return index * 16ULL;
}

/* The block of the log that holds @lsn, counting the header as 0. */
static inline u64 rc_ring_block(u64 lsn, u64 ring_blocks)
{
	return 1 + lsn - div64_u64(lsn, ring_blocks) * ring_blocks;
}

/* Each @block is RC_BLOCK_SIZE bytes, aligned to 8. */
void rc_stamp_encode(const struct rc_stamp *stamp, void *block);
enum rc_format_error rc_stamp_decode(struct rc_stamp *stamp, const void *block);

/* Make @stamp clean, in a generation that no existing log has. */
void rc_stamp_retire(struct rc_stamp *stamp);

/* Take the sums of guard block @index, whose contents are @block. */
void rc_stamp_guard(struct rc_stamp *stamp, unsigned int index, const void *block);

/* The locator tells where the stamp is. It has the errors of a stamp. */
void rc_locator_encode(u64 user_sectors, void *block);
enum rc_format_error rc_locator_decode(u64 *user_sectors, const void *block);

/* Encode the header that belongs to @stamp. */
void rc_header_encode(const struct rc_stamp *stamp, u64 mark, void *block);
enum rc_format_error rc_header_decode(struct rc_header *header, const void *block);

/*
 * Is this @stamp's log? With a clean stamp, the header may be of any earlier
 * generation, or of the next: rc_replay_check() looks further into that.
 */
enum rc_format_error rc_header_match(const struct rc_header *header, const struct rc_stamp *stamp);

/* To build a descriptor, put its entries, then encode it. */
void rc_entry_put(const struct rc_entry *entry, unsigned int index, void *block);
void rc_entry_get(struct rc_entry *entry, unsigned int index, const void *block);
void rc_record_encode(const struct rc_record *record, void *block);
bool rc_record_decode(struct rc_record *record, const void *block);

#endif
