/* SPDX-License-Identifier: GPL-2.0 */
/*
 * crash-sim. A seed makes a volume, and gives it several lives. A life boots a machine,
 * recovers what the last crash left, and records users, an operator and faults at work.
 * The recording is then cut at many points, and each crash state recovered and judged.
 * One of them begins the next life.
 */
#ifndef CRASH_SIM_SIM_H
#define CRASH_SIM_SIM_H

#include "disk/model.h"
#include "host/host.h"
#include "focus.h"

/* What has been tried. A count that stays at zero is a check that has stopped working. */
enum count {
	COUNT_SEEDS,
	COUNT_LIVES,
	COUNT_CUTS,
	COUNT_STATES,
	COUNT_BY_MODULE,
	COUNT_BY_TOOL,
	COUNT_REPLAYED,
	COUNT_WRAPPED,
	COUNT_CUT_TWICE,
	COUNT_TORN,
	COUNT_BAD_SECTORS,
	COUNT_SALVAGED,
	COUNT_LOGLESS_TABLES,
	COUNT_OLD_COPIES,
	COUNT_READS,
	COUNT_ZEROES,
	COUNT_PREFLUSHES,
	COUNT_METADATA_BARRIERS,
	COUNT_BYPASSED,
	COUNT_QUIET_SPELLS,
	COUNT_FAILED_REQUESTS,
	COUNT_RELOADS,
	COUNT_GROWTHS,
	COUNT_MESSAGES,
	COUNT_SIGNALS,
	COUNT_SLEEPS,
	COUNT_REBOOTS,
	COUNT_REMOVALS,
	COUNT_ORIGIN_FAULTS,
	COUNT_LOG_FAULTS,
	COUNT_MEMORY_FAULTS,
	COUNT_DOUBLE_FAULTS,
	COUNT_LEFT_ALONE,
	COUNT_DROPPED_WRITES,
	COUNT_LATE_WRITES,
	COUNT_LONG_SILENCES,
	COUNT_NESTED_STAMPS,
	COUNT_CLOCK_WRAPS,
	NR_COUNTS
};

#define owner_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

struct tally {
	u64 count[NR_COUNTS];
	u64 worst_lag_ns;
};

extern struct tally *tally;
extern bool verbose;

/* The disks of one seed, and what has become of them so far. */
struct volume_plan {
	u64 random;
	const struct focus *focus;
	struct setup setup;
	struct disk_model models[NR_DISKS];
	bool zeroes; /* the origin has write-zeroes */
	u32 limit; /* the place at which the table ends */
	u32 writes;
	struct images formatted; /* before the first life */
	struct images images; /* as the last crash left them */
	struct images recovered; /* as recovery will leave those */
};

/* A promise is broken. */
__attribute__((format(printf, 1, 2))) _Noreturn void fail(const char *format, ...);
/* With --verbose, print a line of the story. */
__attribute__((format(printf, 1, 2))) void note(const char *format, ...);

/* seed.c */
void run_seed(u64 seed);

/* life.c: the caller frees the recording. */
struct recording *live(struct volume_plan *plan);

/* states.c: judge @recording, and leave one of its crash states in @plan. */
void check_life(struct volume_plan *plan, const struct recording *recording);
void forget_states(void);

/* mishaps.c: @crashed is a state with a log, which recovery turns into @recovered. */
void try_mishap(struct volume_plan *plan, const struct images *crashed,
		const struct images *recovered);
void try_nested_stamp(struct volume_plan *plan);

#endif
