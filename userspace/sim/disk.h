/* SPDX-License-Identifier: GPL-2.0 */
/* A model of a disk, and of the scheduler in front of it. */
#ifndef RAMCACHECTL_SIM_DISK_H
#define RAMCACHECTL_SIM_DISK_H

#include "clock.h"

#define DISK_QUEUE_DEPTH 32

struct disk_model {
	const char *name;
	bool spinning;
	unsigned int channels; /* requests served at once */
	double access_s, flush_s;
	double bytes_per_s;
	double slowness; /* multiplies every time */
	uint64_t bytes; /* a seek is long or short in proportion to this */
};

/* Ends with one that has no name. */
extern const struct disk_model disk_models[];
/* NULL if there is none of that name. */
const struct disk_model *disk_model_named(const char *name);

struct disk_io {
	uint64_t sector, sectors; /* no sectors: only a flush */
	bool write;
	unsigned int flushes; /* before or after the data */
	void (*done)(struct disk_io *io);

	struct disk *disk;
	uint64_t submitted_ns, accepted_ns;
	struct sim_timer timer;
};

/* Requests go in order of address, a round at a time. */
struct disk_elevator {
	struct heap round, next_round;
};

/* Starts zeroed, but for the first two fields. */
struct disk {
	const struct disk_model *model;
	struct sim_clock *clock;
	struct disk_elevator reads, writes;
	unsigned int turn;
	struct disk_io *queue[DISK_QUEUE_DEPTH]; /* in the device, oldest first */
	unsigned int nr_queued, nr_serving;
	uint64_t position, free_at_ns; /* where and when the last transfer ends */

	struct sim_meter busy;
	uint64_t read_bytes, written_bytes;
};

void disk_submit(struct disk *disk, struct disk_io *io);
/* The disk must be idle. */
void disk_free(struct disk *disk);

#endif
