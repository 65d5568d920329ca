// SPDX-License-Identifier: GPL-2.0
/*
 * A trace does not say which request waited for which. So none is issued before
 * the synchronous ones that had completed by its recorded time have completed here
 * too. One that came right after such a completion is taken to have waited for it,
 * and follows as closely here. Any other keeps to its recorded time.
 */
#include <stdlib.h>
#include <string.h>

#include "cache.h"
#include "cli/errors.h"

/* The block layer makes submitters wait at about this depth. */
#define MOST_IN_FLIGHT 1024

/* The time that a program may take between a completion and the request that it leads to. */
#define LONGEST_THOUGHT_NS (2 * TRACE_NS_PER_MS)

/* What passing through device-mapper and copying cost, on top of any wait. */
#define CACHE_OVERHEAD_NS 2000
#define COPY_BYTES_PER_NS 4

/* A clean cache that has been idle for this long changes no more, so time can be skipped. */
#define SETTLING_NS (60 * TRACE_NS_PER_S)

/*
 * The module's ticks would take most of the time of a sparse trace. So while
 * nothing is in flight they come late, but for a while before the next request.
 */
#define LONGEST_PAUSE_NS TRACE_NS_PER_S
#define UNPAUSED_NS (250 * TRACE_NS_PER_MS)

/* The kernel log's level for errors. */
#define LEVEL_ERROR 3

/* Adds up the time during which at least one thing is under way. */
struct meter {
	uint64_t active, since_ns, total_ns;
};

struct replay {
	const struct workload *workload;
	struct host_task *task;
	struct queue origin;
	struct sim_cache *cache; /* or NULL */
	uint64_t start_ns, skipped_ns; /* the machine's clock against the trace's */
	bool blocked; /* until a request completes */
	bool failed; /* and the cause is printed */
	struct heap awaited; /* synchronous requests, by their recorded completion */
	/* When the last that has left the heap completed, as recorded and here. */
	uint64_t recorded_done_ns, done_ns;
	struct meter waiting, occupied; /* by synchronous requests, and by any */
	uint64_t finished_ns;
	struct histogram latency_ns[TRACE_NR_OPS];
};

struct request {
	struct host_io io;
	const struct sim_request *traced;
	struct replay *replay;
	uint64_t issued_ns, done_ns;
	bool complete;
	struct queue_entry entry; /* on the bare disk */
};

static void meter_enter(struct meter *meter, uint64_t now_ns)
{
	if (!meter->active++)
		meter->since_ns = now_ns;
}

static void meter_leave(struct meter *meter, uint64_t now_ns)
{
	if (!--meter->active)
		meter->total_ns += now_ns - meter->since_ns;
}

/* In the trace's time. */
static uint64_t now(const struct replay *replay)
{
	return host_now() - replay->start_ns + replay->skipped_ns;
}

/* Where a format does not say which writes are synchronous, all are taken to be. */
static bool is_waited_for(const struct replay *replay, const struct sim_request *traced)
{
	if (traced->op == TRACE_WRITE && replay->workload->summary.can_show_flushes)
		return traced->flags & (TRACE_SYNC | TRACE_FUA | TRACE_PREFLUSH);
	return traced->op != TRACE_DISCARD;
}

static bool is_awaited(const struct replay *replay, const struct sim_request *traced)
{
	return traced->latency_ns != TRACE_UNKNOWN && is_waited_for(replay, traced);
}

static void complete(struct host_io *io, int error)
{
	struct request *request = sim_container_of(io, struct request, io);
	const struct sim_request *traced = request->traced;
	struct replay *replay = request->replay;
	uint64_t now_ns = now(replay), latency_ns = now_ns - request->issued_ns;

	if (error && !replay->failed) {
		cli_error("the simulated cache failed a request: %s", strerror(-error));
		replay->failed = true;
	}
	if (replay->cache) {
		latency_ns += CACHE_OVERHEAD_NS + traced->bytes / COPY_BYTES_PER_NS;
		sim_cache_note_done(replay->cache, io);
	}
	histogram_add(&replay->latency_ns[traced->op], latency_ns);
	if (is_waited_for(replay, traced))
		meter_leave(&replay->waiting, now_ns);
	meter_leave(&replay->occupied, now_ns);
	replay->finished_ns = now_ns;
	request->done_ns = now_ns;
	request->complete = true;
	if (!is_awaited(replay, traced))
		free(request);
	if (replay->blocked)
		host_wake(replay->task);
}

