// SPDX-License-Identifier: GPL-2.0
/*
 * Preloaded into QEMU, this makes each request to some of its images take as long as one of the
 * modelled disks would. $TIMED_DISKS has a line for each: MODEL ACCESS-MS DISCARD-MS PATH, where
 * an access time of 0 is the model's own.
 *
 * An nbd server would be cleaner, but QEMU's client holds each completion back until the next
 * reply comes. A queue of two then runs like a queue of one, and a read waits for a later write.
 *
 * Only time is modelled: the image has every write at once, whatever the model's write cache
 * holds. A discard delays no other request. Zeroing that may unmap looks like one.
 *
 * QEMU gives each request a thread. The one that is likely to be done next keeps the model's
 * time, so that it need not be woken by another.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#include "disk/model.h"

#define NS_PER_S 1000000000ULL
#define MAX_IMAGES 16
/* An image is spread over this part of an arm's full stroke. */
#define STROKE_FRACTION 4

#define EXPORTED __attribute__((visibility("default")))

struct image {
	struct stat file;
	unsigned int discard_ms;
	pthread_mutex_t lock; /* for the disk and its waiters */
	struct disk disk;
};

struct waiter {
	struct disk_request request; /* first, so that a request is its waiter */
	pthread_cond_t wake;
	bool done;
};

static struct image images[MAX_IMAGES];
static unsigned int nr_images;

static void add_image(char *line)
{
	const struct disk_model *model = disk_model_named(strsep(&line, " "));
	unsigned long access_ms = line ? strtoul(line, &line, 10) : 0;
	struct image *image = &images[nr_images];

	if (!model || !line || nr_images++ == MAX_IMAGES)
		errx(1, "TIMED_DISKS has a bad line, or more than %d", MAX_IMAGES);
	image->discard_ms = strtoul(line, &line, 10);
	line += strspn(line, " ");
	if (stat(line, &image->file))
		err(1, "cannot time %s", line);
	pthread_mutex_init(&image->lock, NULL);
	disk_init(&image->disk, model);
	image->disk.model.bytes = image->file.st_size * STROKE_FRACTION;
	if (access_ms)
		image->disk.model.access_s = (double)access_ms / 1e3;
}

static __attribute__((constructor)) void add_images(void)
{
	char *lines = strdup(getenv("TIMED_DISKS") ?: ""), *rest = lines, *line;

	while ((line = strsep(&rest, "\n")) && *line)
		add_image(line);
	free(lines);
}

static struct image *image_of(int fd)
{
	struct stat file;

	if (fstat(fd, &file))
		return NULL;
	for (struct image *image = images; image < images + nr_images; image++)
		if (image->file.st_dev == file.st_dev && image->file.st_ino == file.st_ino)
			return image;
	return NULL;
}

static uint64_t now_ns(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * NS_PER_S + time.tv_nsec;
}

/* Wakes those that are done, and the one that keeps the time from now on. */
static void wake_waiters(struct disk *disk)
{
	struct waiter *waiter;

	while ((waiter = (struct waiter *)disk_complete(disk, now_ns()))) {
		waiter->done = true;
		pthread_cond_signal(&waiter->wake);
	}
	waiter = (struct waiter *)disk_next_request(disk);
	if (waiter)
		pthread_cond_signal(&waiter->wake);
}

static void wait_for_event(struct image *image, struct waiter *waiter)
{
	uint64_t next_ns = disk_next_ns(&image->disk);
	struct timespec next = { (time_t)(next_ns / NS_PER_S), (long)(next_ns % NS_PER_S) };

	if (disk_next_request(&image->disk) == &waiter->request)
		pthread_cond_clockwait(&waiter->wake, &image->lock, CLOCK_MONOTONIC, &next);
	else
		pthread_cond_wait(&waiter->wake, &image->lock);
}

static void submit(struct image *image, struct waiter *waiter, struct disk_request request)
{
	*waiter = (struct waiter){ .request = request, .wake = PTHREAD_COND_INITIALIZER };
	pthread_mutex_lock(&image->lock);
	disk_submit(&image->disk, &waiter->request, now_ns());
	wake_waiters(&image->disk);
	pthread_mutex_unlock(&image->lock);
}

/* Returns when the disk would have completed the request. */
static void await(struct image *image, struct waiter *waiter)
{
	int error = errno;

	pthread_mutex_lock(&image->lock);
	for (wake_waiters(&image->disk); !waiter->done; wake_waiters(&image->disk))
		wait_for_event(image, waiter);
	pthread_mutex_unlock(&image->lock);
	errno = error;
}

/* The host copies while the model works, or the copies would add to its time and mix its order. */
static ssize_t transfer(enum disk_op op, int fd, const struct iovec *pieces, int count,
			off64_t offset)
{
	struct disk_request request = { .op = op, .offset = offset };
	struct image *image = image_of(fd);
	struct waiter waiter;
	ssize_t done;

	for (int i = 0; i < count; i++)
		request.bytes += pieces[i].iov_len;
	if (image && request.bytes)
		submit(image, &waiter, request);
	done = (op == DISK_READ ? preadv2 : pwritev2)(fd, pieces, count, offset, 0);
	if (image && request.bytes)
		await(image, &waiter);
	return done;
}

EXPORTED ssize_t preadv64(int fd, const struct iovec *iovec, int count, off64_t offset)
{
	return transfer(DISK_READ, fd, iovec, count, offset);
}

EXPORTED ssize_t pwritev64(int fd, const struct iovec *iovec, int count, off64_t offset)
{
	return transfer(DISK_WRITE, fd, iovec, count, offset);
}

EXPORTED ssize_t pread64(int fd, void *buf, size_t nbytes, off64_t offset)
{
	return transfer(DISK_READ, fd, &(struct iovec){ buf, nbytes }, 1, offset);
}

EXPORTED ssize_t pwrite64(int fd, const void *buf, size_t n, off64_t offset)
{
	return transfer(DISK_WRITE, fd, &(struct iovec){ (void *)buf, n }, 1, offset);
}

/* The guest's power cuts do not touch the host, so an image need not be synced. */
EXPORTED int fdatasync(int fildes)
{
	struct image *image = image_of(fildes);
	struct waiter waiter;

	if (!image)
		return (int)syscall(SYS_fdatasync, fildes);
	submit(image, &waiter, (struct disk_request){ .op = DISK_FLUSH });
	await(image, &waiter);
	return 0;
}

EXPORTED int fallocate64(int fd, int mode, off64_t offset, off64_t len)
{
	struct image *image = image_of(fd);

	if (image && image->discard_ms && (mode & FALLOC_FL_PUNCH_HOLE))
		usleep(image->discard_ms * 1000);
	return (int)syscall(SYS_fallocate, fd, mode, offset, len);
}
