/* SPDX-License-Identifier: GPL-2.0 */
/* The jobs of a mix, as tasks of a booted host machine. */
#ifndef MIXES_JOB_H
#define MIXES_JOB_H

#include "host/host.h"
#include "trace/histogram.h"

#define VOLUME_SECTORS (16ULL << 21)
#define MAX_JOBS 4

struct job;

struct job_kind {
	const char *name;
	void (*step)(struct job *job); /* one operation, which is what is counted and timed */
	unsigned int depth; /* tasks that do them side by side */
	uint32_t sectors;
	unsigned int per_minute; /* 0 for as many as it can */
	bool writes;
};

/* Ends with one that has no name. */
extern const struct job_kind job_kinds[];

/* What the jobs of a run share. */
struct stage {
	/* Sends @io, and sleeps until it is done. */
	void (*perform)(struct stage *stage, struct host_io io);
	/* The same, to another volume on the disk. */
	void (*perform_next_door)(struct stage *stage, struct host_io io);
	uint64_t begin_ns, end_ns; /* of the measurement */
	uint64_t journal;
	unsigned int tasks;
};

struct job {
	const struct job_kind *kind;
	struct stage *stage;
	unsigned int place; /* among the jobs, which gives it a part of the volume */
	unsigned short random[3];
	uint64_t position;
	struct histogram latency_ns;
};

/* Its tasks end after the stage's end. */
void job_start(struct job *job);

#endif
