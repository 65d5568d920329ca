// SPDX-License-Identifier: GPL-2.0
/*
 * A trace does not say which request waited for which. So none is issued before
 * its recorded time, nor before the synchronous ones that had completed by then
 * have completed here too. A slower disk then delays the workload instead of
 * drowning in it, and a faster one does not speed it up.
 */
#include <stdlib.h>

#include "cache.h"
#include "cli/errors.h"

/* The block layer makes submitters wait at about this depth. */
#define MOST_IN_FLIGHT 1024

/* What passing through device-mapper and copying cost, on top of any wait. */
#define CACHE_OVERHEAD_NS 2000
#define COPY_BYTES_PER_NS 4

struct replay {
	const struct workload *workload;
	struct sim_clock clock;
	struct queue origin;
	struct cache *cache; /* or NULL */
	size_t next; /* to issue */
	uint64_t wake_ns; /* when it may be, if time is all that it waits for */
	unsigned int in_flight;
	struct heap awaited; /* synchronous requests, by their recorded completion */
	struct sim_meter waiting;
	uint64_t finished_ns;
	struct histogram latency_ns[TRACE_NR_OPS];
};

/* Where a format does not say which writes are synchronous, all are taken to be. */
static bool is_waited_for(const struct replay *replay, const struct trace_request *traced)
{
	if (traced->op == TRACE_WRITE && replay->workload->summary.can_show_flushes)
		return traced->flags & (TRACE_SYNC | TRACE_FUA | TRACE_PREFLUSH);
	return traced->op != TRACE_DISCARD;
}

static bool is_awaited(const struct replay *replay, const struct trace_request *traced)
{
	return traced->latency_ns != TRACE_UNKNOWN && is_waited_for(replay, traced);
}

void sim_complete(struct sim_request *request)
{
	const struct trace_request *traced = request->traced;
	struct replay *replay = request->replay;
	uint64_t latency_ns = replay->clock.now_ns - request->issued_ns;

	if (replay->cache)
		latency_ns += CACHE_OVERHEAD_NS + traced->bytes / COPY_BYTES_PER_NS;
	histogram_add(&replay->latency_ns[traced->op], latency_ns);
	if (is_waited_for(replay, traced))
		sim_meter_leave(&replay->waiting, &replay->clock);
	replay->in_flight--;
	replay->finished_ns = replay->clock.now_ns;
	request->complete = true;
	if (!is_awaited(replay, traced))
		free(request);
}

static void bare_done(struct queue_io *io)
{
	sim_complete(sim_container_of(io, struct sim_request, io));
}

static void submit_bare(struct replay *replay, struct sim_request *request)
{
	const struct trace_request *traced = request->traced;

	if (traced->op == TRACE_DISCARD) {
		sim_complete(request);
		return;
	}
	request->io = (struct queue_io){
		.sector = traced->sector,
		.sectors = trace_end_sector(traced) - traced->sector,
		.write = traced->op != TRACE_READ,
		.flushes = !!(traced->flags & TRACE_PREFLUSH) +
			   (traced->bytes && (traced->flags & TRACE_FUA)),
		.done = bare_done,
	};
	queue_submit(&replay->origin, &request->io);
}

static void issue(struct replay *replay, const struct trace_request *traced)
{
	struct sim_request *request = xcalloc(1, sizeof(*request));

	request->traced = traced;
	request->replay = replay;
	request->issued_ns = replay->clock.now_ns;
	replay->in_flight++;
	if (is_awaited(replay, traced))
		heap_push(&replay->awaited, traced->time_ns + traced->latency_ns, request);
	if (is_waited_for(replay, traced))
		sim_meter_enter(&replay->waiting, &replay->clock);
	if (replay->cache)
		cache_submit(replay->cache, request);
	else
		submit_bare(replay, request);
}

