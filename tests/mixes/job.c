// SPDX-License-Identifier: GPL-2.0
/* Each job has its own quarter of the volume, as files of different directories tend to. */
#include <stdlib.h>

#include "job.h"

#define ZONE_SECTORS (VOLUME_SECTORS / MAX_JOBS)

/* In the middle of the volume, as with ext4; at the end of a zone, which jobs leave free. */
#define JOURNAL_SECTORS (128U << 11)
#define JOURNAL_START (VOLUME_SECTORS / 2 - JOURNAL_SECTORS)
#define USED_SECTORS (ZONE_SECTORS - JOURNAL_SECTORS)

/* A file of 96 MiB, clear of the superblock. */
#define SCRATCH_START (1U << 11)
#define SCRATCH_SECTORS (96U << 11)
#define DATABASE_SECTORS (4U << 11)

static uint64_t anywhere(struct job *job)
{
	uint32_t sectors = job->kind->sectors;

	return job->place * ZONE_SECTORS +
	       nrand48(job->random) % (USED_SECTORS / sectors) * sectors;
}

static uint64_t onwards(struct job *job)
{
	uint64_t sector = job->place * ZONE_SECTORS + job->position % USED_SECTORS;

	job->position += job->kind->sectors;
	return sector;
}

static void perform(struct job *job, enum host_op op, unsigned int flags, uint64_t sector)
{
	job->stage->perform(job->stage, (struct host_io){ .op = op,
							  .flags = flags,
							  .sector = sector,
							  .sectors = job->kind->sectors });
}

static void read_anywhere(struct job *job)
{
	perform(job, HOST_READ, 0, anywhere(job));
}

static void read_next_door(struct job *job)
{
	job->stage->perform_next_door(job->stage,
				      (struct host_io){ .op = HOST_READ,
							.sector = VOLUME_SECTORS + anywhere(job),
							.sectors = job->kind->sectors });
}

static void read_onwards(struct job *job)
{
	perform(job, HOST_READ, 0, onwards(job));
}

static void write_directly(struct job *job)
{
	perform(job, HOST_WRITE, HOST_SYNC | HOST_IDLE, anywhere(job));
}

static void write_in_background(struct job *job)
{
	perform(job, HOST_WRITE, HOST_BACKGROUND, anywhere(job));
}

static void write_onwards(struct job *job)
{
	perform(job, HOST_WRITE, HOST_SYNC | HOST_IDLE, onwards(job));
}

static void write_journal(struct job *job, unsigned int flags)
{
	uint64_t sector = JOURNAL_START + job->stage->journal % JOURNAL_SECTORS;

	job->stage->journal += job->kind->sectors;
	perform(job, HOST_WRITE, HOST_SYNC | HOST_META | flags, sector);
}

/* As ext4 does it: the data, the journal, and the commit block. */
static void fsync_a_file(struct job *job)
{
	perform(job, HOST_WRITE, HOST_SYNC, anywhere(job));
	write_journal(job, 0);
	write_journal(job, HOST_PREFLUSH | HOST_FUA);
}

/* As a database does it, within a file of 4 MiB. */
static void overwrite_and_flush(struct job *job)
{
	perform(job, HOST_WRITE, HOST_SYNC | HOST_IDLE,
		job->place * ZONE_SECTORS + SCRATCH_START + anywhere(job) % DATABASE_SECTORS);
	job->stage->perform(job->stage,
			    (struct host_io){ .op = HOST_WRITE, .flags = HOST_PREFLUSH });
}

static void discard_anywhere(struct job *job)
{
	perform(job, HOST_DISCARD, 0, anywhere(job));
}

static void commit_journal(struct job *job)
{
	struct job block = { .kind = &(struct job_kind){ .sectors = 8 }, .stage = job->stage };

	write_journal(&block, 0);
	write_journal(&block, HOST_PREFLUSH | HOST_FUA);
}

/* As a filesystem that is mounted with "discard" does it. */
static void write_sync_and_delete(struct job *job)
{
	uint64_t start = job->place * ZONE_SECTORS + SCRATCH_START + job->position;

	for (uint32_t done = 0; done < SCRATCH_SECTORS; done += job->kind->sectors)
		perform(job, HOST_WRITE, 0, start + done);
	commit_journal(job);
	commit_journal(job);
	job->stage->perform(job->stage, (struct host_io){ .op = HOST_DISCARD,
							  .sector = start,
							  .sectors = SCRATCH_SECTORS });
	job->position = (job->position + SCRATCH_SECTORS) % (USED_SECTORS / 2);
}

const struct job_kind job_kinds[] = {
	{ "reads", read_anywhere, 1, 8, 600, false },
	{ "reader", read_anywhere, 1, 8, 0, false },
	{ "readers", read_anywhere, 8, 8, 0, false },
	{ "neighbour", read_next_door, 1, 8, 600, false },
	{ "scan", read_onwards, 2, 256, 0, false },
	{ "writes", write_in_background, 1, 32, 1800, true },
	{ "writer", write_directly, 4, 8, 0, true },
	{ "writeback", write_in_background, 32, 64, 0, true },
	{ "stream", write_onwards, 4, 2048, 0, true },
	{ "fsyncs", fsync_a_file, 1, 8, 120, true },
	{ "fsyncer", fsync_a_file, 1, 8, 0, true },
	{ "database", overwrite_and_flush, 1, 8, 600, true },
	{ "committer", overwrite_and_flush, 1, 8, 0, true },
	{ "discards", discard_anywhere, 1, 2048, 0, true },
	{ "scratch", write_sync_and_delete, 1, 2048, 20, true },
	{ "trickle", write_in_background, 1, 8, 6, true },
	{},
};

static void run(void *context)
{
	struct job *job = context;
	struct stage *stage = job->stage;
	uint64_t period_ns = job->kind->per_minute ? 60 * HOST_NS_PER_S / job->kind->per_minute : 0;
	uint64_t due_ns = host_now() + (uint64_t)(erand48(job->random) * (double)period_ns);

	while (host_now() < stage->end_ns) {
		uint64_t began_ns;

		if (due_ns > host_now())
			host_sleep_until(due_ns);
		began_ns = host_now();
		due_ns = began_ns + period_ns;
		job->kind->step(job);
		/* One that spans the end counts, or the longest waits would be missed. */
		if (host_now() >= stage->begin_ns && began_ns < stage->end_ns)
			histogram_add(&job->latency_ns, host_now() - began_ns);
	}
	stage->tasks--;
}

void job_start(struct job *job)
{
	for (unsigned int i = 0; i < job->kind->depth; i++) {
		job->stage->tasks++;
		host_spawn(job->kind->name, run, job);
	}
}
