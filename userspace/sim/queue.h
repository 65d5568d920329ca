/* SPDX-License-Identifier: GPL-2.0 */
/* The block layer's queue in front of a modelled disk. */
#ifndef RAMCACHECTL_SIM_QUEUE_H
#define RAMCACHECTL_SIM_QUEUE_H

#include "clock.h"
#include "disk/model.h"

struct queue_io {
	uint64_t sector, sectors; /* no sectors: only a flush */
	bool write;
	unsigned int flushes; /* before or after the data */
	void (*done)(struct queue_io *io);

	uint64_t submitted_ns;
	struct disk_request request;
};

/* Requests go in order of address, a round at a time. */
struct elevator {
	struct heap round, next_round;
};

struct queue {
	struct sim_clock *clock;
	struct elevator reads, writes;
	unsigned int turn, in_disk;
	struct disk disk;
	struct sim_timer timer;
	uint64_t timer_ns;
	uint64_t read_bytes, written_bytes;
};

void queue_init(struct queue *queue, const struct disk_model *model, struct sim_clock *clock);
void queue_submit(struct queue *queue, struct queue_io *io);
/* The queue must be idle. */
void queue_free(struct queue *queue);

#endif
