// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/blktrace_api.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/errors.h"
#include "recorder.h"
#include "system/blockdev.h"

#define RELAY_DIR "/sys/kernel/debug/block"
#define BUFFER_BYTES (512 << 10)
#define BUFFERS 4

struct channel {
	int relay;
	FILE *file;
};

struct recorder {
	dev_t dev;
	int device;
	int error;
	size_t count;
	struct channel *channels;
};

static int open_device(dev_t dev)
{
	return open(blockdev_path(dev).text, O_RDONLY | O_CLOEXEC);
}

static bool open_channel(struct recorder *recorder, const char *relay, const char *base)
{
	char *path = xasprintf("%s.blktrace.%s", base, basename(relay) + strlen("trace"));
	struct channel *channel = &recorder->channels[recorder->count];

	channel->relay = open(relay, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	channel->file = channel->relay < 0 ? NULL : fopen(path, "wxe");
	if (channel->file)
		recorder->count++;
	else if (channel->relay >= 0)
		close(channel->relay);
	free(path);
	return channel->file;
}

static bool open_channels(struct recorder *recorder, const char *name, const char *base)
{
	char *pattern = xasprintf(RELAY_DIR "/%s/trace[0-9]*", name);
	glob_t found = {};
	bool done = !glob(pattern, 0, NULL, &found);

	recorder->channels = xcalloc(found.gl_pathc, sizeof(*recorder->channels));
	for (size_t i = 0; done && i < found.gl_pathc; i++)
		done = open_channel(recorder, found.gl_pathv[i], base);
	globfree(&found);
	free(pattern);
	return done;
}

static void close_channels(struct recorder *recorder)
{
	for (size_t i = 0; i < recorder->count; i++) {
		close(recorder->channels[i].relay);
		if (fclose(recorder->channels[i].file))
			recorder->error = errno;
	}
	free(recorder->channels);
}

struct recorder *recorder_start(dev_t dev, const char *base)
{
	struct blk_user_trace_setup setup = {
		.act_mask = BLK_TC_QUEUE | BLK_TC_COMPLETE,
		.buf_size = BUFFER_BYTES,
		.buf_nr = BUFFERS,
	};
	struct recorder *recorder = xcalloc(1, sizeof(*recorder));
	bool set_up;

	recorder->dev = dev;
	recorder->device = open_device(dev);
	set_up = recorder->device >= 0 && !access(RELAY_DIR, R_OK) &&
		 !ioctl(recorder->device, BLKTRACESETUP, &setup);
	if (set_up && open_channels(recorder, setup.name, base) &&
	    !ioctl(recorder->device, BLKTRACESTART))
		return recorder;

	cli_warn("cannot trace %s through " RELAY_DIR ": %m", blockdev_path(dev).text);
	close_channels(recorder);
	if (set_up)
		ioctl(recorder->device, BLKTRACETEARDOWN);
	if (recorder->device >= 0)
		close(recorder->device);
	free(recorder);
	return NULL;
}

void recorder_poll(struct recorder *recorder)
{
	static char buffer[BUFFER_BYTES];

	for (size_t i = 0; i < recorder->count; i++) {
		const struct channel *channel = &recorder->channels[i];
		ssize_t length = 1;

		/* Bounded, so that one busy CPU cannot keep us from the others. */
		for (int turn = 0; turn <= BUFFERS && length > 0; turn++) {
			length = read(channel->relay, buffer, sizeof(buffer));
			if (length > 0 && fwrite(buffer, length, 1, channel->file) != 1)
				recorder->error = errno;
		}
	}
}

void recorder_pause(struct recorder *recorder)
{
	ioctl(recorder->device, BLKTRACESTOP);
}

static uint64_t count_dropped(dev_t dev)
{
	char *path = xasprintf(RELAY_DIR "/%s/dropped", blockdev_kernel_name(dev).text);
	FILE *file = fopen(path, "re");
	char text[32];
	uint64_t count = file && fgets(text, sizeof(text), file) ? strtoull(text, NULL, 10) : 0;

	if (file)
		fclose(file);
	free(path);
	return count;
}

bool recorder_stop(struct recorder *recorder, uint64_t *lost)
{
	int error;

	recorder_pause(recorder);
	recorder_poll(recorder);
	*lost += count_dropped(recorder->dev);
	close_channels(recorder);
	ioctl(recorder->device, BLKTRACETEARDOWN);
	close(recorder->device);
	error = recorder->error;
	free(recorder);
	if (error)
		cli_warn("cannot save the trace: %s", strerror(error));
	return !error;
}

void recorder_tear_down(dev_t dev)
{
	int device = open_device(dev);

	if (device < 0)
		return;
	ioctl(device, BLKTRACESTOP);
	ioctl(device, BLKTRACETEARDOWN);
	close(device);
}
