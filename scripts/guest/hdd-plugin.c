// SPDX-License-Identifier: GPL-2.0
/*
 * An nbdkit plugin that takes as long over each request as a 7200 rpm disk would.
 *
 * One arm serves the queue nearest first. A request costs a seek, the wait for its first sector
 * to come round, and the transfer; one that continues the previous request costs only the
 * transfer. There is no write cache, so a flush is free. Discarding and zeroing are free too: they
 * are here to set tests up, and are not modelled.
 *
 * The queue is as deep as nbdkit has threads, or as the client keeps it.
 */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define NBDKIT_API_VERSION 2
#include <nbdkit-plugin.h>

#define THREAD_MODEL NBDKIT_THREAD_MODEL_PARALLEL

/* Times are in seconds. */
#define REVOLUTION (60.0 / 7200)
#define SETTLE_TIME 0.0008
#define FULL_STROKE_TIME 0.0145
#define BYTES_PER_SECOND 160e6
#define TRACK_BYTES (BYTES_PER_SECOND * REVOLUTION)
/* Like a real disk's firmware, do not let a stream near the arm starve the rest for ever. */
#define LONGEST_WAIT 0.5

struct request {
	struct request *next;
	int64_t offset;
	double arrival;
	pthread_cond_t turn;
};

static int fd = -1;
static int64_t disk_bytes;
/* The share of the arm's full stroke over which the contents are spread. */
static unsigned int stroke_percent = 25;

static struct {
	pthread_mutex_t lock;
	struct request *queue; /* oldest first */
	struct request *serving;
	int64_t position; /* where the last transfer ended */
	double free_at; /* and when */
} arm = { .lock = PTHREAD_MUTEX_INITIALIZER };

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void sleep_until(double when)
{
	struct timespec time = { .tv_sec = (time_t)when, .tv_nsec = (long)(fmod(when, 1) * 1e9) };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == EINTR)
		;
}

/* The time to reach a sector @distance bytes on, once the platter has turned for @idle. */
static double positioning_time(double distance, double idle)
{
	double stroke = fabs(distance) / (double)disk_bytes * stroke_percent / 100;
	double seek = 0, turns;

	if (distance == 0)
		return 0;
	if (fabs(distance) >= TRACK_BYTES)
		seek = SETTLE_TIME + FULL_STROKE_TIME * sqrt(stroke);
	turns = distance / TRACK_BYTES - (idle + seek) / REVOLUTION;
	return seek + (turns - floor(turns)) * REVOLUTION;
}

/* Give the idle arm to the next request, if there is one. Called with the lock held. */
static void dispatch(void)
{
	struct request **best = &arm.queue, **link;

	arm.serving = NULL;
	if (!arm.queue)
		return;
	if (arm.free_at - arm.queue->arrival < LONGEST_WAIT) {
		for (link = &arm.queue; *link; link = &(*link)->next) {
			if (llabs((*link)->offset - arm.position) <
			    llabs((*best)->offset - arm.position))
				best = link;
		}
	}
	arm.serving = *best;
	*best = arm.serving->next;
	pthread_cond_signal(&arm.serving->turn);
}

/* Return when the disk would have transferred these bytes. */
static void take_time(uint32_t count, uint64_t offset)
{
	struct request request = { .offset = (int64_t)offset, .turn = PTHREAD_COND_INITIALIZER };
	struct request **tail = &arm.queue;
	double start, end;

	pthread_mutex_lock(&arm.lock);
	request.arrival = now();
	while (*tail)
		tail = &(*tail)->next;
	*tail = &request;
	if (!arm.serving)
		dispatch();
	while (arm.serving != &request)
		pthread_cond_wait(&request.turn, &arm.lock);

	/* Counting from when the arm came free keeps the host's wake-up delays from adding up. */
	start = fmax(arm.free_at, request.arrival);
	end = start + count / BYTES_PER_SECOND +
	      positioning_time((double)(request.offset - arm.position), start - arm.free_at);
	arm.position = request.offset + count;
	arm.free_at = end;
	pthread_mutex_unlock(&arm.lock);

	sleep_until(end);

	pthread_mutex_lock(&arm.lock);
	dispatch();
	pthread_mutex_unlock(&arm.lock);
}

static int open_file(const char *path)
{
	fd = open(path, O_RDWR | O_CLOEXEC);
	disk_bytes = fd < 0 ? -1 : lseek(fd, 0, SEEK_END);
	if (disk_bytes < 0) {
		nbdkit_error("%s: %m", path);
		return -1;
	}
	return 0;
}

static int open_ram(const char *size)
{
	disk_bytes = nbdkit_parse_size(size);
	if (disk_bytes < 0)
		return -1;
	fd = memfd_create("hdd", MFD_CLOEXEC);
	if (fd < 0 || ftruncate(fd, disk_bytes)) {
		nbdkit_error("cannot keep %s in RAM: %m", size);
		return -1;
	}
	return 0;
}

static int hdd_config(const char *key, const char *value)
{
	if (!strcmp(key, "stroke"))
		return nbdkit_parse_unsigned(key, value, &stroke_percent);
	if (!strcmp(key, "file") && fd < 0)
		return open_file(value);
	if (!strcmp(key, "size") && fd < 0)
		return open_ram(value);
	nbdkit_error("unexpected parameter '%s'", key);
	return -1;
}

static int hdd_config_complete(void)
{
	if (disk_bytes <= 0) {
		nbdkit_error("give size=SIZE, or file=PATH of an image that is not empty");
		return -1;
	}
	if (stroke_percent < 1 || stroke_percent > 100) {
		nbdkit_error("stroke must be from 1 to 100");
		return -1;
	}
	return 0;
}

static void *hdd_open(int readonly)
{
	return NBDKIT_HANDLE_NOT_NEEDED;
}

static int64_t hdd_get_size(void *handle)
{
	return disk_bytes;
}

static int hdd_yes(void *handle)
{
	return true;
}

static int finish_transfer(ssize_t done, uint32_t count, uint64_t offset)
{
	if (done != (ssize_t)count) {
		if (done >= 0)
			errno = EIO;
		nbdkit_error("cannot transfer %u bytes of the image: %m", count);
		return -1;
	}
	take_time(count, offset);
	return 0;
}

static int hdd_pread(void *handle, void *data, uint32_t count, uint64_t offset, uint32_t flags)
{
	return finish_transfer(pread(fd, data, count, (off_t)offset), count, offset);
}

static int hdd_pwrite(void *handle, const void *data, uint32_t count, uint64_t offset,
		      uint32_t flags)
{
	return finish_transfer(pwrite(fd, data, count, (off_t)offset), count, offset);
}

static int hdd_flush(void *handle, uint32_t flags)
{
	return 0;
}

static int hdd_zero(void *handle, uint32_t count, uint64_t offset, uint32_t flags)
{
	return fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset, count);
}

static struct nbdkit_plugin plugin = {
	.name = "hdd",
	.longname = "modelled spinning disk",
	.config = hdd_config,
	.config_complete = hdd_config_complete,
	.config_help = "file=PATH       keep the contents in this image, or\n"
		       "size=SIZE       keep them in RAM\n"
		       "stroke=PERCENT  spread them over this much of the stroke (25)",
	.open = hdd_open,
	.get_size = hdd_get_size,
	.is_rotational = hdd_yes,
	.can_multi_conn = hdd_yes,
	.pread = hdd_pread,
	.pwrite = hdd_pwrite,
	.flush = hdd_flush,
	.trim = hdd_zero,
	.zero = hdd_zero,
	.errno_is_preserved = true,
};

NBDKIT_REGISTER_PLUGIN(plugin)
