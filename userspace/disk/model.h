/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long disks take. The models hold no data, and have no clock, thread or
 * allocation: the caller passes the time in, and asks when to call again.
 *
 *	disk_submit(disk, request, now);
 *	...at disk_next_ns(disk):
 *	while ((request = disk_complete(disk, now)))
 *		...
 *
 * The time passed in must never go back.
 */
#ifndef RAMCACHECTL_DISK_MODEL_H
#define RAMCACHECTL_DISK_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#define DISK_NEVER UINT64_MAX
#define DISK_MODEL_NAMES "hdd|hdd-cache|array|cloud|ssd|nvme"

#define DISK_MAX_ARMS 8
#define DISK_MAX_CHANNELS 32
#define DISK_CACHE_EXTENTS 128

struct disk_model {
	const char *name;
	unsigned int queue_depth; /* requests beyond it wait in order of arrival */
	double access_s; /* the shortest seek, or without arms the whole access */
	double bytes_per_s; /* of each arm, or shared by the channels */

	unsigned int arms; /* 0 if nothing spins */
	uint64_t cache_bytes; /* of a volatile write cache in front of a single arm */

	unsigned int channels; /* without arms: requests served at once */
	double requests_per_s; /* 0: no such limit */
	double flush_s;

	/* A copy of a model may set these. */
	double slowness; /* multiplies every time */
	uint64_t round_trip_ns; /* to the disk and back: delays each request, but not the next */
	uint64_t bytes; /* a seek is long or short in proportion to this */
};

/* Ends with one that has no name. */
extern const struct disk_model disk_models[];
/* NULL if there is none of that name. */
const struct disk_model *disk_model_named(const char *name);

/* Whether a completed write may be lost until a flush. If not, a flush takes no time. */
static inline bool disk_has_write_cache(const struct disk_model *model)
{
	return model->cache_bytes || model->flush_s > 0;
}

/* For a write with PREFLUSH, send a flush and then the write, as the block layer does. */
enum disk_op {
	DISK_READ,
	DISK_WRITE,
	DISK_WRITE_FUA,
	DISK_FLUSH,
};

struct disk_request {
	enum disk_op op;
	uint64_t offset, bytes; /* of no account in a flush, and otherwise not empty */

	/* The disk's own. */
	struct disk_request *next;
	uint64_t arrived_ns, done_ns;
	unsigned int arms; /* a bit for each that has yet to start on it */
};

struct disk_extent {
	uint64_t offset, bytes;
};

struct disk_arm {
	uint64_t position, free_ns; /* where and when its last transfer ends */
};

struct disk {
	struct disk_model model;
	uint64_t now_ns;
	struct disk_request *waiting; /* oldest first */
	struct disk_request *started; /* soonest done first */
	uint64_t bus_free_ns;

	struct disk_arm arms[DISK_MAX_ARMS];
	struct disk_extent cached[DISK_CACHE_EXTENTS];
	unsigned int nr_cached;
	uint64_t cached_bytes;

	uint64_t channel_free_ns[DISK_MAX_CHANNELS];
	uint64_t next_start_ns; /* the soonest that requests_per_s allows */

	uint64_t busy_ns, busy_until_ns; /* with a request or with emptying the cache */
};

void disk_init(struct disk *disk, const struct disk_model *model);
/* @request is the disk's until disk_complete() returns it. */
void disk_submit(struct disk *disk, struct disk_request *request, uint64_t now_ns);
/* Returns a request that is done by @now_ns, or NULL. Its done_ns says since when. */
struct disk_request *disk_complete(struct disk *disk, uint64_t now_ns);
/* When disk_complete() should next be called; DISK_NEVER if the disk has nothing to do. */
uint64_t disk_next_ns(const struct disk *disk);

/* The request that is likely to be done next, or NULL if the disk holds none. */
static inline struct disk_request *disk_next_request(const struct disk *disk)
{
	return disk->started ?: disk->waiting;
}

#endif
