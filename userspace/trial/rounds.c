// SPDX-License-Identifier: GPL-2.0
/*
 * A period starts and ends with everything on the disk, so that neither side
 * gains by leaving its writes to the other.
 */
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "cache/drain.h"
#include "recorder.h"
#include "rig.h"
#include "system/blockdev.h"
#include "system/interrupt.h"
#include "system/mounts.h"
#include "trace/totals.h"
#include "verdict.h"
#include "waits.h"
#include "workload.h"

static const char *const side_names[NR_SIDES] = { "without", "with" };

/* The period under way. */
struct run {
	struct trial *trial;
	struct undo *undo;
	struct period *period;
	struct cache *cache; /* NULL without one */
	struct recorder *recorder;
	char *trace_base;
};

static void tick(void *context)
{
	struct run *run = context;
	double *at_risk = &run->period->value[MEASURE_AT_RISK];

	if (run->recorder)
		recorder_poll(run->recorder);
	if (run->cache && cache_refresh(run->cache))
		*at_risk = fmax(*at_risk, (double)cache_number(run->cache, "at_risk_bytes"));
}

static int settle(struct run *run)
{
	char *mount_point = blockdev_mount_point(run->trial->volume.dev);
	int fd = mount_point ? open(mount_point, O_RDONLY | O_CLOEXEC) : -1;
	int status = 0;

	if (fd < 0)
		sync();
	else if (syncfs(fd))
		status = cli_error("cannot sync %s: %m", mount_point);
	if (fd >= 0)
		close(fd);
	free(mount_point);
	if (status || !run->cache)
		return status;
	tick(run);
	if (!cache_refresh(run->cache))
		return cli_error("something else has taken the cache from %s",
				 run->trial->volume.name);
	return drain_cache(run->cache);
}

static int drop_page_cache(void)
{
	FILE *file = fopen("/proc/sys/vm/drop_caches", "we");

	if (file)
		fputs("3\n", file);
	return !file || fclose(file) ? cli_error("cannot drop the page cache: %m") : 0;
}

static int run_prepare(const struct trial *trial, struct undo *undo)
{
	char *const shell[] = { "sh", "-c", (char *)trial->prepare, NULL };

	return trial->prepare ? workload_run(shell, undo, NULL, NULL) : 0;
}

static double mean_of(uint64_t total, uint64_t count)
{
	return count ? (double)total / (double)count : NAN;
}

/* The block layer's counters give the means, in case there is no trace. */
static void note_counters(struct period *period, const struct blockdev_stats *before,
			  const struct blockdev_stats *after)
{
	uint64_t reads = after->reads - before->reads;

	period->value[MEASURE_READS] = (double)reads;
	period->value[MEASURE_READ_MEAN] = mean_of(after->read_ms - before->read_ms, reads);
	period->value[MEASURE_WRITE_MEAN] = mean_of(after->write_ms - before->write_ms,
						    after->writes - before->writes);
}

struct tally {
	struct trace_totals totals;
	struct waits waits;
};

static int tally_request(void *context, const struct trace_request *request)
{
	struct tally *tally = context;

	waits_add(&tally->waits, request);
	return trace_totals_add(&tally->totals, request);
}

static void note_tally(struct period *period, const struct tally *tally)
{
	const struct histogram *reads = &tally->totals.latency_ns[TRACE_READ];
	const struct histogram *writes = &tally->totals.latency_ns[TRACE_WRITE];
	const struct waits *waits = &tally->waits;
	double *value = period->value;

	value[MEASURE_READ_MEAN] = histogram_mean(reads) / TRACE_NS_PER_MS;
	value[MEASURE_READ_P99] = histogram_percentile(reads, 99) / TRACE_NS_PER_MS;
	value[MEASURE_WRITE_MEAN] = histogram_mean(writes) / TRACE_NS_PER_MS;
	value[MEASURE_AWAITED_MEAN] = mean_of(waits->awaited_ns, waits->awaited) / TRACE_NS_PER_MS;
	value[MEASURE_FLUSHES] = (double)waits->flushes;
	value[MEASURE_FLUSHING] = (double)waits->flushing.total_ns / TRACE_NS_PER_S;
	value[MEASURE_BUSY] = (double)waits->busy.total_ns / TRACE_NS_PER_S;
}

static bool note_trace(struct run *run)
{
	struct trace_summary *summary = xcalloc(1, sizeof(*summary));
	struct tally *tally = xcalloc(1, sizeof(*tally));
	struct trace_options options = { .allow_empty = true };
	struct trace_files files = {};
	bool done = !trace_files_add(&files, run->trace_base) &&
		    !trace_read(&files, &options, tally_request, tally, summary);

	if (done)
		note_tally(run->period, tally);
	trace_files_free(&files);
	free(tally);
	free(summary);
	return done;
}

static int run_workload(struct run *run)
{
	const struct trial *trial = run->trial;
	double start = monotonic_seconds();
	int status = trial->command ? workload_run(trial->command, run->undo, tick, run) :
				      workload_wait(trial->period_seconds, tick, run);

	run->period->value[MEASURE_TIME] = monotonic_seconds() - start;
	/* A short command may have ended between two ticks, and a sync comes next. */
	tick(run);
	return status;
}

