// SPDX-License-Identifier: GPL-2.0
/*
 * For each delay this plays an ideal cache: a block turns dirty when written
 * and goes to the disk exactly that delay later, as overwrites do not reset its
 * age. A sector written while it is dirty is a sector saved. Counting sectors
 * matters: unaligned writes in sequence share blocks, yet overwrite nothing.
 */
#include "overwrite.h"

/* The longest is the longest that the module holds a block by itself. */
static const uint32_t delays_s[OVERWRITE_DELAYS] = { 1, 2, 5, 10, 30, 60, 120, 300, 1000 };

struct dirt {
	uint32_t age_ms : 24; /* at the block's last write */
	uint32_t sectors : 8;
};

struct block_history {
	uint64_t written_ms;
	struct dirt dirt[OVERWRITE_DELAYS];
	uint32_t flushes : 24; /* its device's count at the last write */
	uint32_t unflushed_sectors : 8;
};

#define FLUSH_COUNT_MASK 0xffffffU

static bool is_forgotten(const void *value, const void *context)
{
	const struct block_history *block = value;
	const struct overwrite *overwrite = context;

	return overwrite->now_ms - block->written_ms >=
	       overwrite->delays[OVERWRITE_DELAYS - 1].delay_ms;
}

void overwrite_init(struct overwrite *overwrite, struct budget *budget)
{
	overwrite->blocks = (struct block_map){
		.budget = budget,
		.value_size = sizeof(struct block_history),
		.is_stale = is_forgotten,
		.context = overwrite,
	};
	for (int i = 0; i < OVERWRITE_DELAYS; i++)
		overwrite->delays[i].delay_ms = delays_s[i] * 1000;
}

void overwrite_free(struct overwrite *overwrite)
{
	block_map_free(&overwrite->blocks);
}

static void advance(struct overwrite_delay *delay, uint64_t now_ms)
{
	uint64_t step = now_ms / (delay->delay_ms / OVERWRITE_STEPS);

	while (delay->step < step && delay->dirty_blocks) {
		uint64_t *oldest = &delay->dirtied[++delay->step % OVERWRITE_STEPS];

		delay->dirty_blocks -= *oldest;
		*oldest = 0;
	}
	delay->step = step;
}

static void dirty(struct overwrite_delay *delay, struct dirt *dirt, uint64_t idle_ms,
		  uint8_t sectors)
{
	if (dirt->sectors && dirt->age_ms + idle_ms < delay->delay_ms) {
		delay->saved_sectors += __builtin_popcount(dirt->sectors & sectors);
		dirt->age_ms += idle_ms;
		dirt->sectors |= sectors;
		return;
	}
	*dirt = (struct dirt){ .sectors = sectors };
	delay->dirtied[delay->step % OVERWRITE_STEPS]++;
	if (++delay->dirty_blocks > delay->peak_blocks)
		delay->peak_blocks = delay->dirty_blocks;
}

static void write_block(struct overwrite *overwrite, struct block_history *block,
			const struct trace_request *request, uint8_t sectors)
{
	uint32_t flushes = overwrite->flushes[request->device] & FLUSH_COUNT_MASK;

	if (block->flushes != flushes || is_forgotten(block, overwrite))
		block->unflushed_sectors = 0;
	overwrite->saved_before_flush += __builtin_popcount(block->unflushed_sectors & sectors);
	block->unflushed_sectors = request->flags & TRACE_FUA ? 0 :
								block->unflushed_sectors | sectors;
	block->flushes = flushes;

	for (int i = 0; i < OVERWRITE_DELAYS; i++)
		dirty(&overwrite->delays[i], &block->dirt[i], overwrite->now_ms - block->written_ms,
		      sectors);
	block->written_ms = overwrite->now_ms;
}

bool overwrite_add(struct overwrite *overwrite, const struct trace_request *request)
{
	uint64_t now_ms = request->time_ns / TRACE_NS_PER_MS;

	overwrite->flushes[request->device] += !!(request->flags & TRACE_PREFLUSH);
	if (request->op != TRACE_WRITE)
		return true;
	for (int i = 0; now_ms != overwrite->now_ms && i < OVERWRITE_DELAYS; i++)
		advance(&overwrite->delays[i], now_ms);
	overwrite->now_ms = now_ms;
	overwrite->sectors += trace_end_sector(request) - request->sector;

	for (uint64_t number = trace_first_block(request); number <= trace_last_block(request);
	     number++) {
		struct block_history *block = block_map_get(&overwrite->blocks,
							    trace_key(request, number));

		if (!block)
			return false;
		write_block(overwrite, block, request, trace_sectors_in(request, number));
	}
	return true;
}
