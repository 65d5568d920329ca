// SPDX-License-Identifier: GPL-2.0
/*
 * The scheduler is like mq-deadline: it sorts, merges, and favours reads. A
 * request takes up to three steps: a flush, its data, and another flush. As in
 * Linux, flushes pass the scheduler by, and those that wait share the next one.
 */
#include "queue.h"

/* Of this many turns, reads have the first two thirds. */
#define TURNS 48U
#define READ_TURNS 32U
/* Linux's default. */
#define LONGEST_MERGE (1280U << 10)

enum step {
	FLUSH_BEFORE = 1,
	TRANSFER = 2,
	FLUSH_AFTER = 4,
};

static bool is_empty(const struct elevator *elevator)
{
	return !elevator->round.count && !elevator->next_round.count;
}

static bool can_merge(const struct disk_request *first, const struct queue_entry *next)
{
	return next->request.op == first->op &&
	       next->request.offset == first->offset + first->bytes &&
	       first->bytes + next->request.bytes <= LONGEST_MERGE;
}

static struct disk_request *take(struct elevator *elevator)
{
	struct heap *round = &elevator->round;
	struct queue_entry *first, *last;

	if (!round->count) {
		struct heap spent = *round;

		*round = elevator->next_round;
		elevator->next_round = spent;
	}
	first = heap_pop(round).value;
	for (last = first; round->count && can_merge(&first->request, round->entries[0].value);
	     last = last->next) {
		last->next = heap_pop(round).value;
		first->request.bytes += last->next->request.bytes;
	}
	return &first->request;
}

static void dispatch(struct queue *queue)
{
	uint64_t now_ns = host_now(), next_ns;

	if (queue->to_flush && !queue->flushing) {
		queue->flushing = queue->to_flush;
		queue->to_flush = NULL;
		disk_submit(&queue->disk, &queue->flush, now_ns);
	}
	while (queue->in_disk < queue->disk.model.queue_depth &&
	       !(is_empty(&queue->reads) && is_empty(&queue->writes))) {
		bool read = !is_empty(&queue->reads);

		if (read && !is_empty(&queue->writes))
			read = queue->turn++ % TURNS < READ_TURNS;
		queue->in_disk++;
		disk_submit(&queue->disk, take(read ? &queue->reads : &queue->writes), now_ns);
	}
	next_ns = disk_next_ns(&queue->disk);
	if (!queue->timer.pending || queue->timer.at_ns != next_ns)
		host_timer_set(&queue->timer, next_ns);
}

static void take_step(struct queue *queue, struct queue_entry *entry)
{
	unsigned int step = entry->steps & -entry->steps;
	struct host_io *io = entry->io;

	entry->steps -= step;
	entry->next = NULL;
	if (step == TRANSFER) {
		heap_push(io->op == HOST_READ ? &queue->reads.next_round :
						&queue->writes.next_round,
			  io->sector, entry);
	} else if (step) {
		entry->next = queue->to_flush;
		queue->to_flush = entry;
	} else {
		(io->done ?: host_io_end)(io, 0);
	}
}

static void finish(struct host_timer *timer)
{
	struct queue *queue = sim_container_of(timer, struct queue, timer);
	struct disk_request *request = disk_complete(&queue->disk, host_now());
	struct queue_entry *entry = NULL, *next;

	if (request == &queue->flush) {
		entry = queue->flushing;
		queue->flushing = NULL;
	} else if (request) {
		entry = sim_container_of(request, struct queue_entry, request);
		queue->in_disk--;
	}
	for (; entry; entry = next) {
		next = entry->next;
		take_step(queue, entry);
	}
	dispatch(queue);
}

static void enqueue(struct queue *queue, struct host_io *io)
{
	struct queue_entry *entry = io->data;

	entry->io = io;
	entry->steps = (io->flags & HOST_PREFLUSH ? FLUSH_BEFORE : 0) |
		       (io->sectors ? TRANSFER : 0);
	entry->request.op = io->op == HOST_READ ? DISK_READ : DISK_WRITE;
	entry->request.offset = io->sector * 512;
	entry->request.bytes = io->sectors * 512ULL;
	/* By default Linux sends a SATA disk no FUA, but flushes its cache after the write. */
	if (io->sectors && io->flags & HOST_FUA) {
		if (queue->disk.model.cache_bytes)
			entry->steps |= FLUSH_AFTER;
		else
			entry->request.op = DISK_WRITE_FUA;
	}
	*(io->op == HOST_READ ? &queue->read_bytes : &queue->written_bytes) += entry->request.bytes;
	take_step(queue, entry);
}

void queue_submit(struct queue *queue, struct host_io *io)
{
	enqueue(queue, io);
	dispatch(queue);
}

/* As under a plug, what one task submits without a pause can merge. */
static void submit_from_module(struct host_disk *disk, struct host_io *io)
{
	struct queue *queue = sim_container_of(disk, struct queue, host);

	if (queue->plugged_by != host_current())
		dispatch(queue);
	queue->plugged_by = host_current();
	enqueue(queue, io);
	host_timer_set(&queue->timer, host_now());
}

void queue_init(struct queue *queue, const char *name, const struct disk_model *model,
		uint64_t sectors)
{
	*queue = (struct queue){
		.host = {
			.name = name,
			.sectors = sectors,
			/* The model says what a flush or FUA costs, which may be nothing. */
			.write_cache = true,
			.rotational = model->arms,
			.io_size = sizeof(struct queue_entry),
			.submit = submit_from_module,
		},
		.timer.fire = finish,
		.flush.op = DISK_FLUSH,
	};
	disk_init(&queue->disk, model);
}

void queue_free(struct queue *queue)
{
	heap_free(&queue->reads.round);
	heap_free(&queue->reads.next_round);
	heap_free(&queue->writes.round);
	heap_free(&queue->writes.next_round);
}