static struct host_io io_of(const struct replay *replay, const struct sim_request *traced)
{
	bool waited = is_waited_for(replay, traced);
	struct host_io io = {
		.op = traced->op == TRACE_READ ? HOST_READ : HOST_WRITE,
		.sector = traced->bytes ? traced->sector : 0,
		/* A bio counts its bytes in 32 bits. */
		.sectors = rc_min((traced->bytes + 511ULL) >> TRACE_SECTOR_SHIFT,
				  UINT32_MAX >> TRACE_SECTOR_SHIFT),
		.done = complete,
	};

	if (traced->op == TRACE_DISCARD)
		io.op = HOST_DISCARD;
	else if (traced->op == TRACE_WRITE && waited && replay->workload->fsync_every_write)
		io.flags = HOST_SYNC | HOST_PREFLUSH | HOST_FUA;
	else if (traced->op != TRACE_READ)
		io.flags = (waited ? HOST_SYNC : 0) | (traced->flags & TRACE_FUA ? HOST_FUA : 0) |
			   (traced->flags & TRACE_PREFLUSH || !traced->bytes ? HOST_PREFLUSH : 0);
	return io;
}

static void issue(struct replay *replay, const struct sim_request *traced)
{
	struct request *request = xreallocarray(NULL, 1, sizeof(*request));
	uint64_t now_ns = now(replay);

	*request = (struct request){
		.io = io_of(replay, traced),
		.traced = traced,
		.replay = replay,
		.issued_ns = now_ns,
	};
	if (is_awaited(replay, traced))
		heap_push(&replay->awaited, traced->time_ns + traced->latency_ns, request);
	if (is_waited_for(replay, traced))
		meter_enter(&replay->waiting, now_ns);
	meter_enter(&replay->occupied, now_ns);

	if (replay->cache) {
		sim_cache_submit(replay->cache, &request->io);
	} else if (traced->op == TRACE_DISCARD) {
		complete(&request->io, 0);
	} else {
		request->io.data = &request->entry;
		queue_submit(&replay->origin, &request->io);
	}
}

static void watch(struct replay *replay)
{
	if (replay->cache && !replay->failed)
		replay->failed = !sim_cache_watch(replay->cache);
}

static void wait_for_completion(struct replay *replay)
{
	replay->blocked = true;
	host_wait(HOST_NEVER);
	replay->blocked = false;
	watch(replay);
}

/* Waits for those that had completed by @time_ns in the recording. */
static void catch_up(struct replay *replay, uint64_t time_ns)
{
	while (replay->awaited.count && replay->awaited.entries[0].key <= time_ns) {
		struct heap_entry first = heap_pop(&replay->awaited);
		struct request *request = first.value;

		while (!request->complete)
			wait_for_completion(replay);
		replay->recorded_done_ns = first.key;
		replay->done_ns = rc_max(replay->done_ns, request->done_ns);
		free(request);
	}
}

static uint64_t due_ns(const struct replay *replay, uint64_t time_ns)
{
	uint64_t thought_ns = time_ns - replay->recorded_done_ns;

	return thought_ns <= LONGEST_THOUGHT_NS ? replay->done_ns + thought_ns : time_ns;
}

static bool is_idle(const struct replay *replay)
{
	return !replay->occupied.active && queue_is_idle(&replay->origin) &&
	       queue_is_idle(&replay->cache->log_device);
}

static void doze_until(struct replay *replay, uint64_t time_ns)
{
	while (rc_excess(time_ns, now(replay)) > UNPAUSED_NS) {
		/* Let whatever is due run first. */
		host_sleep(1);
		if (is_idle(replay))
			host_pause(rc_min(time_ns - now(replay) - UNPAUSED_NS, LONGEST_PAUSE_NS));
		else
			host_sleep(UNPAUSED_NS);
	}
}

