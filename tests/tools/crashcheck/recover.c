// SPDX-License-Identifier: GPL-2.0
/* The shared replay code, over images in memory. */
#include "crash.h"

#define STAMP_OFFSET (USER_SECTORS * RC_SECTOR_SIZE)

struct machine {
	struct images *images;
	const u8 *log;
	u64 *cut_random; /* NULL unless power is to fail */
	u64 requests_left; /* until it does */
};

static int read_log(void *context, u64 block, u32 count, void *buffer)
{
	const struct machine *machine = context;

	memcpy(buffer, machine->log + block * RC_BLOCK_SIZE, count * RC_BLOCK_SIZE);
	return 0;
}

static int read_origin(void *context, u64 block, void *buffer)
{
	const struct machine *machine = context;

	memcpy(buffer, machine->images->disk[SOURCE_ORIGIN] + block * RC_BLOCK_SIZE, RC_BLOCK_SIZE);
	return 0;
}

/* A NULL @buffer writes zeroes. Replay flushes only at its end, so a cut may lose any part. */
static int write_origin(void *context, u64 sector, u32 sectors, const void *buffer)
{
	struct machine *machine = context;
	u8 *place = machine->images->disk[SOURCE_ORIGIN] + sector * RC_SECTOR_SIZE;
	size_t offset;

	if (machine->cut_random && !machine->requests_left--)
		return -1;
	for (offset = 0; offset < sectors * RC_SECTOR_SIZE; offset += RC_SECTOR_SIZE) {
		if (machine->cut_random && random_chance(machine->cut_random, 30))
			continue;
		if (buffer)
			memcpy(place + offset, (const u8 *)buffer + offset, RC_SECTOR_SIZE);
		else
			memset(place + offset, 0, RC_SECTOR_SIZE);
	}
	return 0;
}

static int wait_origin(void *context)
{
	return 0;
}

static int zero_origin(void *context, u64 sector, u32 sectors)
{
	return write_origin(context, sector, sectors, NULL);
}

static int discard_origin(void *context, u64 sector, u32 sectors)
{
	const struct machine *machine = context;

	return machine->images->setup->origin_discards ? zero_origin(context, sector, sectors) : 0;
}

static const struct rc_replay_ops ops = {
	.read_log = read_log,
	.read_origin = read_origin,
	.write = write_origin,
	.wait = wait_origin,
	.zero = zero_origin,
	.discard = discard_origin,
};

struct recovery images_recover(struct images *images, u64 *cut_random)
{
	static _Alignas(RC_BLOCK_SIZE) u8 buffer[RC_REPLAY_BUFFER_SIZE];
	const u8 *stamp_block = images->disk[SOURCE_ORIGIN] + STAMP_OFFSET;
	struct machine machine = { .images = images, .cut_random = cut_random };
	struct recovery recovery = {};
	struct rc_stamp stamp;
	struct rc_replay replay = {
		.ops = &ops,
		.context = &machine,
		.stamp = &stamp,
		.log_blocks = images->setup->log_blocks,
		.buffer = buffer,
	};

	if (images->setup->placement == LOG_NONE)
		return recovery;
	recovery.error = rc_stamp_decode(&stamp, stamp_block);
	if (recovery.error)
		return recovery;
	machine.log = stamp.internal ? stamp_block + RC_BLOCK_SIZE : images->disk[SOURCE_LOG];
	recovery.error = rc_replay_check(&replay);
	if (recovery.error)
		return recovery;

	recovery.commits = replay.end.seq - stamp.tail.seq;
	recovery.wrapped = replay.end.lsn / stamp.ring_blocks != stamp.tail.lsn / stamp.ring_blocks;
	if (cut_random)
		machine.requests_left = random_below(cut_random, replay.blocks + replay.ranges + 1);
	recovery.error = rc_replay_apply(&replay);
	return recovery;
}
