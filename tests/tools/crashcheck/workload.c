// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <libaio.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <linux/fs.h>

#include "cache.h"
#include "workload.h"

#define NR_THREADS 4
/* Much is rewritten here, the guard blocks included. */
#define HOT_SECTORS 512U
#define STREAM_PIECE_SECTORS 512U
#define MAX_WRITE_SECTORS STREAM_PIECE_SECTORS
/* Every third span of this many steps has no FLUSH, so that commits grow large. */
#define PHASE_STEPS 150
#define STREAM_STEPS 100

struct worker {
	struct workload *workload;
	pthread_t thread;
	io_context_t aio;
	u64 random;
	u8 *buffer;
};

struct workload {
	struct recording *recording;
	int fd;
	struct worker workers[NR_THREADS];
	atomic_int quiet_streams;

	pthread_mutex_t lock; /* for the rest */
	pthread_cond_t changed;
	u32 allowed, started, finished;
	bool stopping;
	bool honouring;
	u32 mode_changes;
	bool busy[USER_SECTORS];
};

/* A synchronous write with RWF_DSYNC would be followed by a FLUSH, which hides a lost FUA. */
static bool write_fua(struct worker *worker, size_t size, off_t offset)
{
	struct iocb request, *requests = &request;
	struct io_event result;

	io_prep_pwrite(&request, worker->workload->fd, worker->buffer, size, offset);
	request.aio_rw_flags = RWF_DSYNC;
	return io_submit(worker->aio, 1, &requests) == 1 &&
	       io_getevents(worker->aio, 1, 1, &result, NULL) == 1 && result.res == size;
}

static bool execute(struct worker *worker, const struct event *event, u32 index)
{
	u64 range[] = { event->sector * RC_SECTOR_SIZE, event->sectors * RC_SECTOR_SIZE };
	int fd = worker->workload->fd;
	u32 i;

	if (event->kind == EVENT_FLUSH)
		return !fdatasync(fd);
	if (event->kind != EVENT_WRITE)
		return !ioctl(fd, event->kind == EVENT_ZERO ? BLKZEROOUT : BLKDISCARD, range);

	for (i = 0; i < event->sectors; i++)
		content_fill(worker->buffer + i * RC_SECTOR_SIZE, index, event->sector + i);
	if (event->fua)
		return write_fua(worker, range[1], (off_t)range[0]);
	return pwrite(fd, worker->buffer, range[1], (off_t)range[0]) == (ssize_t)range[1];
}

static void request(struct worker *worker, struct event event)
{
	struct workload *workload = worker->workload;
	bool *busy = workload->busy + event.sector;
	u32 index, mode_changes;

	event.source = SOURCE_USER;
	pthread_mutex_lock(&workload->lock);
	while (memchr(busy, true, event.sectors))
		pthread_cond_wait(&workload->changed, &workload->lock);
	memset(busy, true, event.sectors);
	event.honoured = workload->honouring;
	mode_changes = workload->mode_changes;
	pthread_mutex_unlock(&workload->lock);

	index = recording_begin(workload->recording, &event, NULL);
	if (!execute(worker, &event, index))
		err(EXIT_FAILURE, "the cache failed request %u, of kind %u", index, event.kind);
	recording_end(workload->recording, index);

	pthread_mutex_lock(&workload->lock);
	if (mode_changes != workload->mode_changes)
		workload->recording->events[index].honoured = false;
	memset(busy, false, event.sectors);
	pthread_cond_broadcast(&workload->changed);
	pthread_mutex_unlock(&workload->lock);
}

/* Most of the disk is seldom touched: a stream bypasses the log only where it holds nothing. */
static u32 random_area(struct worker *worker)
{
	u32 dice = random_below(&worker->random, 100);

	if (dice < 50)
		return HOT_SECTORS;
	return dice < 94 ? USER_SECTORS / 4 : USER_SECTORS;
}

/* Half the ranges are whole blocks, and the others are as ragged as the disk allows. */
static struct event random_range(struct worker *worker, enum event_kind kind, u32 longest)
{
	u32 unit = worker->workload->recording->setup.sector_size / RC_SECTOR_SIZE;
	u32 area = random_area(worker);
	struct event event = { .kind = kind };

	if (random_chance(&worker->random, 50))
		unit = RC_BLOCK_SECTORS;
	event.sector = random_below(&worker->random, area / unit) * unit;
	event.sectors = (1 + random_below(&worker->random, longest / unit)) * unit;
	event.sectors = rc_min(event.sectors, USER_SECTORS - event.sector);
	return event;
}

/*
 * 1.5 to 4 MiB: long enough to be taken for a stream, and to overrun a small log.
 * A FLUSH would log it piece by piece, so most streams keep those away.
 */
