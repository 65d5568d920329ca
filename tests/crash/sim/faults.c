// SPDX-License-Identifier: GPL-2.0
/* Origin, log and memory each have a task that breaks them for a while. */
#include "life.h"

static const char *const fault_names[] = {
	[FAULT_NONE] = "sound",
	[FAULT_REFUSING] = "refusing writes",
	[FAULT_BAD_RANGE] = "bad in a range",
	[FAULT_FLAKY] = "flaky",
	[FAULT_FLUSH] = "failing flushes",
	[FAULT_SILENT] = "silent",
	[FAULT_DATA] = "refusing data",
	[FAULT_STAMP] = "refusing the stamp",
	[FAULT_ERASING] = "refusing discards and zeroes",
	[FAULT_LATE] = "late with a write",
};

bool faults_are_over(const struct life *life)
{
	return !life->faulty[VICTIM_ORIGIN] && !life->faulty[VICTIM_LOG];
}

/* Among the hot sectors, at the stamp and the start of an internal log, or anywhere. */
static void choose_bad_range(struct life *life, struct path *path)
{
	const u32 ends[] = { 512, 512, USER_SECTORS + 16 * RC_BLOCK_SECTORS, USER_SECTORS };
	u32 end = random_among(&life->random, ends), span = end == USER_SECTORS ? end : 256;

	if (path->drive->source == SOURCE_LOG)
		span = end = path->disk.sectors;
	path->bad_first = rc_excess(end, random_between(&life->random, 1, 2 * span));
	path->bad_end = path->bad_first + random_between(&life->random, 1, 256);
}

static struct path *path_of(struct life *life, enum victim victim)
{
	return &life->rig->paths[victim == VICTIM_LOG ? life->settings.log_path : PATH_ORIGIN];
}

void fault_begin(struct life *life, enum victim victim, enum fault fault)
{
	struct path *path = path_of(life, victim);
	struct event trouble = { .source = (enum source)victim,
				 .kind = EVENT_TROUBLE,
				 .honoured = life_honours(life) };

	if (!life_in_trouble(life, trouble.source))
		life->troubles[victim] = recording_begin(life->recording, trouble);
	tally->count[COUNT_DOUBLE_FAULTS] += !faults_are_over(life);
	tally->count[COUNT_ORIGIN_FAULTS] += victim == VICTIM_ORIGIN;
	tally->count[COUNT_LOG_FAULTS] += victim == VICTIM_LOG;
	life->faulty[victim] = true;
	life->faults++;
	choose_bad_range(life, path);
	path->native_fua = random_chance(&life->random, 50);
	note("%s is %s", path->disk.name, fault_names[fault]);
	path_set_fault(path, fault);
	life_changed(life);
}

void faults_end_troubles(struct life *life)
{
	int disk;

	note("mended");
	life->mended_ns = host_now();
	for (disk = 0; disk < NR_DISKS; disk++) {
		if (life_in_trouble(life, disk))
			recording_end(life->recording, life->troubles[disk], false);
		life->troubles[disk] = NEVER;
	}
}

static u64 choose_duration_ns(struct life *life)
{
	static const u64 longest_ms[] = { 20, 500, 3000, 25000 };
	u64 longest = random_among(&life->random, longest_ms) * NS_PER_MS;

	return random_between(&life->random, longest / 4, longest);
}

/* Left to chance, two faults would seldom meet. So one disk's may bring on the other's. */
static bool await_moment(struct life *life)
{
	return life_pass_or_fault(life,
				  random_between(&life->random, 1, life->plan->focus->fault_steps));
}

/* May be FAULT_NONE. */
static enum fault choose_fault(struct life *life, enum victim victim)
{
	return random_weighted(&life->random, life->plan->focus->faults[victim], NR_FAULTS);
}

/* A fault that passes after a failure or two lets the cache go on from the middle of its work. */
static void let_fault_last(struct life *life, struct path *path)
{
	static const u32 failures[] = { 0, 0, 0, 1, 1, 2, 3, 5 };
	u64 end = host_now() + choose_duration_ns(life);

	path->failures_left = random_among(&life->random, failures);
	path->breaker = host_current();
	while (path->fault != FAULT_NONE && host_now() < end)
		host_wait(end);
	path->failures_left = 0;
}

static void break_disk(struct life *life, enum victim victim)
{
	while (await_moment(life)) {
		struct path *path = path_of(life, victim);
		enum fault fault;

		do
			fault = choose_fault(life, victim);
		while (fault == FAULT_NONE);
		fault_begin(life, victim, fault);
		let_fault_last(life, path);
		note("%s is sound", path->disk.name);
		path_set_fault(path, FAULT_NONE);
		life->faulty[victim] = false;
		life_changed(life);
	}
	life_leave(life);
}

static void break_origin(void *life)
{
	break_disk(life, VICTIM_ORIGIN);
}

static void break_log(void *life)
{
	break_disk(life, VICTIM_LOG);
}

static void break_memory(void *context)
{
	static const unsigned int percents[] = { 5, 50, 100 };
	struct life *life = context;

	while (life_pass(life, random_between(&life->random, 1, 300))) {
		unsigned int percent = random_among(&life->random, percents);

		note("%u%% of allocations fail", percent);
		tally->count[COUNT_MEMORY_FAULTS]++;
		life->faulty[VICTIM_MEMORY] = true;
		host_fail_allocations(percent);
		host_sleep(choose_duration_ns(life));
		note("memory is back");
		host_fail_allocations(0);
		life->faulty[VICTIM_MEMORY] = false;
		life->memory_faults++;
	}
	life_leave(life);
}

int faults_resume_starved(struct life *life)
{
	int r;

	note("allocations fail for this resume");
	host_fail_allocations(30);
	r = host_resume(life->device);
	if (!life->faulty[VICTIM_MEMORY])
		host_fail_allocations(0);
	life->memory_faults++;
	return r;
}

void faults_start(struct life *life)
{
	if (choose_fault(life, VICTIM_ORIGIN))
		life_spawn(life, "origin's faults", break_origin);
	if (life->plan->setup.placement == LOG_EXTERNAL && choose_fault(life, VICTIM_LOG))
		life_spawn(life, "log's faults", break_log);
	if (random_chance(&life->random, life->plan->focus->starved_percent))
		life_spawn(life, "memory's faults", break_memory);
}
