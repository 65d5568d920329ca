// SPDX-License-Identifier: GPL-2.0
/*
 * Settings are judged by the time that programs spend waiting for the disk. The
 * cheapest and safest choice stands unless another is clearly better.
 */
#include <math.h>

#include "cli.h"
#include "sweep.h"

/* A cache helps if it saves this much of the waiting, and of the whole time. */
#define USEFUL_SHARE 0.10
#define USEFUL_TIME_SHARE 0.01
/* A log, or a fixed delay, must save this much more of the waiting. */
#define CLEARLY_BETTER 0.10
/* A smaller cache will do if it comes this close to the best. */
#define NEARLY_AS_GOOD 0.05

#define FIRST_SIZE (64ULL << 20)
#define LAST_SIZE (16ULL << 30)
#define SIZE_STEP 4

/* A shorter workload is simulated before a progress line could be read. */
#define PROGRESS_FROM_REQUESTS 50000

/* Safest first, then the one that needs least. */
static const struct sim_settings modes[] = {
	{ .durability = SIM_STRICT, .log = SIM_NO_LOG },
	{ .durability = SIM_STRICT, .log = SIM_INTERNAL_LOG },
	{ .durability = SIM_STRICT, .log = SIM_DEVICE_LOG },
	{ .durability = SIM_ORDERED, .log = SIM_INTERNAL_LOG },
	{ .durability = SIM_ORDERED, .log = SIM_DEVICE_LOG },
	{ .durability = SIM_UNSAFE, .log = SIM_NO_LOG },
};

static const uint32_t default_ages_s[] = { SIM_AUTO_AGE, 1, 5, 30, 300 };

static bool is_chosen(const struct sweep_choices *choices, const struct sim_settings *mode)
{
	return (choices->durabilities ?: ~0U) & 1U << mode->durability &&
	       (choices->logs ?: ~0U) & 1U << mode->log;
}

bool sweep_has_mode(const struct sweep_choices *choices)
{
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++)
		if (is_chosen(choices, &modes[i]))
			return true;
	return false;
}

static void add_defaults(struct sweep_choices *choices, const struct sweep *sweep)
{
	const uint64_t *bytes = sweep->workload->totals.bytes;
	/* Twice the room for all of it, since writeback starts well before the dirty limit. */
	uint64_t ample = 2 * (bytes[TRACE_READ] +
			      bytes[TRACE_WRITE] / sweep->machine.dirty_percent * 100);

	if (!choices->nr_sizes)
		for (uint64_t size = FIRST_SIZE;
		     size <= LAST_SIZE && (size == FIRST_SIZE || size / SIZE_STEP < ample);
		     size *= SIZE_STEP)
			choices->sizes[choices->nr_sizes++] = size;
	if (!choices->nr_ages)
		for (size_t i = 0; i < ARRAY_SIZE(default_ages_s); i++)
			choices->ages_s[choices->nr_ages++] = default_ages_s[i];
}

/*
 * Replayed at its recorded pace, a stream that fills the disk's whole time would
 * seem to wait for nothing, as the cache takes each write at once. But no workload
 * ends before the disk has done its work, so the saving is bounded by that too.
 */
static void judge(const struct sim_result *bare, struct sweep_run *run)
{
	run->saved_s = fmin(bare->wait_s - run->result.wait_s,
			    bare->elapsed_s - run->result.busy_s);
	run->saved_share = bare->wait_s > 0 ? run->saved_s / bare->wait_s : 0;
}

bool sweep_helps(const struct sweep *sweep, const struct sweep_run *run)
{
	return run->saved_share >= USEFUL_SHARE &&
	       run->saved_s >= USEFUL_TIME_SHARE * sweep->bare.result.elapsed_s;
}

static bool same_settings(const struct sim_settings *a, const struct sim_settings *b)
{
	return a->cache_bytes == b->cache_bytes && a->max_age_s == b->max_age_s &&
	       a->durability == b->durability && a->log == b->log;
}

/* Returns NULL after printing why. */
static const struct sweep_run *try_settings(struct sweep *sweep,
					    const struct sim_settings *settings)
{
	struct sweep_run *run;

	for (run = sweep->runs; run < sweep->runs + sweep->nr_runs; run++)
		if (same_settings(&run->settings, settings))
			return run;
	if (sweep->show_progress && sweep->workload->count >= PROGRESS_FROM_REQUESTS)
		progress_show(&sweep->progress, "Simulating: run %u, %s with log %s and %s",
			      sweep->nr_runs + 1, sim_durability_names[settings->durability],
			      sim_log_names[settings->log], human_size(settings->cache_bytes).text);
	if (sim_replay(sweep->workload, &sweep->machine, settings, &run->result))
		return NULL;
	run->settings = *settings;
	judge(&sweep->bare.result, run);
	sweep->nr_runs++;
	return run;
}