static void stream(struct worker *worker)
{
	u32 pieces = 6 + random_below(&worker->random, 11);
	u32 first = random_below(&worker->random, USER_SECTORS / STREAM_PIECE_SECTORS - pieces + 1);
	bool quiet = random_chance(&worker->random, 75);
	u32 i;

	worker->workload->quiet_streams += quiet;
	for (i = first; i < first + pieces; i++)
		request(worker, (struct event){ .kind = EVENT_WRITE,
						.sector = i * STREAM_PIECE_SECTORS,
						.sectors = STREAM_PIECE_SECTORS });
	worker->workload->quiet_streams -= quiet;
}

static void take_step(struct worker *worker, u32 step)
{
	bool flushing = step / PHASE_STEPS % 3 != 2 && !worker->workload->quiet_streams;
	u32 dice = random_below(&worker->random, 100);
	u32 longest = random_chance(&worker->random, 10) ? MAX_WRITE_SECTORS / 2 : 16;
	struct event event = random_range(worker, EVENT_WRITE, longest);

	if (step % STREAM_STEPS == 0) {
		stream(worker);
		return;
	}
	if (dice < 20 && flushing)
		event = (struct event){ .kind = EVENT_FLUSH };
	else if (dice < 28)
		event.fua = flushing;
	else if (dice < 36)
		event = random_range(worker, dice < 32 ? EVENT_DISCARD : EVENT_ZERO, 4 * longest);
	request(worker, event);
}

static void *work(void *context)
{
	struct worker *worker = context;
	struct workload *workload = worker->workload;

	pthread_mutex_lock(&workload->lock);
	while (!workload->stopping) {
		u32 step = workload->started;

		if (step >= workload->allowed) {
			pthread_cond_wait(&workload->changed, &workload->lock);
			continue;
		}
		workload->started++;
		pthread_mutex_unlock(&workload->lock);
		take_step(worker, step);
		pthread_mutex_lock(&workload->lock);
		workload->finished++;
		pthread_cond_broadcast(&workload->changed);
	}
	pthread_mutex_unlock(&workload->lock);
	return NULL;
}

struct workload *workload_start(struct recording *recording, u64 seed, bool honouring)
{
	struct workload *workload = must_alloc(1, sizeof(*workload));
	struct worker *worker;

	workload->recording = recording;
	workload->honouring = honouring;
	workload->fd = open(CACHE_DEVICE, O_RDWR | O_DIRECT | O_CLOEXEC);
	if (workload->fd < 0)
		err(EXIT_TROUBLE, "%s", CACHE_DEVICE);
	pthread_mutex_init(&workload->lock, NULL);
	pthread_cond_init(&workload->changed, NULL);

	for (worker = workload->workers; worker < workload->workers + NR_THREADS; worker++) {
		worker->workload = workload;
		worker->random = random_next(&seed);
		worker->buffer = aligned_alloc(RC_BLOCK_SIZE, MAX_WRITE_SECTORS * RC_SECTOR_SIZE);
		if (!worker->buffer || io_setup(1, &worker->aio) ||
		    pthread_create(&worker->thread, NULL, work, worker))
			errx(EXIT_TROUBLE, "cannot start a worker");
	}
	return workload;
}

void workload_allow(struct workload *workload, u32 steps)
{
	pthread_mutex_lock(&workload->lock);
	workload->allowed = rc_max(workload->allowed, steps);
	pthread_cond_broadcast(&workload->changed);
	pthread_mutex_unlock(&workload->lock);
}

void workload_run_until(struct workload *workload, u32 steps)
{
	workload_allow(workload, steps);
	pthread_mutex_lock(&workload->lock);
	while (workload->finished < steps)
		pthread_cond_wait(&workload->changed, &workload->lock);
	pthread_mutex_unlock(&workload->lock);
}

void workload_set_honouring(struct workload *workload, bool honouring)
{
	pthread_mutex_lock(&workload->lock);
	workload->mode_changes += workload->honouring != honouring;
	workload->honouring = honouring;
	pthread_mutex_unlock(&workload->lock);
}

void workload_stop(struct workload *workload)
{
	struct worker *worker;

	pthread_mutex_lock(&workload->lock);
	workload->stopping = true;
	pthread_cond_broadcast(&workload->changed);
	pthread_mutex_unlock(&workload->lock);

	for (worker = workload->workers; worker < workload->workers + NR_THREADS; worker++) {
		pthread_join(worker->thread, NULL);
		io_destroy(worker->aio);
		free(worker->buffer);
	}
	close(workload->fd);
	free(workload);
}
