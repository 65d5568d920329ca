// SPDX-License-Identifier: GPL-2.0
#include "rig.h"

/* A small fill serves its readers in the interrupt. It must not be many more. */
#define COMPLETION_LIMIT 16
/* The low 32 bits of the kernel's clocks wrap at this uptime. */
#define WRAP_NS (300 * NS_PER_S)

static struct rig *running;

static void keep_log_line(int level, const char *line)
{
	note("kernel: %s", line);
	if (level <= 3)
		snprintf(running->last_error, sizeof(running->last_error), "%s", line);
}

static void report_panic(const char *cause)
{
	host_show_tasks();
	fail("%s", cause);
}

static struct host_options choose_options(u64 *random, bool races)
{
	static const unsigned int switch_rates[] = { 4, 16, 64, 256 };
	static const unsigned int lags_us[] = { 0, 0, 2000, 20000 };
	static const unsigned int page_kib[] = { 4, 4, 16, 64 };
	struct host_options options = {
		.seed = random_next(random),
		.completion_limit = COMPLETION_LIMIT,
		.log = keep_log_line,
		.panic = report_panic,
	};

	/* So a log that one size of page wrote is replayed with another. */
	options.page_size = random_among(random, page_kib) << 10;
	if (!races)
		return options;
	options.nodes = random_between(random, 1, 2);
	options.switch_every = random_among(random, switch_rates);
	options.rescuers_only = random_chance(random, 20);
	options.worker_lag_ns = random_among(random, lags_us) * NS_PER_US;
	if (random_chance(random, 30)) {
		options.uptime_ns = WRAP_NS - random_below(random, 3 * NS_PER_S);
		tally->count[COUNT_CLOCK_WRAPS]++;
	}
	return options;
}

static void add_path(struct rig *rig, const struct volume_plan *plan, enum path_name name)
{
	static const char *const names[] = { "origin", "log", "second-log" };
	enum source source = name == PATH_ORIGIN ? SOURCE_ORIGIN : SOURCE_LOG;
	struct path *path = &rig->paths[name];

	path->drive = &rig->drives[source];
	path->disk = (struct host_disk){
		.name = names[name],
		.sectors = images_sectors(&rig->images, source),
		.sector_size = plan->setup.sector_size,
		.write_cache = disk_has_write_cache(&plan->models[source]),
		.rotational = plan->models[source].arms,
		.discards = plan->setup.discard_granule,
		.discard_granule = plan->setup.discard_granule * RC_SECTOR_SIZE,
		.zeroes = plan->zeroes,
	};
	drive_attach(path);
}

struct rig *rig_boot(struct volume_plan *plan, const struct images *images, bool races)
{
	struct host_options options = choose_options(&plan->random, races);
	struct rig *rig = must_alloc(1, sizeof(*rig));
	int i;

	running = rig;
	rig->page_size = options.page_size;
	host_boot(&options);
	rig->random = random_next(&plan->random);
	rig->recording = recording_new(&plan->setup, host_now);
	rig->initial = images;
	rig->late.event = NEVER;
	images_init(&rig->images, &plan->setup);
	images_copy(&rig->images, images);
	for (i = 0; i < NR_DISKS; i++) {
		rig->drives[i].rig = rig;
		rig->drives[i].source = i;
		disk_init(&rig->drives[i].timing, &plan->models[i]);
	}
	for (i = 0; i < NR_PATHS; i++)
		add_path(rig, plan, i);
	return rig;
}

void rig_free(struct rig *rig)
{
	int i;

	for (i = 0; i < NR_DISKS; i++)
		free(rig->drives[i].applied);
	if (rig->recording)
		recording_free(rig->recording);
	images_free(&rig->images);
	free(rig);
	running = NULL;
}

const char *rig_log_name(const struct rig *rig, enum path_name path)
{
	enum placement placement = rig->images.setup->placement;

	if (placement == LOG_EXTERNAL)
		return rig->paths[path].disk.name;
	return placement == LOG_INTERNAL ? "internal" : "none";
}

struct host_device *rig_create(struct rig *rig, u32 limit)
{
	char table[64];

	snprintf(table, sizeof(table), "origin 4M 2 log %s", rig_log_name(rig, PATH_LOG));
	return host_create("cache", setup_address(rig->images.setup, limit), table);
}

void rig_grow_origin(struct rig *rig)
{
	recording_begin(rig->recording,
			(struct event){ .source = SOURCE_ORIGIN, .kind = EVENT_GROWTH });
	rig->images.grown = true;
	rig->paths[PATH_ORIGIN].disk.sectors = images_sectors(&rig->images, SOURCE_ORIGIN);
}

u32 rig_tick(void)
{
	return running && running->recording ? running->recording->nr_ticks - 1 : 0;
}
