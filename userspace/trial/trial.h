/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A trial is a number of rounds, each of one period without the cache and one
 * with it. Every other round takes them in reverse order, so that a machine
 * that drifts slower or faster favours neither side.
 */
#ifndef RAMCACHECTL_TRIAL_H
#define RAMCACHECTL_TRIAL_H

#include "cache/settings.h"
#include "system/mapper.h"

#define MAX_ROUNDS 100

enum side {
	WITHOUT,
	WITH,
	NR_SIDES,
};

enum measure {
	MEASURE_TIME, /* of the command */
	MEASURE_SETTLE, /* from its end until all is on the disk */
	MEASURE_READ_MEAN,
	MEASURE_READ_P99,
	MEASURE_WRITE_MEAN,
	MEASURE_AWAITED_MEAN, /* see struct waits, for these four */
	MEASURE_FLUSHES,
	MEASURE_FLUSHING,
	MEASURE_BUSY,
	MEASURE_READS,
	MEASURE_OFFERED, /* bytes written by the filesystem */
	MEASURE_WRITTEN, /* bytes that reached the disk */
	MEASURE_AT_RISK,
	NR_MEASURES,
};

/* NAN stands for what could not be measured. */
struct period {
	double value[NR_MEASURES];
};

struct trial {
	struct mapper_device volume;
	struct settings settings;
	struct plan *plan; /* for the log; NULL without one */
	uint64_t log_bytes;
	char *const *command; /* NULL: watch the volume's own load for period_seconds */
	const char *prepare;
	const char *keep; /* a folder for the traces */
	double period_seconds;
	int rounds;
	bool warm_up, drop_caches;

	int rounds_done;
	struct period periods[MAX_ROUNDS][NR_SIDES];
	bool untraced; /* blktrace was not to be had */
	uint64_t lost_events;
};

static inline enum side trial_side(int round, int turn)
{
	return (round + turn) % NR_SIDES;
}

/* Runs until done, interrupted or failed, and then puts the volume back as it was. */
int trial_run(struct trial *trial);

struct report;

/* Describes the rounds that were completed, of which there must be one. */
struct report *trial_report(const struct trial *trial);

#endif
