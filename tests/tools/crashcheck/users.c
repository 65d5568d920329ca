// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <libaio.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <linux/fs.h>

#include "cache.h"
#include "users.h"
#include "crash/workload.h"

#define NR_THREADS 4
/* Longer than the commit interval. */
#define LONGEST_QUIET_NS (1500 * NS_PER_MS)

struct worker {
	struct users *users;
	pthread_t thread;
	io_context_t aio;
	struct habit habit;
	u8 *buffer;
};

struct users {
	struct recording *recording;
	int fd;
	struct worker workers[NR_THREADS];

	/* Under recording_lock. */
	struct workload workload;
	u64 quiet_until_ns;
	pthread_cond_t changed;
	u32 allowed, finished;
	bool begun, stopping;
	bool honouring;
	u32 mode_changes;
};

/* A synchronous write with RWF_DSYNC would be followed by a FLUSH, which hides a lost FUA. */
static bool write_fua(struct worker *worker, size_t size, off_t offset)
{
	struct iocb request, *requests = &request;
	struct io_event result;

	io_prep_pwrite(&request, worker->users->fd, worker->buffer, size, offset);
	request.aio_rw_flags = RWF_DSYNC;
	return io_submit(worker->aio, 1, &requests) == 1 &&
	       io_getevents(worker->aio, 1, 1, &result, NULL) == 1 && result.res == size;
}

static bool execute(struct worker *worker, const struct step *step)
{
	u64 range[] = { step->sector * RC_SECTOR_SIZE, step->sectors * RC_SECTOR_SIZE };
	int fd = worker->users->fd;

	if (step->kind == EVENT_FLUSH)
		return !fdatasync(fd);
	if (step->kind == EVENT_READ)
		return pread(fd, worker->buffer, range[1], (off_t)range[0]) == (ssize_t)range[1];
	if (step->kind != EVENT_WRITE)
		return !ioctl(fd, step->kind == EVENT_ZERO ? BLKZEROOUT : BLKDISCARD, range);
	if (step->fua)
		return write_fua(worker, range[1], (off_t)range[0]);
	return pwrite(fd, worker->buffer, range[1], (off_t)range[0]) == (ssize_t)range[1];
}

/* This and the next are called with the lock, and drop it meanwhile. */
static void request(struct worker *worker, const struct step *step)
{
	struct users *users = worker->users;
	u32 index = step_begin(step, users->recording, worker->buffer);
	u32 mode_changes = users->mode_changes;

	pthread_mutex_unlock(&recording_lock);
	if (!execute(worker, step))
		err(EXIT_FAILURE, "the cache failed request %u, of kind %u", index, step->kind);
	pthread_mutex_lock(&recording_lock);
	users->recording->events[index].honoured = users->honouring &&
						   mode_changes == users->mode_changes;
	step_end(users->recording, index, worker->buffer, false);
}

/* No system call sends a PREFLUSH with data, or one read many times at once. */
static void take_step(struct worker *worker)
{
	struct users *users = worker->users;
	struct step step = workload_next(&users->workload, &worker->habit);
	u64 pause_ns;

	if (step.quiet)
		users->quiet_until_ns = now_ns() + step.pause_ns;
	pause_ns = rc_max(step.pause_ns, rc_excess(users->quiet_until_ns, now_ns()));
	if (pause_ns) {
		pthread_mutex_unlock(&recording_lock);
		usleep(pause_ns / NS_PER_US);
		pthread_mutex_lock(&recording_lock);
	}
	if (step.preflush)
		request(worker, &(struct step){ .kind = EVENT_FLUSH });
	request(worker, &step);
}

/* The first stream goes alone, so that it finds the log empty and is sure to bypass it. */
static bool must_wait(const struct worker *worker)
{
	const struct users *users = worker->users;

	return worker != users->workers && !users->begun;
}

static void *work(void *context)
{
	struct worker *worker = context;
	struct users *users = worker->users;

	pthread_mutex_lock(&recording_lock);
	while (!users->stopping) {
		if (users->workload.steps >= users->allowed || must_wait(worker)) {
			pthread_cond_wait(&users->changed, &recording_lock);
			continue;
		}
		take_step(worker);
		users->finished++;
		users->begun |= !worker->habit.pieces_left;
		pthread_cond_broadcast(&users->changed);
	}
	pthread_mutex_unlock(&recording_lock);
	return NULL;
}

struct users *users_start(struct recording *recording, u64 seed, bool honouring)
{
	struct users *users = must_alloc(1, sizeof(*users));
	struct worker *worker;

	users->recording = recording;
	users->workload = (struct workload){
		.setup = &recording->setup,
		.mix = &usual_mix,
		.random = seed,
		.limit = USER_SECTORS,
		.longest_quiet_ns = LONGEST_QUIET_NS,
	};
	users->honouring = honouring;
	users->fd = open(CACHE_DEVICE, O_RDWR | O_DIRECT | O_CLOEXEC);
	if (users->fd < 0)
		err(EXIT_TROUBLE, "%s", CACHE_DEVICE);
	pthread_cond_init(&users->changed, NULL);

	for (worker = users->workers; worker < users->workers + NR_THREADS; worker++) {
		worker->users = users;
		worker->buffer = aligned_alloc(RC_BLOCK_SIZE, MAX_DATA_SECTORS * RC_SECTOR_SIZE);
		if (!worker->buffer || io_setup(1, &worker->aio) ||
		    pthread_create(&worker->thread, NULL, work, worker))
			errx(EXIT_TROUBLE, "cannot start a worker");
	}
	return users;
}

void users_allow(struct users *users, u32 steps)
{
	pthread_mutex_lock(&recording_lock);
	users->allowed = rc_max(users->allowed, steps);
	pthread_cond_broadcast(&users->changed);
	pthread_mutex_unlock(&recording_lock);
}

void users_run_until(struct users *users, u32 steps)
{
	users_allow(users, steps);
	pthread_mutex_lock(&recording_lock);
	while (users->finished < steps)
		pthread_cond_wait(&users->changed, &recording_lock);
	pthread_mutex_unlock(&recording_lock);
}

void users_set_honouring(struct users *users, bool honouring)
{
	pthread_mutex_lock(&recording_lock);
	users->mode_changes += users->honouring != honouring;
	users->honouring = honouring;
	pthread_mutex_unlock(&recording_lock);
}

void users_stop(struct users *users)
{
	struct worker *worker;

	pthread_mutex_lock(&recording_lock);
	users->stopping = true;
	pthread_cond_broadcast(&users->changed);
	pthread_mutex_unlock(&recording_lock);

	for (worker = users->workers; worker < users->workers + NR_THREADS; worker++) {
		pthread_join(worker->thread, NULL);
		io_destroy(worker->aio);
		free(worker->buffer);
	}
	close(users->fd);
	free(users);
}
