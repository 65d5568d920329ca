// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/fs.h>
#include <linux/nbd.h>

#include "disk.h"

/* More than the 128 tags of the nbd driver. */
#define MAX_PENDING 256
#define MAX_REQUEST (32U << 20)

struct pending {
	struct nbd_request request;
	u64 due_ns;
	u32 event; /* unless it is a read */
};

struct disk {
	enum source source;
	size_t size;
	int device, socket;
	pthread_t driver, server;

	/* Set by other threads. */
	_Atomic(struct images *) images;
	_Atomic(struct recording *) recording;
	atomic_bool failed;

	/* The server's own. */
	u64 random;
	u8 *buffer;
	struct pending pending[MAX_PENDING];
	unsigned int nr_pending;
};

pthread_mutex_t recording_lock = PTHREAD_MUTEX_INITIALIZER;

static bool receive(const struct disk *disk, void *data, size_t size)
{
	return recv(disk->socket, data, size, MSG_WAITALL) == (ssize_t)size;
}

static void transmit(const struct disk *disk, const void *data, size_t size)
{
	if (send(disk->socket, data, size, MSG_NOSIGNAL) != (ssize_t)size)
		err(EXIT_TROUBLE, "cannot answer nbd");
}

static u32 command_of(const struct nbd_request *request)
{
	return be32toh(request->type) & 0xffff;
}

/* The rare long delay lets a missing wait show as a reordering. */
static u64 choose_delay_ns(struct disk *disk, u32 command)
{
	u32 longest_us = command == NBD_CMD_FLUSH ? 3000 : 300;

	if (random_chance(&disk->random, 5))
		longest_us = 10000;
	return random_below(&disk->random, longest_us) * NS_PER_US;
}

static u32 record_request(struct disk *disk, const struct nbd_request *request)
{
	u32 command = command_of(request), sectors = be32toh(request->len) / RC_SECTOR_SIZE;
	struct event event = {
		.source = disk->source,
		.kind = command == NBD_CMD_TRIM ? EVENT_DISCARD : EVENT_FLUSH,
		.fua = be32toh(request->type) & NBD_CMD_FLAG_FUA,
	};
	u32 i, index;

	if (command == NBD_CMD_WRITE) {
		event.kind = EVENT_WRITE;
		if (!receive(disk, disk->buffer, be32toh(request->len)))
			errx(EXIT_TROUBLE, "nbd sent part of a write");
	}
	pthread_mutex_lock(&recording_lock);
	index = recording_begin_disk(disk->recording, event,
				     be64toh(request->from) / RC_SECTOR_SIZE, sectors);
	for (i = 0; event.kind == EVENT_WRITE && i < sectors; i++)
		recording_contents(disk->recording,
				   index)[i] = content_identify(disk->buffer + i * RC_SECTOR_SIZE);
	pthread_mutex_unlock(&recording_lock);
	return index;
}

/* Returns false once the driver has gone. */
static bool accept_request(struct disk *disk)
{
	struct pending *pending = &disk->pending[disk->nr_pending];
	struct nbd_request *request = &pending->request;

	if (!receive(disk, request, sizeof(*request)) || command_of(request) == NBD_CMD_DISC)
		return false;
	if (be64toh(request->from) + be32toh(request->len) > disk->size ||
	    be32toh(request->len) > MAX_REQUEST || ++disk->nr_pending == MAX_PENDING)
		errx(EXIT_TROUBLE, "nbd sent an impossible request");
	if (command_of(request) != NBD_CMD_READ)
		pending->event = record_request(disk, request);
	pending->due_ns = now_ns() + choose_delay_ns(disk, command_of(request));
	return true;
}

static void serve_request(struct disk *disk, const struct pending *pending)
{
	u64 first = be64toh(pending->request.from) / RC_SECTOR_SIZE;
	bool read = command_of(&pending->request) == NBD_CMD_READ;
	u32 i;

	pthread_mutex_lock(&recording_lock);
	if (!read)
		recording_complete(disk->recording, pending->event, disk->images);
	for (i = 0; read && i < be32toh(pending->request.len) / RC_SECTOR_SIZE; i++)
		content_fill(disk->buffer + i * RC_SECTOR_SIZE,
			     images_content(disk->images, disk->source, first + i));
	pthread_mutex_unlock(&recording_lock);
}

