/* SPDX-License-Identifier: GPL-2.0 */
/* A modelled disk behind the block layer's queue, in the time of a booted host machine. */
#ifndef RAMCACHECTL_SIM_QUEUE_H
#define RAMCACHECTL_SIM_QUEUE_H

#include "disk/model.h"
#include "host/host.h"
#include "trace/heap.h"

#define sim_container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

/* What the data of each request points to. Starts zeroed. */
struct queue_entry {
	struct host_io *io;
	struct queue_entry *next; /* merged with this one, or waiting for the same flush */
	unsigned int steps; /* that are still to be taken */
	struct disk_request request;
};

/* Requests go in order of address, a round at a time. */
struct elevator {
	struct heap round, next_round;
};

struct queue {
	struct host_disk host; /* for host_add_disk() */
	struct disk disk;
	struct host_timer timer;

	struct elevator reads, writes;
	unsigned int turn, in_disk;
	struct host_task *plugged_by; /* the last to submit */

	struct disk_request flush;
	struct queue_entry *flushing, *to_flush;

	uint64_t read_bytes, written_bytes;
};

void queue_init(struct queue *queue, const char *name, const struct disk_model *model,
		uint64_t sectors);
/* For a request that does not come from the module, and so has a done(). */
void queue_submit(struct queue *queue, struct host_io *io);
static inline bool queue_is_idle(const struct queue *queue)
{
	return !queue->timer.pending;
}

/* Requests under way are forgotten. */
void queue_free(struct queue *queue);

#endif