static void sleep_until(struct replay *replay, uint64_t time_ns)
{
	while (replay->cache && rc_excess(time_ns, now(replay)) > 2 * SETTLING_NS) {
		bool settling = is_idle(replay) && sim_cache_is_clean(replay->cache);

		doze_until(replay, now(replay) + SETTLING_NS);
		if (settling)
			replay->skipped_ns += time_ns - now(replay) - UNPAUSED_NS;
	}
	if (replay->cache)
		doze_until(replay, time_ns);
	if (time_ns > now(replay))
		host_sleep(time_ns - now(replay));
}

static void play(struct replay *replay)
{
	const struct workload *workload = replay->workload;

	/* Setting the cache up is no part of the workload. */
	replay->start_ns = host_now();
	replay->origin.disk.busy_ns = 0;
	replay->origin.read_bytes = 0;

	for (size_t i = 0; i < workload->count && !replay->failed; i++) {
		catch_up(replay, workload->requests[i].time_ns);
		while (replay->occupied.active == MOST_IN_FLIGHT)
			wait_for_completion(replay);
		sleep_until(replay, due_ns(replay, workload->requests[i].time_ns));
		issue(replay, &workload->requests[i]);
		watch(replay);
	}
	while (replay->occupied.active)
		wait_for_completion(replay);
	catch_up(replay, UINT64_MAX);
}

/* Returns false after printing why. */
static bool finish(struct replay *replay, struct sim_result *result)
{
	const struct histogram *latency = replay->latency_ns;

	*result = (struct sim_result){
		.read_mean_ms = histogram_mean(&latency[TRACE_READ]) / TRACE_NS_PER_MS,
		.read_p99_ms = histogram_percentile(&latency[TRACE_READ], 99) / TRACE_NS_PER_MS,
		.write_mean_ms = histogram_mean(&latency[TRACE_WRITE]) / TRACE_NS_PER_MS,
		.flush_mean_ms = histogram_mean(&latency[TRACE_FLUSH]) / TRACE_NS_PER_MS,
		.elapsed_s = (double)replay->finished_ns / TRACE_NS_PER_S,
		.wait_s = (double)replay->waiting.total_ns / TRACE_NS_PER_S,
		.occupied_s = (double)replay->occupied.total_ns / TRACE_NS_PER_S,
		.origin_write_bytes = replay->origin.written_bytes,
	};
	for (int op = 0; op < TRACE_NR_OPS; op++) {
		result->median_ns[op] = histogram_percentile(&latency[op], 50);
		result->quick_ns[op] = histogram_percentile(&latency[op], SIM_QUICK_PERCENT);
	}
	if (replay->failed || (replay->cache && !sim_cache_finish(replay->cache, result)))
		return false;
	result->busy_s = (double)replay->origin.disk.busy_ns / TRACE_NS_PER_S;
	result->origin_read_bytes = replay->origin.read_bytes;
	return true;
}

static void show_errors(int level, const char *line)
{
	if (level <= LEVEL_ERROR)
		cli_error("the simulated module says: %s", line);
}

int sim_replay(const struct workload *workload, const struct sim_machine *machine,
	       const struct sim_settings *settings, struct sim_result *result)
{
	uint64_t sectors = rc_stamp_block(workload->end_sector) * RC_BLOCK_SECTORS;
	struct replay *replay = xcalloc(1, sizeof(*replay));
	struct sim_cache cache;
	bool done = false;

	host_boot(&(struct host_options){ .no_data = true, .log = show_errors });
	replay->workload = workload;
	replay->task = host_current();
	replay->cache = settings->cache_bytes ? &cache : NULL;
	queue_init(&replay->origin, "origin", &machine->origin, rc_max(sectors, RC_MIN_SECTORS));
	if (!replay->cache ||
	    sim_cache_create(&cache, &replay->origin, machine, settings, workload->budget)) {
		play(replay);
		done = finish(replay, result);
	}
	host_cut_power();

	if (replay->cache)
		sim_cache_free(&cache);
	heap_free(&replay->awaited);
	queue_free(&replay->origin);
	free(replay);
	return done ? 0 : CLI_EXIT_FAILURE;
}
