/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What was asked of the cache, and what the cache asked of its disks, on one
 * clock that ticks whenever a request begins or ends. A cut at tick T comes
 * after all that happened up to and including T.
 */
#ifndef CRASHCHECK_RECORDING_H
#define CRASHCHECK_RECORDING_H

#include "common.h"

#define NEVER UINT32_MAX
#define USER_SECTORS 32768U

enum source {
	SOURCE_ORIGIN,
	SOURCE_LOG,
	NR_DISKS,
	SOURCE_USER = NR_DISKS,
};

enum event_kind {
	EVENT_WRITE,
	EVENT_DISCARD,
	EVENT_ZERO,
	EVENT_FLUSH,
};

enum placement {
	LOG_NONE,
	LOG_INTERNAL,
	LOG_EXTERNAL,
};

struct event {
	enum source source;
	enum event_kind kind;
	bool fua;
	bool honoured; /* a user's FLUSH or FUA that had to be durable on completion */
	u32 sector;
	u32 sectors;
	u32 begin;
	u32 end; /* NEVER for a request that failed */
	u64 data; /* a disk's write: where its bytes are in the payload */
};

struct setup {
	enum placement placement;
	u32 log_blocks;
	u32 sector_size;
	bool origin_discards;
	bool keeps_order; /* no mode was in force that allows any state */
	bool may_tear; /* the log was to fail, possibly under ordered */
};

struct recording {
	struct setup setup;
	u32 first_cut; /* the disks were formatted by then */
	u32 log_failed; /* a tick, or NEVER */
	u32 nr_ticks;
	u32 nr_events;
	u64 payload_size;

	u64 *tick_ns;
	struct event *events; /* in the order they began */
	u8 *payload;
};

size_t disk_size(const struct setup *setup, enum source disk);

struct recording *recording_new(const struct setup *setup);
void recording_free(struct recording *recording);
void recording_save(const struct recording *recording, const char *path);
struct recording *recording_load(const char *path);

/* For any thread. Returns the event's index. @data is kept for a disk's write. */
u32 recording_begin(struct recording *recording, const struct event *event, const void *data);
void recording_end(struct recording *recording, u32 index);
u32 recording_now(const struct recording *recording);

/*
 * For each of @source's events, the tick from which a disk may no longer lose
 * it: the end of its own FUA, or of a FLUSH that began after it had ended.
 * The caller frees the array, which has an element for every event.
 */
u32 *recording_durability(const struct recording *recording, enum source source,
			  bool only_honoured);

/* A user's write fills each sector with its own index and the sector's number. */
#define CONTENT_ZEROES (-1)
#define CONTENT_GARBAGE (-2)
void content_fill(void *buffer, u32 index, u32 sector);
/* Returns the index of the write that @buffer comes from, or one of the two above. */
int content_identify(const void *buffer, u32 sector);

#endif
