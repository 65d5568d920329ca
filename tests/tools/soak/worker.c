// SPDX-License-Identifier: GPL-2.0
/*
 * The requests. Half of them fall into a small hot area, so that they overlap
 * in flight, and some into the path of the sequential reader, so that they
 * meet read-ahead.
 */
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <linux/fs.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/uio.h>
#include <unistd.h>

#include "worker.h"

#define MAX_SECTORS 4096U /* more than fits one bio of single pages */
#define HOT_SECTORS 1024U
#define PAGE_SECTORS 8U
#define STREAM_REQUESTS 8

struct worker {
	struct job *job;
	unsigned short random[3];
	uint64_t append_at;
	char *memory;
	struct sector_view views[MAX_SECTORS];
};

static atomic_ulong stream_at;

static uint32_t below(struct worker *worker, uint64_t limit)
{
	return (uint32_t)((uint64_t)nrand48(worker->random) % limit);
}

static struct range fit(const struct job *job, uint64_t first, uint32_t count, uint32_t alignment)
{
	first = first % job->sectors / alignment * alignment;
	return (struct range){ first, MIN(roundup(count, alignment), job->sectors - first) };
}

static uint32_t pick_count(struct worker *worker)
{
	uint32_t dice = below(worker, 100);

	if (dice < 60)
		return 1 + below(worker, 16);
	return 1 + below(worker, dice < 98 ? 256 : MAX_SECTORS);
}

static struct range pick_range(struct worker *worker)
{
	const struct job *job = worker->job;
	uint32_t alignment = below(worker, 2) ? job->alignment : PAGE_SECTORS;
	uint32_t dice = below(worker, 100);
	uint64_t first;

	if (dice < 45)
		first = job->seed * (uint64_t)HOT_SECTORS + below(worker, HOT_SECTORS);
	else if (dice < 60)
		first = stream_at + below(worker, HOT_SECTORS);
	else if (dice < 62)
		first = job->sectors - 1 - below(worker, 2UL * PAGE_SECTORS);
	else
		first = below(worker, job->sectors);
	return fit(job, first, pick_count(worker), alignment);
}

/* A buffer that often starts inside a page, so that segments straddle blocks. */
static char *pick_buffer(struct worker *worker)
{
	size_t alignment = worker->job->alignment;

	return worker->memory + below(worker, PAGE_SECTORS) / alignment * alignment * SECTOR_BYTES;
}

static off_t position_of(const struct job *job, struct range range)
{
	return (off_t)((job->offset + range.first) * SECTOR_BYTES);
}

static size_t bytes_of(struct range range)
{
	return (size_t)range.count * SECTOR_BYTES;
}

static void fail(struct job *job)
{
	job->failed = true;
	job->stop = true;
}

static bool account(struct job *job, bool succeeded, const char *what, struct range range)
{
	job->requests++;
	if (succeeded)
		return true;
	job->errors++;
	if (!job->allow_errors) {
		warn("%s of %u sectors at %" PRIu64, what, range.count, range.first);
		fail(job);
	}
	return false;
}

static void read_range(struct worker *worker, struct range range)
{
	struct job *job = worker->job;
	char *data = pick_buffer(worker);
	ssize_t done;

	/* A sector that the device leaves untouched must not pass for a good one. */
	for (size_t at = 0; at < bytes_of(range); at += SECTOR_BYTES)
		memset(data + at, 0xff, sizeof(uint64_t));

	model_begin_read(job->model, range, worker->views);
	done = pread(job->fd, data, bytes_of(range), position_of(job, range));
	if (account(job, done == (ssize_t)bytes_of(range), "read", range) &&
	    !model_check_read(job->model, range, worker->views, data))
		fail(job);
}

static void write_range(struct worker *worker, struct range range, int flags)
{
	struct job *job = worker->job;
	struct change change = { .kind = CHANGE_WRITE, .range = range };
	struct iovec data = { pick_buffer(worker), bytes_of(range) };
	bool succeeded;

	model_begin_change(job->model, &change);
	model_fill(&change, data.iov_base);
	succeeded = pwritev2(job->fd, &data, 1, position_of(job, range), flags) ==
		    (ssize_t)data.iov_len;
	model_end_change(job->model, &change, account(job, succeeded, "write", range));
}