/* Whether those that had completed by @time_ns in the recording have here too. */
static bool catch_up(struct replay *replay, uint64_t time_ns)
{
	while (replay->awaited.count && replay->awaited.entries[0].key <= time_ns) {
		struct sim_request *request = replay->awaited.entries[0].value;

		if (!request->complete)
			return false;
		free(heap_pop(&replay->awaited).value);
	}
	return true;
}

static bool all_issued(const struct replay *replay)
{
	return replay->next == replay->workload->count || (replay->cache && replay->cache->refused);
}

/* Issues the next request if it may go now, or else notes when it may. */
static bool advance(struct replay *replay)
{
	const struct trace_request *traced = &replay->workload->requests[replay->next];

	replay->wake_ns = SIM_NEVER;
	if (all_issued(replay) || replay->in_flight == MOST_IN_FLIGHT ||
	    !catch_up(replay, traced->time_ns))
		return false;
	if (SIM_START_NS + traced->time_ns > replay->clock.now_ns) {
		replay->wake_ns = SIM_START_NS + traced->time_ns;
		return false;
	}
	replay->next++;
	issue(replay, traced);
	return true;
}

/* Returns false when nothing is left to happen. */
static bool step(struct replay *replay)
{
	struct sim_timer *timer;

	if (replay->cache)
		cache_run(replay->cache);
	if (advance(replay))
		return true;
	if (replay->cache && all_issued(replay) && !replay->in_flight && cache_drain(replay->cache))
		return true;
	if (replay->wake_ns < sim_next_timer(&replay->clock)) {
		replay->clock.now_ns = replay->wake_ns;
		return true;
	}
	if (!replay->clock.timers.count)
		return false;
	replay->clock.now_ns = sim_next_timer(&replay->clock);
	timer = heap_pop(&replay->clock.timers).value;
	timer->fire(timer);
	return true;
}

static void fill_result(const struct replay *replay, struct sim_result *result)
{
	const struct histogram *latency = replay->latency_ns;

	*result = (struct sim_result){
		.read_mean_ms = histogram_mean(&latency[TRACE_READ]) / TRACE_NS_PER_MS,
		.read_p99_ms = histogram_percentile(&latency[TRACE_READ], 99) / TRACE_NS_PER_MS,
		.write_mean_ms = histogram_mean(&latency[TRACE_WRITE]) / TRACE_NS_PER_MS,
		.flush_mean_ms = histogram_mean(&latency[TRACE_FLUSH]) / TRACE_NS_PER_MS,
		.median_ns = { histogram_percentile(&latency[TRACE_READ], 50),
			       histogram_percentile(&latency[TRACE_WRITE], 50) },
		.elapsed_s = (double)(replay->finished_ns - SIM_START_NS) / TRACE_NS_PER_S,
		.wait_s = (double)replay->waiting.total_ns / TRACE_NS_PER_S,
		.busy_s = (double)replay->origin.disk.busy_ns / TRACE_NS_PER_S,
		.origin_read_bytes = replay->origin.read_bytes,
		.origin_write_bytes = replay->origin.written_bytes,
	};
	if (replay->cache)
		cache_fill_result(replay->cache, result);
}

int sim_replay(const struct workload *workload, const struct sim_machine *machine,
	       const struct sim_settings *settings, struct sim_result *result)
{
	struct replay *replay = xcalloc(1, sizeof(*replay));
	bool refused = false;

	replay->workload = workload;
	replay->clock.now_ns = SIM_START_NS;
	queue_init(&replay->origin, &machine->origin, &replay->clock);
	if (settings->cache_bytes)
		replay->cache = cache_new(&replay->origin, machine, settings, workload->budget);

	while (step(replay))
		;
	fill_result(replay, result);

	if (replay->cache) {
		refused = replay->cache->refused;
		cache_free(replay->cache);
	}
	catch_up(replay, UINT64_MAX);
	heap_free(&replay->awaited);
	queue_free(&replay->origin);
	heap_free(&replay->clock.timers);
	free(replay);
	return refused ? CLI_EXIT_FAILURE : 0;
}