static bool is_clearly_better(const struct sweep *sweep, const struct sweep_run *run)
{
	return sweep_helps(sweep, run) &&
	       (!sweep_helps(sweep, sweep->best) ||
		run->saved_share >= sweep->best->saved_share + CLEARLY_BETTER);
}

/* Durability is given up only where keeping it gains nothing, and never wholly unless asked. */
static bool may_replace(const struct sweep *sweep, const struct sweep_run *run)
{
	if (run->settings.durability == sweep->best->settings.durability)
		return true;
	return run->settings.durability == SIM_ORDERED && !sweep_helps(sweep, sweep->best);
}

static bool sweep_modes(struct sweep *sweep, const struct sweep_choices *choices)
{
	const struct sweep_run **row = sweep->axes[SWEEP_MODE];

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		struct sim_settings settings = modes[i];

		if (!is_chosen(choices, &settings))
			continue;
		settings.cache_bytes = choices->sizes[choices->nr_sizes - 1];
		settings.max_age_s = choices->ages_s[0];
		*row = try_settings(sweep, &settings);
		if (!*row)
			return false;
		if (!sweep->best || (may_replace(sweep, *row) && is_clearly_better(sweep, *row)))
			sweep->best = *row;
		row++;
	}
	return sweep->best;
}

static bool sweep_sizes(struct sweep *sweep, const struct sweep_choices *choices)
{
	const struct sweep_run **rows = sweep->axes[SWEEP_SIZE];
	struct sim_settings settings = sweep->best->settings;
	double most;

	for (unsigned int i = 0; i < choices->nr_sizes; i++) {
		settings.cache_bytes = choices->sizes[i];
		rows[i] = try_settings(sweep, &settings);
		if (!rows[i])
			return false;
		if (rows[i]->saved_share > sweep->best->saved_share)
			sweep->best = rows[i];
	}
	most = sweep->best->saved_share;
	for (unsigned int i = choices->nr_sizes; i--;)
		if (rows[i]->saved_share >= most - NEARLY_AS_GOOD &&
		    sweep_helps(sweep, rows[i]) == sweep_helps(sweep, sweep->best))
			sweep->best = rows[i];
	return true;
}

static bool sweep_ages(struct sweep *sweep, const struct sweep_choices *choices)
{
	const struct sweep_run **rows = sweep->axes[SWEEP_AGE];
	struct sim_settings settings = sweep->best->settings;

	for (unsigned int i = 0; i < choices->nr_ages; i++) {
		settings.max_age_s = choices->ages_s[i];
		rows[i] = try_settings(sweep, &settings);
		if (!rows[i])
			return false;
		if (is_clearly_better(sweep, rows[i]))
			sweep->best = rows[i];
	}
	return true;
}

static bool depends_on_unseen_flushes(const struct sweep *sweep)
{
	const struct trace_totals *totals = &sweep->workload->totals;

	return totals->requests[TRACE_WRITE] && !totals->flushes &&
	       sweep->best->settings.durability == SIM_STRICT && sweep_helps(sweep, sweep->best);
}

/* Runs the best settings again, as if every write that may be synchronous ended an fsync. */
static bool bound_by_fsyncs(struct sweep *sweep)
{
	struct sweep_run bare = {}, run = { .settings = sweep->best->settings };
	struct workload synced = *sweep->workload;
	bool done;

	sweep->saved_share_with_fsyncs = NAN;
	if (!depends_on_unseen_flushes(sweep))
		return true;
	synced.fsync_every_write = true;
	done = !sim_replay(&synced, &sweep->machine, &bare.settings, &bare.result) &&
	       !sim_replay(&synced, &sweep->machine, &run.settings, &run.result);
	judge(&bare.result, &run);
	sweep->saved_share_with_fsyncs = run.saved_share;
	return done;
}

int sweep_run(struct sweep *sweep, const struct sweep_choices *choices)
{
	struct sweep_choices all = *choices;
	bool done;

	add_defaults(&all, sweep);
	done = !sim_replay(sweep->workload, &sweep->machine, &sweep->bare.settings,
			   &sweep->bare.result) &&
	       sweep_modes(sweep, &all) && sweep_sizes(sweep, &all) && sweep_ages(sweep, &all) &&
	       bound_by_fsyncs(sweep);
	progress_end(&sweep->progress);
	return done ? 0 : CLI_EXIT_FAILURE;
}
