// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "cli/errors.h"
#include "log_model.h"

#define OLD_BYTE 0xee

static bool fails(struct log_model *model)
{
	return model->fail_after >= 0 && !model->fail_after--;
}

static bool hits(u64 bad, u64 first, u64 count)
{
	return bad >= first && bad - first < count;
}

static int read_log(void *context, u64 block, u32 count, void *buffer)
{
	struct log_model *model = context;

	assert(block < model->log_blocks && count <= model->log_blocks - block);
	model->blocks_read += count;
	if (hits(model->bad_log_block, block, count))
		return -1;
	memcpy(buffer, model->log + block * RC_BLOCK_SIZE, count * RC_BLOCK_SIZE);
	return fails(model);
}

static int read_origin(void *context, u64 block, void *buffer)
{
	struct log_model *model = context;

	if (block == model->bad_origin_block)
		return -1;
	memcpy(buffer, model->origin + block * RC_BLOCK_SIZE, RC_BLOCK_SIZE);
	return fails(model);
}

static u8 *change(struct log_model *model, u64 sector, u32 sectors)
{
	assert(sectors && sector < MODEL_SECTORS && sectors <= MODEL_SECTORS - sector);
	model->changes++;
	return model->origin + sector * RC_SECTOR_SIZE;
}

static int write_origin(void *context, u64 sector, u32 sectors, const void *buffer)
{
	struct log_model *model = context;

	assert(model->nr_pending < RC_RECORD_ENTRIES * RC_BLOCK_SECTORS);
	model->pending[model->nr_pending++] = (struct model_write){ sector, sectors, buffer };
	return fails(model);
}

static int wait_origin(void *context)
{
	struct log_model *model = context;

	while (model->nr_pending) {
		const struct model_write *write = &model->pending[--model->nr_pending];

		memcpy(change(model, write->sector, write->sectors), write->buffer,
		       write->sectors * RC_SECTOR_SIZE);
	}
	return fails(model);
}

static int zero_origin(void *context, u64 sector, u32 sectors)
{
	memset(change(context, sector, sectors), 0, sectors * RC_SECTOR_SIZE);
	return fails(context);
}

/* As on some flash devices, a discarded sector reads as all ones. */
static int discard_origin(void *context, u64 sector, u32 sectors)
{
	struct log_model *model = context;

	if (model->refuses_discards)
		return -1;
	memset(change(model, sector, sectors), 0xff, sectors * RC_SECTOR_SIZE);
	return 0;
}

static const struct rc_replay_ops ops = {
	.read_log = read_log,
	.read_origin = read_origin,
	.write = write_origin,
	.wait = wait_origin,
	.zero = zero_origin,
	.discard = discard_origin,
};

struct log_model *model_new(u64 ring_blocks, u64 lsn)
{
	struct log_model *model = xcalloc(1, sizeof(*model));
	unsigned int i;

	model->stamp = (struct rc_stamp){
		.state = RC_STAMP_OPEN,
		.uuid = { 1, 2, 3 },
		.sectors = MODEL_SECTORS,
		.ring_blocks = ring_blocks,
		.generation = 7,
		.nonce = 0x0123456789abcdefULL,
		.tail = { .lsn = lsn, .seq = 5 },
		.head = lsn,
	};
	model->next = model->stamp.tail;
	model->fail_after = -1;
	model->bad_log_block = MODEL_NO_BLOCK;
	model->bad_origin_block = MODEL_NO_BLOCK;
	model->origin = memset(xcalloc(MODEL_BYTES, 1), OLD_BYTE, MODEL_BYTES);
	model->expected = memset(xcalloc(MODEL_BYTES, 1), OLD_BYTE, MODEL_BYTES);
	model->log_blocks = ring_blocks + 1;
	model->log = xcalloc(model->log_blocks, RC_BLOCK_SIZE);
	model->replay.buffer = xcalloc(RC_REPLAY_BUFFER_SIZE, 1);
	for (i = 0; i < RC_GUARD_BLOCKS; i++)
		rc_stamp_guard(&model->stamp, i, model->origin);
	model_set_mark(model, lsn);
	return model;
}

void model_free(struct log_model *model)
{
	free(model->replay.buffer);
	free(model->log);
	free(model->expected);
	free(model->origin);
	free(model);
}

u8 *model_block(const struct log_model *model, u64 lsn)
{
	return model->log + (1 + lsn % model->stamp.ring_blocks) * RC_BLOCK_SIZE;
}

void model_set_mark(struct log_model *model, u64 mark)
{
	rc_header_encode(&model->stamp, mark, model->log);
}

static u32 append_data(struct log_model *model, const struct rc_entry *entry)
{
	u64 lsn = model->next.lsn++;
	u8 *block = model_block(model, lsn);
	u64 i;

	for (i = 0; i < RC_BLOCK_SECTORS; i++) {
		u8 *sector = memset(block + i * RC_SECTOR_SIZE, (int)i + 1, RC_SECTOR_SIZE);

		memcpy(sector, &lsn, sizeof(lsn));
		if ((entry->mask >> i & 1) && entry->sector + i < MODEL_SECTORS)
			memcpy(model->expected + (entry->sector + i) * RC_SECTOR_SIZE, sector,
			       RC_SECTOR_SIZE);
	}
	return rc_data_sum(block, RC_BLOCK_SIZE);
}

u64 model_append(struct log_model *model, const struct rc_entry *entries, u32 count, bool last)
{
	struct rc_record record = { model->stamp.nonce, model->next, count, last };
	u8 *descriptor = model_block(model, model->next.lsn++);
	u32 i;

	for (i = 0; i < count; i++) {
		struct rc_entry entry = entries[i];

		if (entry.type == RC_ENTRY_DATA)
			entry.sum = append_data(model, &entry);
		else if (entry.sectors <= rc_excess(MODEL_SECTORS, entry.sector) && entry.sectors)
			memset(model->expected + entry.sector * RC_SECTOR_SIZE,
			       entry.type == RC_ENTRY_ZERO ? 0 : 0xff,
			       entry.sectors * RC_SECTOR_SIZE);
		rc_entry_put(&entry, i, descriptor);
	}
	rc_record_encode(&record, descriptor);
	model->next.seq += last;
	return record.pos.lsn;
}

u64 model_commit(struct log_model *model, u64 block, u32 count)
{
	struct rc_entry entries[RC_RECORD_ENTRIES];
	u64 lsn = model->next.lsn;

	do {
		u32 i, taken = rc_min(count, RC_RECORD_ENTRIES);

		for (i = 0; i < taken; i++)
			entries[i] = (struct rc_entry){ .type = RC_ENTRY_DATA,
							.sector = block++ * RC_BLOCK_SECTORS,
							.mask = RC_ALL_SECTORS };
		count -= taken;
		model_append(model, entries, taken, !count);
	} while (count);
	return lsn;
}

void model_reseal(u8 *block)
{
	u8 summed[RC_BLOCK_SIZE - 16];
	u64 sum;

	memcpy(summed, block + 16, sizeof(summed));
	sum = htole64(XXH64(summed, sizeof(summed), 0));
	memcpy(block + 8, &sum, sizeof(sum));
}

enum rc_format_error model_check(struct log_model *model)
{
	enum rc_format_error error;
	u64 changes = model->changes;

	model->replay = (struct rc_replay){
		.ops = &ops,
		.context = model,
		.stamp = &model->stamp,
		.log_blocks = model->log_blocks,
		.buffer = model->replay.buffer,
	};
	error = rc_replay_check(&model->replay);
	assert(model->changes == changes && !model->nr_pending);
	return error;
}