static void erase_range(struct worker *worker, enum change_kind kind)
{
	struct job *job = worker->job;
	struct change change = { .kind = kind, .range = pick_range(worker) };
	uint64_t span[2] = { position_of(job, change.range), bytes_of(change.range) };
	bool zero = kind == CHANGE_ZERO;
	bool succeeded;

	model_begin_change(job->model, &change);
	succeeded = !ioctl(job->fd, zero ? BLKZEROOUT : BLKDISCARD, span);
	account(job, succeeded, zero ? "zeroing" : "discard", change.range);
	model_end_change(job->model, &change, succeeded);
}

static void op_read(struct worker *worker)
{
	read_range(worker, pick_range(worker));
}

static void op_stream(struct worker *worker)
{
	const struct job *job = worker->job;
	uint32_t count = PAGE_SECTORS << below(worker, 4);

	for (int i = 0; i < STREAM_REQUESTS; i++) {
		uint64_t first = atomic_fetch_add(&stream_at, count);

		read_range(worker, fit(job, first, count, job->alignment));
	}
}

static void op_write(struct worker *worker)
{
	write_range(worker, pick_range(worker), 0);
}

static void op_append(struct worker *worker)
{
	const struct job *job = worker->job;

	for (int i = 0; i < STREAM_REQUESTS; i++) {
		struct range range = fit(job, worker->append_at, pick_count(worker),
					 job->alignment);

		write_range(worker, range, 0);
		worker->append_at = range.first + range.count;
	}
}

static void op_fua(struct worker *worker)
{
	write_range(worker, pick_range(worker), RWF_DSYNC);
}

static void op_flush(struct worker *worker)
{
	account(worker->job, !fdatasync(worker->job->fd), "flush", (struct range){ 0, 0 });
}

static void op_discard(struct worker *worker)
{
	erase_range(worker, CHANGE_DISCARD);
}

static void op_zero(struct worker *worker)
{
	erase_range(worker, CHANGE_ZERO);
}

/* The shares add up to 100. Flushes are rare, or little would stay dirty. */
static const struct {
	const char *name;
	uint32_t share;
	void (*run)(struct worker *worker);
} ops[NR_OPS] = {
	[OP_READ] = { "read", 40, op_read },
	[OP_STREAM] = { "stream", 4, op_stream },
	[OP_WRITE] = { "write", 43, op_write },
	[OP_APPEND] = { "append", 2, op_append },
	[OP_FUA] = { "fua", 2, op_fua },
	[OP_FLUSH] = { "flush", 1, op_flush },
	[OP_DISCARD] = { "discard", 4, op_discard },
	[OP_ZERO] = { "zero", 4, op_zero },
};

int op_by_name(const char *name)
{
	for (int op = 0; op < NR_OPS; op++)
		if (!strcmp(ops[op].name, name))
			return op;
	return -1;
}

static enum op pick_op(struct worker *worker)
{
	uint32_t dice = below(worker, 100);
	enum op op = OP_READ;

	while (dice >= ops[op].share)
		dice -= ops[op++].share;
	return op;
}

static struct worker *worker_create(struct job *job)
{
	const size_t page = (size_t)PAGE_SECTORS * SECTOR_BYTES;
	struct worker *worker = calloc(1, sizeof(*worker));
	char *memory = aligned_alloc(page, page + (size_t)MAX_SECTORS * SECTOR_BYTES);

	if (!worker || !memory)
		err(2, "no memory for a worker");
	worker->job = job;
	worker->memory = memory;
	worker->random[0] = job->workers++;
	worker->random[1] = job->seed;
	worker->random[2] = job->seed >> 16;
	worker->append_at = below(worker, job->sectors);
	return worker;
}

static void worker_destroy(struct worker *worker)
{
	free(worker->memory);
	free(worker);
}

void *worker_run(void *job)
{
	struct worker *worker = worker_create(job);

	while (!worker->job->stop) {
		enum op op = pick_op(worker);

		if (worker->job->ops & 1U << op)
			ops[op].run(worker);
	}
	worker_destroy(worker);
	return NULL;
}

void worker_check_all(struct job *job)
{
	struct worker *worker = worker_create(job);
	/* Where reads may fail, small ones check what lies between the bad sectors. */
	uint32_t step = job->allow_errors ? PAGE_SECTORS : HOT_SECTORS;

	for (uint64_t first = 0; first < job->sectors && !job->stop; first += step)
		read_range(worker, fit(job, first, step, job->alignment));
	worker_destroy(worker);
}
