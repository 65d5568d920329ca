// SPDX-License-Identifier: GPL-2.0
/*
 * The scheduler is like mq-deadline: it sorts, and favours reads. A spinning
 * disk serves its own queue nearest first, and pays for a seek, the platter's
 * turn and the transfer. Its write cache is not modelled: a write pays at once
 * what a flush would pay later. Flash serves several requests at a time, which
 * share its bandwidth.
 */
#include <math.h>
#include <string.h>

#include "disk.h"

#define REVOLUTION_S (60.0 / 7200)
#define FULL_STROKE_S 0.0145
/* The firmware does not let requests near the arm starve another for longer. */
#define LONGEST_WAIT_NS (500 * TRACE_NS_PER_MS)

/* Of this many turns, reads have the first two thirds. */
#define TURNS 48U
#define READ_TURNS 32U

#define TERABYTE 1000000000000ULL

const struct disk_model disk_models[] = {
	{ "hdd", true, 1, 800e-6, 0, 160e6, 1, TERABYTE },
	{ "ssd", false, 8, 100e-6, 1e-3, 500e6, 1, TERABYTE },
	{ "nvme", false, 32, 40e-6, 100e-6, 2500e6, 1, TERABYTE },
	{},
};

const struct disk_model *disk_model_named(const char *name)
{
	for (const struct disk_model *model = disk_models; model->name; model++)
		if (!strcmp(model->name, name))
			return model;
	return NULL;
}

static bool is_empty(const struct disk_elevator *elevator)
{
	return !elevator->round.count && !elevator->next_round.count;
}

static struct disk_io *take(struct disk_elevator *elevator)
{
	if (!elevator->round.count) {
		struct heap spent = elevator->round;

		elevator->round = elevator->next_round;
		elevator->next_round = spent;
	}
	return heap_pop(&elevator->round).value;
}

static void accept_requests(struct disk *disk)
{
	while (disk->nr_queued + disk->nr_serving < DISK_QUEUE_DEPTH &&
	       !(is_empty(&disk->reads) && is_empty(&disk->writes))) {
		bool read = !is_empty(&disk->reads);
		struct disk_io *io;

		if (read && !is_empty(&disk->writes))
			read = disk->turn++ % TURNS < READ_TURNS;
		io = take(read ? &disk->reads : &disk->writes);
		io->accepted_ns = disk->clock->now_ns;
		disk->queue[disk->nr_queued++] = io;
	}
}

/* In bytes, and negative behind the arm. */
static double distance_to(const struct disk *disk, const struct disk_io *io)
{
	return io->sectors ? ((double)io->sector - (double)disk->position) * 512 : 0;
}

static struct disk_io *choose(struct disk *disk)
{
	unsigned int best = 0;
	struct disk_io *io;

	if (disk->model->spinning &&
	    disk->clock->now_ns - disk->queue[0]->accepted_ns < LONGEST_WAIT_NS)
		for (unsigned int i = 1; i < disk->nr_queued; i++)
			if (fabs(distance_to(disk, disk->queue[i])) <
			    fabs(distance_to(disk, disk->queue[best])))
				best = i;
	io = disk->queue[best];
	for (disk->nr_queued--; best < disk->nr_queued; best++)
		disk->queue[best] = disk->queue[best + 1];
	return io;
}

static double positioning_s(const struct disk *disk, const struct disk_io *io)
{
	const struct disk_model *model = disk->model;
	double distance = distance_to(disk, io);
	double idle_s = (double)(disk->clock->now_ns - disk->free_at_ns) / 1e9 / model->slowness;
	double track = model->bytes_per_s * REVOLUTION_S, seek_s = 0, turns;

	/* The disk's buffer bridges a pause in a stream, unless the data must reach the platter. */
	if (distance == 0 && !io->flushes)
		return 0;
	if (fabs(distance) >= track)
		seek_s = model->access_s +
			 FULL_STROKE_S * sqrt(fmin(fabs(distance) / (double)model->bytes, 1));
	turns = distance / track - (idle_s + seek_s) / REVOLUTION_S;
	return seek_s + (turns - floor(turns)) * REVOLUTION_S;
}

static uint64_t to_ns(const struct disk *disk, double seconds)
{
	return (uint64_t)(seconds * disk->model->slowness * 1e9);
}

static void serve(struct disk *disk, struct disk_io *io)
{
	const struct disk_model *model = disk->model;
	uint64_t end_ns = disk->clock->now_ns;

	if (io->sectors) {
		end_ns += to_ns(disk, model->spinning ? positioning_s(disk, io) : model->access_s);
		if (end_ns < disk->free_at_ns)
			end_ns = disk->free_at_ns;
		end_ns += to_ns(disk, (double)io->sectors * 512 / model->bytes_per_s);
		disk->position = io->sector + io->sectors;
		disk->free_at_ns = end_ns;
	}
	disk->nr_serving++;
	sim_set_timer(disk->clock, &io->timer, end_ns + to_ns(disk, io->flushes * model->flush_s));
}

static void run(struct disk *disk)
{
	accept_requests(disk);
	while (disk->nr_queued && disk->nr_serving < disk->model->channels)
		serve(disk, choose(disk));
}

static void finish(struct sim_timer *timer)
{
	struct disk_io *io = sim_container_of(timer, struct disk_io, timer);
	struct disk *disk = io->disk;

	disk->nr_serving--;
	sim_meter_leave(&disk->busy, disk->clock);
	run(disk);
	io->done(io);
}

void disk_submit(struct disk *disk, struct disk_io *io)
{
	io->disk = disk;
	io->submitted_ns = disk->clock->now_ns;
	io->timer.fire = finish;
	if (io->write)
		disk->written_bytes += io->sectors << TRACE_SECTOR_SHIFT;
	else
		disk->read_bytes += io->sectors << TRACE_SECTOR_SHIFT;
	sim_meter_enter(&disk->busy, disk->clock);
	heap_push(io->write ? &disk->writes.next_round : &disk->reads.next_round, io->sector, io);
	run(disk);
}

void disk_free(struct disk *disk)
{
	heap_free(&disk->reads.round);
	heap_free(&disk->reads.next_round);
	heap_free(&disk->writes.round);
	heap_free(&disk->writes.next_round);
}