/* Returns whether there is a whole trace to read. */
static bool stop_recording(struct run *run)
{
	bool recorded = run->recorder && recorder_stop(run->recorder, &run->trial->lost_events);

	run->recorder = NULL;
	run->undo->tracing = false;
	return recorded;
}

static int measure(struct run *run)
{
	struct trial *trial = run->trial;
	dev_t volume = trial->volume.dev, disk = run->cache ? run->cache->origin : volume;
	struct blockdev_stats before, after, disk_before, disk_after;
	double *value = run->period->value, end;
	bool recorded;
	int status;

	for (int i = 0; i < NR_MEASURES; i++)
		value[i] = NAN;
	value[MEASURE_AT_RISK] = 0;
	run->recorder = trial->untraced ? NULL : recorder_start(volume, run->trace_base);
	/* Not before: a refusal may mean that the trace is somebody else's. */
	run->undo->tracing = run->recorder;
	blockdev_read_stats(volume, &before);
	blockdev_read_stats(disk, &disk_before);
	status = run_workload(run);
	blockdev_read_stats(volume, &after);
	note_counters(run->period, &before, &after);

	end = monotonic_seconds();
	if (run->recorder)
		recorder_pause(run->recorder);
	status = status ?: settle(run);
	value[MEASURE_SETTLE] = monotonic_seconds() - end;
	blockdev_read_stats(volume, &after);
	blockdev_read_stats(disk, &disk_after);
	value[MEASURE_OFFERED] = (double)(after.write_bytes - before.write_bytes);
	value[MEASURE_WRITTEN] = (double)(disk_after.write_bytes - disk_before.write_bytes);
	recorded = stop_recording(run);
	if (!status && !(recorded && note_trace(run)))
		trial->untraced = true;
	return status;
}

static int attach(struct trial *trial, struct undo *undo, struct cache *cache)
{
	undo->attached = true;
	if (rig_attach(trial)) {
		undo->attached = false;
		return CLI_EXIT_FAILURE;
	}
	if (!cache_load(trial->volume.name, cache))
		return cli_error("something else has taken the cache from %s", trial->volume.name);
	return 0;
}

/* Each period with a cache gets a new one, so that none inherits another's contents. */
static int run_period(struct trial *trial, struct undo *undo, int round, enum side side)
{
	struct run run = { .trial = trial, .undo = undo, .period = &trial->periods[round][side] };
	struct cache cache = {};
	int status = 0;

	fprintf(stderr, "Round %d of %d, %s the cache\n", round + 1, trial->rounds,
		side_names[side]);
	run.trace_base = xasprintf("%s/%s-%d", trial->keep ?: undo->scratch, side_names[side],
				   round + 1);
	if (side == WITH) {
		status = attach(trial, undo, &cache);
		run.cache = &cache;
	}
	status = status ?: run_prepare(trial, undo);
	status = status ?: settle(&run);
	if (!status && trial->drop_caches)
		status = drop_page_cache();
	status = status ?: measure(&run);
	status = status ?: undo_attach(undo);
	undo_empty_scratch(undo);
	cache_release(&cache);
	free(run.trace_base);
	return status;
}

/* Traces written to the volume would be measured along with its load. */
static int make_scratch(const struct trial *trial, struct undo *undo)
{
	const char *parent = getenv("TMPDIR") ?: "/var/tmp";

	if (access(parent, F_OK) || path_is_on(parent, trial->volume.dev))
		parent = "/dev/shm";
	snprintf(undo->scratch, sizeof(undo->scratch), "%s/ramcache-trial.XXXXXX", parent);
	if (mkdtemp(undo->scratch))
		return 0;
	undo->scratch[0] = '\0';
	return cli_error("cannot make a folder in %s: %m", parent);
}

static int warm_up(const struct trial *trial, struct undo *undo)
{
	if (!trial->command || !trial->warm_up)
		return 0;
	fputs("Warming up: one run that does not count\n", stderr);
	return run_prepare(trial, undo) ?: workload_run(trial->command, undo, NULL, NULL);
}

int trial_run(struct trial *trial)
{
	struct undo *undo;
	int status, ending;

	interrupt_catch();
	undo = undo_begin(&trial->volume);
	if (!undo)
		return CLI_EXIT_FAILURE;
	status = trial->keep ? 0 : make_scratch(trial, undo);
	status = status ?: warm_up(trial, undo);
	status = status ?: rig_set_up(trial, undo);
	for (int round = 0; round < trial->rounds && !status; round++) {
		for (int turn = 0; turn < NR_SIDES && !status; turn++)
			status = interrupt_signal() ?:
					 run_period(trial, undo, round, trial_side(round, turn));
		trial->rounds_done += !status;
		/* More rounds of the same would only waste hours. */
		if (!status && trial->command && trial_untouched(trial))
			break;
	}
	ending = interrupt_signal();
	if (undo_end(undo))
		return CLI_EXIT_FAILURE;
	if (!status)
		return 0;
	cli_error("the trial %s after %d of %d rounds; %s is as it was before",
		  ending ? "was interrupted" : "stopped", trial->rounds_done, trial->rounds,
		  trial->volume.name);
	return ending ? 128 + ending : CLI_EXIT_FAILURE;
}
