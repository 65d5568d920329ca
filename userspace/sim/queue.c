// SPDX-License-Identifier: GPL-2.0
/* The scheduler is like mq-deadline: it sorts, and favours reads. */
#include "queue.h"

/* Of this many turns, reads have the first two thirds. */
#define TURNS 48U
#define READ_TURNS 32U

static bool is_empty(const struct elevator *elevator)
{
	return !elevator->round.count && !elevator->next_round.count;
}

static struct queue_io *take(struct elevator *elevator)
{
	if (!elevator->round.count) {
		struct heap spent = elevator->round;

		elevator->round = elevator->next_round;
		elevator->next_round = spent;
	}
	return heap_pop(&elevator->round).value;
}

static void dispatch(struct queue *queue)
{
	while (queue->in_disk < queue->disk.model.queue_depth &&
	       !(is_empty(&queue->reads) && is_empty(&queue->writes))) {
		bool read = !is_empty(&queue->reads);

		if (read && !is_empty(&queue->writes))
			read = queue->turn++ % TURNS < READ_TURNS;
		queue->in_disk++;
		disk_submit(&queue->disk, &take(read ? &queue->reads : &queue->writes)->request,
			    queue->clock->now_ns);
	}
	if (disk_next_ns(&queue->disk) < queue->timer_ns) {
		queue->timer_ns = disk_next_ns(&queue->disk);
		sim_set_timer(queue->clock, &queue->timer, queue->timer_ns);
	}
}

static void finish(struct sim_timer *timer)
{
	struct queue *queue = sim_container_of(timer, struct queue, timer);
	struct disk_request *request = disk_complete(&queue->disk, queue->clock->now_ns);

	if (queue->timer_ns <= queue->clock->now_ns)
		queue->timer_ns = SIM_NEVER;
	queue->in_disk -= !!request;
	dispatch(queue);
	if (request) {
		struct queue_io *io = sim_container_of(request, struct queue_io, request);

		io->done(io);
	}
}

void queue_init(struct queue *queue, const struct disk_model *model, struct sim_clock *clock)
{
	*queue = (struct queue){ .clock = clock, .timer.fire = finish, .timer_ns = SIM_NEVER };
	disk_init(&queue->disk, model);
}

static enum disk_op op_of(const struct queue_io *io)
{
	if (!io->sectors)
		return DISK_FLUSH;
	if (!io->write)
		return DISK_READ;
	return io->flushes ? DISK_WRITE_FUA : DISK_WRITE;
}

void queue_submit(struct queue *queue, struct queue_io *io)
{
	io->submitted_ns = queue->clock->now_ns;
	io->request = (struct disk_request){
		.op = op_of(io),
		.offset = io->sector << TRACE_SECTOR_SHIFT,
		.bytes = io->sectors << TRACE_SECTOR_SHIFT,
	};
	*(io->write ? &queue->written_bytes : &queue->read_bytes) += io->request.bytes;
	heap_push(io->write ? &queue->writes.next_round : &queue->reads.next_round, io->sector, io);
	dispatch(queue);
}

void queue_free(struct queue *queue)
{
	heap_free(&queue->reads.round);
	heap_free(&queue->reads.next_round);
	heap_free(&queue->writes.round);
	heap_free(&queue->writes.next_round);
}
