// SPDX-License-Identifier: GPL-2.0
/*
 * An nbdkit plugin that takes as long over each request as one of the modelled disks would.
 *
 * Only time is modelled: the image has every write at once, whatever the model's write cache
 * holds. Zeroing is free, as it is here to set tests up. A discard takes discard_ms, and
 * delays no other request.
 *
 * Each request has a thread. The one that is likely to be done next keeps the model's time, so
 * that it need not be woken by another.
 */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define NBDKIT_API_VERSION 2
#include <nbdkit-plugin.h>

#include "disk/model.h"

#define THREAD_MODEL NBDKIT_THREAD_MODEL_PARALLEL
#define NS_PER_S 1000000000ULL

struct waiter {
	struct disk_request request; /* first, so that a request is its waiter */
	pthread_cond_t wake;
	bool done;
};

static int fd = -1;
static int64_t disk_bytes;
/* The share of an arm's full stroke over which the contents are spread. */
static unsigned int stroke_percent = 25;
static const struct disk_model *model = disk_models;
static unsigned int access_ms; /* 0: as in the model */
static unsigned int discard_ms;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* for the disk and the waiters */
static struct disk disk;

static uint64_t now_ns(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * NS_PER_S + time.tv_nsec;
}

/* Wakes those that are done, and the one that keeps the time from now on. */
static void wake_waiters(void)
{
	struct waiter *waiter;

	while ((waiter = (struct waiter *)disk_complete(&disk, now_ns()))) {
		waiter->done = true;
		pthread_cond_signal(&waiter->wake);
	}
	waiter = (struct waiter *)disk_next_request(&disk);
	if (waiter)
		pthread_cond_signal(&waiter->wake);
}

static void wait_for_event(struct waiter *waiter)
{
	uint64_t next_ns = disk_next_ns(&disk);
	struct timespec next = { (time_t)(next_ns / NS_PER_S), (long)(next_ns % NS_PER_S) };

	if (disk_next_request(&disk) == &waiter->request)
		pthread_cond_clockwait(&waiter->wake, &lock, CLOCK_MONOTONIC, &next);
	else
		pthread_cond_wait(&waiter->wake, &lock);
}

/* Returns when the disk would have completed this request. */
static void take_time(enum disk_op op, uint32_t count, uint64_t offset)
{
	struct waiter waiter = {
		.request = { .op = op, .offset = offset, .bytes = count },
		.wake = PTHREAD_COND_INITIALIZER,
	};

	pthread_mutex_lock(&lock);
	disk_submit(&disk, &waiter.request, now_ns());
	for (wake_waiters(); !waiter.done; wake_waiters())
		wait_for_event(&waiter);
	pthread_mutex_unlock(&lock);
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
	fd = memfd_create("disk", MFD_CLOEXEC);
	if (fd < 0 || ftruncate(fd, disk_bytes)) {
		nbdkit_error("cannot keep %s in RAM: %m", size);
		return -1;
	}
	return 0;
}

static int choose_model(const char *name)
{
	model = disk_model_named(name);
	if (!model) {
		nbdkit_error("model must be one of %s", DISK_MODEL_NAMES);
		return -1;
	}
	return 0;
}

static int plugin_config(const char *key, const char *value)
{
	if (!strcmp(key, "model"))
		return choose_model(value);
	if (!strcmp(key, "stroke"))
		return nbdkit_parse_unsigned(key, value, &stroke_percent);
	if (!strcmp(key, "access_ms"))
		return nbdkit_parse_unsigned(key, value, &access_ms);
	if (!strcmp(key, "discard_ms"))
		return nbdkit_parse_unsigned(key, value, &discard_ms);
	if (!strcmp(key, "file") && fd < 0)
		return open_file(value);
	if (!strcmp(key, "size") && fd < 0)
		return open_ram(value);
	nbdkit_error("unexpected parameter '%s'", key);
	return -1;
}

static int plugin_config_complete(void)
{
	if (disk_bytes <= 0) {
		nbdkit_error("give size=SIZE, or file=PATH of an image that is not empty");
		return -1;
	}
	if (stroke_percent < 1 || stroke_percent > 100) {
		nbdkit_error("stroke must be from 1 to 100");
		return -1;
	}
	disk_init(&disk, model);
	disk.model.bytes = disk_bytes * 100 / stroke_percent;
	if (access_ms)
		disk.model.access_s = access_ms / 1e3;
	return 0;
}

static void *plugin_open(int readonly)
{
	return NBDKIT_HANDLE_NOT_NEEDED;
}

static int64_t plugin_get_size(void *handle)
{
	return disk_bytes;
}

static int plugin_is_rotational(void *handle)
{
	return model->arms > 0;
}

static int plugin_yes(void *handle)
{
	return true;
}

static int finish_transfer(enum disk_op op, ssize_t done, uint32_t count, uint64_t offset)
{
	if (done != (ssize_t)count) {
		if (done >= 0)
			errno = EIO;
		nbdkit_error("cannot transfer %u bytes of the image: %m", count);
		return -1;
	}
	take_time(op, count, offset);
	return 0;
}

static int plugin_pread(void *handle, void *data, uint32_t count, uint64_t offset, uint32_t flags)
{
	return finish_transfer(DISK_READ, pread(fd, data, count, (off_t)offset), count, offset);
}

static int plugin_pwrite(void *handle, const void *data, uint32_t count, uint64_t offset,
			 uint32_t flags)
{
	return finish_transfer(DISK_WRITE, pwrite(fd, data, count, (off_t)offset), count, offset);
}

static int plugin_flush(void *handle, uint32_t flags)
{
	take_time(DISK_FLUSH, 0, 0);
	return 0;
}

static int plugin_zero(void *handle, uint32_t count, uint64_t offset, uint32_t flags)
{
	return fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset, count);
}

static int plugin_trim(void *handle, uint32_t count, uint64_t offset, uint32_t flags)
{
	if (discard_ms && nbdkit_nanosleep(discard_ms / 1000, discard_ms % 1000 * 1000000))
		return -1;
	return plugin_zero(handle, count, offset, flags);
}

static struct nbdkit_plugin plugin = {
	.name = "disk",
	.longname = "modelled disk",
	.config = plugin_config,
	.config_complete = plugin_config_complete,
	.config_help = "file=PATH       keep the contents in this image, or\n"
		       "size=SIZE       keep them in RAM\n"
		       "model=MODEL     one of " DISK_MODEL_NAMES " (hdd)\n"
		       "access_ms=N     in place of the model's access time\n"
		       "discard_ms=N    the time of a discard (0)\n"
		       "stroke=PERCENT  spread them over this much of the stroke (25)",
	.open = plugin_open,
	.get_size = plugin_get_size,
	.is_rotational = plugin_is_rotational,
	.can_multi_conn = plugin_yes,
	.pread = plugin_pread,
	.pwrite = plugin_pwrite,
	.flush = plugin_flush,
	.trim = plugin_trim,
	.zero = plugin_zero,
	.errno_is_preserved = true,
};

NBDKIT_REGISTER_PLUGIN(plugin)
