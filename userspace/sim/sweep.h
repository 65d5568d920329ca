/* SPDX-License-Identifier: GPL-2.0 */
/* Tries the modes, then the sizes, then the delays, and keeps the best of each for the next. */
#ifndef RAMCACHECTL_SIM_SWEEP_H
#define RAMCACHECTL_SIM_SWEEP_H

#include "replay.h"
#include "report/report.h"
#include "trace/progress.h"

#define SWEEP_MOST_VALUES 12

enum sweep_axis {
	SWEEP_MODE,
	SWEEP_SIZE,
	SWEEP_AGE,
	SWEEP_NR_AXES,
};

/* What to try. Lists ascend, with SIM_AUTO_AGE first; an empty one gets the default. */
struct sweep_choices {
	uint64_t sizes[SWEEP_MOST_VALUES];
	unsigned int nr_sizes;
	uint64_t ages_s[SWEEP_MOST_VALUES];
	unsigned int nr_ages;
	unsigned int durabilities, logs; /* a bit for each */
};

struct sweep_run {
	struct sim_settings settings;
	struct sim_result result;
	double saved_s; /* of the bare disk's waiting; negative if it adds to it */
	double saved_share;
};

struct sweep {
	const struct workload *workload;
	struct sim_machine machine;
	bool fitted; /* the origin's model, to the trace */
	bool guessed; /* it could not be, and none was named */
	bool show_progress;

	struct progress progress;
	struct sweep_run bare;
	struct sweep_run runs[SWEEP_NR_AXES * SWEEP_MOST_VALUES];
	unsigned int nr_runs;
	const struct sweep_run *axes[SWEEP_NR_AXES][SWEEP_MOST_VALUES + 1]; /* end with NULL */
	const struct sweep_run *best;
	/* The least that it saves, if that depends on flushes which the trace lacks; else NAN. */
	double saved_share_with_fsyncs;
};

/* All that the origin's disk takes, which includes an internal log. */
static inline uint64_t sweep_disk_write_bytes(const struct sweep_run *run)
{
	return run->result.origin_write_bytes +
	       (run->settings.log == SIM_INTERNAL_LOG ? run->result.logged_bytes : 0);
}

/* Whether the module has a mode with one of these durabilities and one of these logs. */
bool sweep_has_mode(const struct sweep_choices *choices);
/* Set the first five fields, and zero the rest. Returns 0, or CLI_EXIT_FAILURE after printing why. */
int sweep_run(struct sweep *sweep, const struct sweep_choices *choices);
/* Whether the run saves enough to be worth a cache. */
bool sweep_helps(const struct sweep *sweep, const struct sweep_run *run);

/* advice.c. @origin is the device to name in the command, or NULL. */
void sweep_advise(const struct sweep *sweep, const char *origin, struct report *report);
/* describe.c */
void sweep_describe(const struct sweep *sweep, struct report *report);

#endif
