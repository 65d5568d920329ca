// SPDX-License-Identifier: GPL-2.0
/* This file takes the place of the tool's volume.c. A volume's descriptor is its source. */
#include <errno.h>

#include "crasher.h"
#include "log/pair.h"
#include "log/recover.h"
#include "recover.h"

static struct images *disks;
static struct recording *requests;

void *volume_buffer(size_t size)
{
	void *buffer = aligned_alloc(RC_BLOCK_SIZE, size);

	if (!buffer)
		err(EXIT_TROUBLE, "aligned_alloc");
	return memset(buffer, 0, size);
}

void volume_close(struct volume *volume)
{
}

static int fail(int error)
{
	errno = error;
	return -1;
}

int volume_read(const struct volume *volume, u64 offset, size_t size, void *buffer)
{
	u64 address = offset / RC_SECTOR_SIZE;
	size_t i;

	if (offset + size > volume->bytes ||
	    !images_readable(disks, volume->fd, address, size / RC_SECTOR_SIZE))
		return fail(EIO);
	for (i = 0; i < size / RC_SECTOR_SIZE; i++)
		content_fill((u8 *)buffer + i * RC_SECTOR_SIZE,
			     images_content(disks, volume->fd, address + i));
	return 0;
}

static int change(const struct volume *volume, enum event_kind kind, u64 offset, u64 size,
		  const u8 *buffer)
{
	struct event event = { .source = volume->fd, .kind = kind };
	u32 i, index;

	if (offset + size > volume->bytes || (offset | size) % volume->sector_size)
		return fail(EINVAL);
	index = recording_begin_disk(requests, event, offset / RC_SECTOR_SIZE,
				     size / RC_SECTOR_SIZE);
	for (i = 0; buffer && i < size / RC_SECTOR_SIZE; i++)
		recording_contents(requests,
				   index)[i] = content_identify(buffer + i * RC_SECTOR_SIZE);
	recording_complete(requests, index, disks);
	return 0;
}

int volume_write(const struct volume *volume, u64 offset, size_t size, const void *buffer)
{
	return change(volume, EVENT_WRITE, offset, size, buffer);
}

int volume_read_block(const struct volume *volume, u64 block, void *buffer)
{
	return volume_read(volume, block * RC_BLOCK_SIZE, RC_BLOCK_SIZE, buffer);
}

int volume_write_block(const struct volume *volume, u64 block, const void *buffer)
{
	return volume_write(volume, block * RC_BLOCK_SIZE, RC_BLOCK_SIZE, buffer);
}

int volume_zero(const struct volume *volume, u64 offset, u64 size)
{
	return change(volume, EVENT_ZERO, offset, size, NULL);
}

int volume_discard(const struct volume *volume, u64 offset, u64 size)
{
	if (!disks->setup->discard_granule)
		return fail(EOPNOTSUPP);
	return change(volume, EVENT_DISCARD, offset, size, NULL);
}

int volume_flush(const struct volume *volume)
{
	return change(volume, EVENT_FLUSH, 0, 0, NULL);
}

static struct volume volume_of(enum source disk)
{
	return (struct volume){
		.path = disk == SOURCE_LOG ? "log" : "origin",
		.fd = disk,
		.bytes = images_sectors(disks, disk) * RC_SECTOR_SIZE,
		.sector_size = disks->setup->sector_size,
	};
}

static bool run_tool(struct recovery *recovery)
{
	struct recover_request request = { .salvage = recovery->salvage };
	struct pair pair = { .origin = volume_of(SOURCE_ORIGIN),
			     .external = volume_of(SOURCE_LOG) };
	bool recovered;

	if (stamp_read(&pair.origin, setup_address(disks->setup, USER_SECTORS), &pair.stamp))
		return false;
	pair.log = pair.stamp.internal ? &pair.origin : &pair.external;
	recovered = !pair_recover(&pair, &request);
	recovery->tail = pair.replay_stamp.tail;
	recovery->end = pair.replay.end;
	pair_close(&pair);
	return recovered;
}

static uint64_t no_time(void)
{
	return 0;
}

bool recover_images(struct images *images, struct recovery *recovery)
{
	FILE *real_stdout = stdout, *real_stderr = stderr, *output;
	bool recovered;

	if (images->setup->placement == LOG_NONE)
		return true;
	disks = images;
	requests = recovery->recording ?: recording_new(images->setup, no_time);
	output = fmemopen(recovery->output, sizeof(recovery->output), "w");
	if (!output)
		err(EXIT_TROUBLE, "fmemopen");
	stdout = output;
	stderr = output;
	recovered = run_tool(recovery);
	stdout = real_stdout;
	stderr = real_stderr;
	fclose(output);
	if (!recovery->recording)
		recording_free(requests);
	return recovered;
}

void recover_and_crash(struct images *images, u64 *random)
{
	struct recovery recovery = { .recording = recording_new(images->setup, no_time) };
	struct images before;

	images_init(&before, images->setup);
	images_copy(&before, images);
	recover_images(images, &recovery);
	crash_once(recovery.recording, &before, random, images);
	images_free(&before);
	recording_free(recovery.recording);
}
