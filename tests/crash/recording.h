/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One life of a cache: what was asked of it, and what it asked of its disks, on one
 * clock that ticks whenever a request begins or ends. A cut at tick T comes after all
 * that happened up to and including T.
 */
#ifndef CRASH_RECORDING_H
#define CRASH_RECORDING_H

#include "images.h"

#define NEVER UINT32_MAX

enum event_kind {
	EVENT_WRITE,
	EVENT_DISCARD,
	EVENT_ZERO,
	EVENT_FLUSH,
	EVENT_READ, /* recorded only for users */
	EVENT_TROUBLE, /* from when a disk gets a fault until the cache has got over it */
	EVENT_GROWTH, /* of the origin */
};

struct event {
	enum source source;
	enum event_kind kind;
	bool fua;
	bool honoured; /* from its beginning to its end, FLUSH and FUA had to be durable */
	bool failed;
	u32 sector; /* a place */
	u32 sectors;
	u32 begin, end;
	u32 dropped; /* when a disk let it fall from its write cache */
	size_t data; /* of a write or a read: where its contents are in the payload */
};

struct recording {
	struct setup setup;
	u64 max_lag_ns; /* how old a crash may leave the volume */
	bool always_strict; /* so order is kept even without a log */
	u32 first_cut; /* the disks were formatted by then */
	u32 nr_ticks, nr_events;
	size_t payload_size;

	/* The arrays move as they grow. */
	u64 *tick_ns;
	struct event *events; /* in the order they began */
	u32 *payload;
	size_t tick_room, event_room, payload_room;
	uint64_t (*clock)(void);
};

struct recording *recording_new(const struct setup *setup, uint64_t (*clock)(void));
void recording_free(struct recording *recording);
void recording_save(const struct recording *recording, const char *path);
struct recording *recording_load(const char *path);

u32 recording_tick(struct recording *recording);
/* Returns the event's index. For a write or a read, the caller fills in its contents. */
u32 recording_begin(struct recording *recording, struct event event);
void recording_end(struct recording *recording, u32 index, bool failed);

static inline u32 *recording_contents(const struct recording *recording, u32 index)
{
	return recording->payload + recording->events[index].data;
}

/* Begin a disk's request at @address. It is trimmed to what the image has, and the disk does. */
u32 recording_begin_disk(struct recording *recording, struct event event, u64 address, u64 sectors);
/* Do to @images what @count sectors of a disk's request do, from its @first on. */
void recording_apply(const struct recording *recording, u32 index, u32 first, u32 count,
		     struct images *images);
/* End a disk's request, and apply all of it. */
void recording_complete(struct recording *recording, u32 index, struct images *images);

/*
 * For each of @source's events, the tick from which a disk may no longer lose it: the
 * end of its own FUA, or of a FLUSH that began after it had ended. The caller frees
 * the array, which has an element for every event.
 */
u32 *recording_durability(const struct recording *recording, enum source source,
			  bool only_honoured);

/* The user's writes of which no sector went to the log, though some went to the origin. */
u32 recording_count_bypassed(const struct recording *recording);

#endif
