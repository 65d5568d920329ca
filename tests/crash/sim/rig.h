/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A machine with its disks. They take the time that their models say, and add contents,
 * a volatile write cache and faults. Every request that changes them is recorded.
 */
#ifndef CRASH_SIM_RIG_H
#define CRASH_SIM_RIG_H

#include <sys/queue.h>

#include "sim.h"

enum path_name {
	PATH_ORIGIN,
	PATH_LOG,
	PATH_SECOND_LOG, /* another way to the same log */
	NR_PATHS
};

TAILQ_HEAD(request_list, request);

struct path {
	struct host_disk disk;
	struct drive *drive;
	enum fault fault;
	u32 failures_left; /* if not 0, the fault passes after so many, and wakes @breaker */
	struct host_task *breaker;
	bool native_fua; /* a write with FUA does not fail with the flushes */
	u32 bad_first, bad_end; /* places */
	struct request_list held;
	u64 held_since_ns;
};

struct drive {
	struct rig *rig;
	enum source source;
	struct disk timing;
	struct host_timer timer;
	u32 flushed; /* what had ended by this tick is durable */
	u32 *applied; /* events, in the order of their ends */
	size_t nr_applied, room;
};

struct late_write {
	u32 event; /* NEVER if there is none */
	u64 lsn;
	struct host_timer timer;
};

struct rig {
	u64 random;
	struct recording *recording;
	const struct images *initial;
	struct images images;
	struct drive drives[NR_DISKS];
	struct path paths[NR_PATHS];
	struct late_write late;
	unsigned int page_size;
	char last_error[256]; /* of the kernel log */
};

/* Boot over a copy of @images, which must last. With @races, the seed decides who runs when. */
struct rig *rig_boot(struct volume_plan *plan, const struct images *images, bool races);
/* Once the power is off. */
void rig_free(struct rig *rig);

/* A cache with default settings, and the log that it was formatted for. NULL if refused. */
struct host_device *rig_create(struct rig *rig, u32 limit);
const char *rig_log_name(const struct rig *rig, enum path_name path);
void rig_grow_origin(struct rig *rig);
/* The last tick of the machine that is running, if any. */
u32 rig_tick(void);

/* drive.c */
void drive_attach(struct path *path);
void path_set_fault(struct path *path, enum fault fault);
/* The most memory that the requests which wait at a silent path keep in use. */
u64 path_held_bytes(const struct path *path);

#endif
