// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/errors.h"
#include "mix.h"
#include "sim/cache.h"

/* What a request costs its submitter, bare or cached. Without it a cache would take no time. */
#define REQUEST_NS 10000
#define BYTES_PER_NS 4

/* As on a disk that is slow to trim. Other requests go on meanwhile. */
#define DISCARD_NS (HOST_NS_PER_S / 2)

/* A run is this long, or for a fast disk as long as it takes to move so much. */
#define LONGEST_S 40.0
#define MOST_BYTES 3e9

struct run {
	struct stage stage;
	struct queue origin;
	struct sim_cache cache;
	void (*submit_to_queue)(struct host_disk *disk, struct host_io *io);
	bool cached, show_requests;
	uint64_t asked_bytes;
};

struct request {
	struct host_io io;
	struct queue_entry entry; /* on the bare disk */
	struct host_task *task;
	bool done;
};

static void discard(void *context)
{
	struct host_io *io = context;

	host_sleep(DISCARD_NS);
	(io->done ?: host_io_end)(io, 0);
}

static void show(const struct host_io *io)
{
	printf("%.3f ms: %s %" PRIu64 " + %u%s%s\n", (double)host_now() / 1e6,
	       io->op == HOST_READ ? "read" : "write", io->sector, io->sectors,
	       io->flags & HOST_PREFLUSH ? " flush" : "", io->flags & HOST_FUA ? " fua" : "");
}

static void submit_to_disk(struct host_disk *disk, struct host_io *io)
{
	struct run *run = sim_container_of(disk, struct run, origin.host);

	if (io->op == HOST_DISCARD) {
		host_spawn("discard", discard, io);
		return;
	}
	if (run->show_requests)
		show(io);
	run->submit_to_queue(disk, io);
}

static void complete(struct host_io *io, int error)
{
	struct request *request = sim_container_of(io, struct request, io);

	if (error)
		errx(1, "a request failed with error %d", error);
	request->done = true;
	host_wake(request->task);
}

static void send_and_wait(struct run *run, struct host_io io, bool cached)
{
	struct request request = { .io = io, .task = host_current() };

	host_sleep(REQUEST_NS + io.sectors * RC_SECTOR_SIZE / BYTES_PER_NS);
	run->asked_bytes += io.op == HOST_WRITE ? io.sectors * RC_SECTOR_SIZE : 0;
	request.io.done = complete;
	if (cached) {
		host_submit(run->cache.device, &request.io);
	} else {
		request.io.data = &request.entry;
		submit_to_disk(&run->origin.host, &request.io);
	}
	while (!request.done)
		host_wait(HOST_NEVER);
}

static void perform(struct stage *stage, struct host_io io)
{
	struct run *run = sim_container_of(stage, struct run, stage);

	send_and_wait(run, io, run->cached);
}

static void perform_next_door(struct stage *stage, struct host_io io)
{
	struct run *run = sim_container_of(stage, struct run, stage);
	struct host_disk_stats *stats = &run->origin.host.stats;

	stats->in_flight[io.op != HOST_READ]++;
	send_and_wait(run, io, false);
	stats->in_flight[io.op != HOST_READ]--;
	stats->ios[io.op != HOST_READ]++;
}

static void set_up(struct run *run, const struct mix *mix, const struct sim_settings *settings)
{
	struct sim_machine machine = {
		.origin = *mix->disk,
		.log_device = *disk_model_named("nvme"),
		.dirty_percent = SIM_DEFAULT_DIRTY_PERCENT,
	};
	static struct budget budget;

	/* The volume is a quarter of the disk. */
	machine.origin.bytes = 4 * VOLUME_SECTORS * RC_SECTOR_SIZE;
	queue_init(&run->origin, "origin", &machine.origin, VOLUME_SECTORS);
	run->origin.host.write_cache = disk_has_write_cache(mix->disk);
	run->origin.host.discards = !mix->no_discards;
	run->submit_to_queue = run->origin.host.submit;
	run->origin.host.submit = submit_to_disk;
	run->cached = settings->cache_bytes;
	run->show_requests = run->cached && mix->show_requests;
	if (run->cached &&
	    !sim_cache_create(&run->cache, &run->origin, &machine, settings, &budget))
		exit(1);
	for (char **message = mix->messages; run->cached && *message; message++)
		if (host_message(run->cache.device, *message))
			errx(2, "the cache refuses the message '%s'", *message);
}

static double seconds_for(const struct disk_model *disk)
{
	return fmin(LONGEST_S, MOST_BYTES / disk->bytes_per_s / (disk->arms > 1 ? 2 : 1) * 2);
}

double mix_run(const struct mix *mix, const struct sim_settings *settings,
	       struct job_result results[MAX_JOBS])
{
	struct job *jobs = xcalloc(MAX_JOBS, sizeof(*jobs));
	struct run *run = xcalloc(1, sizeof(*run));
	double seconds = seconds_for(mix->disk), bytes;

	host_boot(&(struct host_options){ .no_data = true });
	set_up(run, mix, settings);
	run->stage.perform = perform;
	run->stage.perform_next_door = perform_next_door;
	/* Mounting reads metadata, and sends a FLUSH. */
	perform(&run->stage, (struct host_io){ .op = HOST_READ, .flags = HOST_META, .sectors = 8 });
	perform(&run->stage, (struct host_io){ .op = HOST_WRITE, .flags = HOST_PREFLUSH });
	run->stage.begin_ns = host_now() + (uint64_t)(seconds / 8 * HOST_NS_PER_S);
	run->stage.end_ns = run->stage.begin_ns + (uint64_t)(seconds * HOST_NS_PER_S);

	for (unsigned int i = 0; i < MAX_JOBS; i++) {
		jobs[i].kind = mix->jobs[i];
		jobs[i].stage = &run->stage;
		jobs[i].place = i;
		jobs[i].random[0] = i;
		jobs[i].random[1] = mix->seed;
		jobs[i].random[2] = mix->seed >> 16;
		if (jobs[i].kind)
			job_start(&jobs[i]);
	}
	while (run->stage.tasks) {
		host_sleep(HOST_NS_PER_S / 2);
		if (mix->show_status && run->cached)
			puts(host_status(run->cache.device));
	}

	for (unsigned int i = 0; i < MAX_JOBS; i++)
		results[i] = (struct job_result){
			.per_s = (double)jobs[i].latency_ns.count / seconds,
			.mean_ms = histogram_mean(&jobs[i].latency_ns) / 1e6,
			.p99_ms = histogram_percentile(&jobs[i].latency_ns, 99) / 1e6,
			.worst_ms = histogram_max(&jobs[i].latency_ns) / 1e6,
		};
	if (mix->count_bytes && run->cached && host_message(run->cache.device, "drain"))
		errx(1, "the cache cannot be drained");
	bytes = (double)run->origin.written_bytes / (double)run->asked_bytes;
	host_cut_power();
	if (run->cached)
		sim_cache_free(&run->cache);
	queue_free(&run->origin);
	free(run);
	free(jobs);
	return bytes;
}