static void complete(struct disk *disk, const struct pending *pending)
{
	struct nbd_reply reply = { .magic = htobe32(NBD_REPLY_MAGIC) };

	memcpy(reply.handle, pending->request.handle, sizeof(reply.handle));
	if (disk->failed)
		reply.error = htobe32(EIO);
	else
		serve_request(disk, pending);
	transmit(disk, &reply, sizeof(reply));
	if (!reply.error && command_of(&pending->request) == NBD_CMD_READ)
		transmit(disk, disk->buffer, be32toh(pending->request.len));
}

/* Returns how long the next request has left, in nanoseconds. */
static u64 complete_due(struct disk *disk)
{
	u64 now = now_ns(), wait = NS_PER_S - 1;
	unsigned int i = disk->nr_pending;

	while (i--) {
		if (disk->pending[i].due_ns > now) {
			wait = rc_min(wait, disk->pending[i].due_ns - now);
			continue;
		}
		complete(disk, &disk->pending[i]);
		disk->pending[i] = disk->pending[--disk->nr_pending];
	}
	return wait;
}

static void *serve(void *context)
{
	struct disk *disk = context;
	struct pollfd input = { .fd = disk->socket, .events = POLLIN };

	for (;;) {
		struct timespec wait = { .tv_nsec = (long)complete_due(disk) };

		if (ppoll(&input, 1, &wait, NULL) > 0 && !accept_request(disk))
			break;
	}
	close(disk->socket);
	return NULL;
}

static void *drive(void *context)
{
	const struct disk *disk = context;

	ioctl(disk->device, NBD_DO_IT);
	return NULL;
}

static void configure(struct disk *disk, const struct setup *setup)
{
	unsigned long flags = NBD_FLAG_HAS_FLAGS | NBD_FLAG_SEND_FLUSH | NBD_FLAG_SEND_FUA;
	const char *path = disk->source == SOURCE_LOG ? LOG_DEVICE : ORIGIN_DEVICE;
	int sockets[2];

	if (setup->discard_granule)
		flags |= NBD_FLAG_SEND_TRIM;
	disk->device = open(path, O_RDWR | O_CLOEXEC);
	if (disk->device < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) ||
	    ioctl(disk->device, NBD_SET_SOCK, (unsigned long)sockets[0]) ||
	    ioctl(disk->device, NBD_SET_BLKSIZE, (unsigned long)setup->sector_size) ||
	    ioctl(disk->device, NBD_SET_SIZE, disk->size) ||
	    ioctl(disk->device, NBD_SET_TIMEOUT, 600UL) ||
	    ioctl(disk->device, NBD_SET_FLAGS, flags))
		err(EXIT_TROUBLE, "cannot set up %s", path);
	close(sockets[0]);
	disk->socket = sockets[1];
}

struct disk *disk_attach(const struct images *images, enum source source, u64 seed)
{
	struct disk *disk;
	u64 size = 0;

	if (!images_sectors(images, source))
		return NULL;
	disk = must_alloc(1, sizeof(*disk));
	disk->source = source;
	disk->size = images_sectors(images, source) * RC_SECTOR_SIZE;
	disk->random = seed + source;
	disk->buffer = must_alloc(1, MAX_REQUEST);
	configure(disk, images->setup);
	if (pthread_create(&disk->server, NULL, serve, disk) ||
	    pthread_create(&disk->driver, NULL, drive, disk))
		errx(EXIT_TROUBLE, "cannot start a thread");
	while (!ioctl(disk->device, BLKGETSIZE64, &size) && !size)
		usleep(1000);
	return disk;
}

void disk_detach(struct disk *disk)
{
	if (!disk)
		return;
	ioctl(disk->device, NBD_DISCONNECT);
	pthread_join(disk->server, NULL);
	pthread_join(disk->driver, NULL);
	ioctl(disk->device, NBD_CLEAR_SOCK);
	close(disk->device);
	free(disk->buffer);
	free(disk);
}

void disk_insert(struct disk *disk, struct images *images, struct recording *recording)
{
	if (!disk)
		return;
	disk->images = images;
	disk->recording = recording;
}

void disk_fail(struct disk *disk)
{
	disk->failed = true;
}
