// SPDX-License-Identifier: GPL-2.0
#include "life.h"

/* Beyond the commit interval: the sync worker's tick, and the commits then under way. */
#define LAG_ALLOWANCE_NS (5 * NS_PER_S)
#define MAX_COMMIT_INTERVAL 3

/* How long a reboot may wait for a silent origin: with nothing dirty, and otherwise. */
#define CLEAN_REBOOT_NS (5 * NS_PER_S)
#define DIRTY_REBOOT_NS (70 * NS_PER_S)

/* The cache's longest rest after a failure, and time to write out what has gathered. */
#define HEALING_NS (45 * NS_PER_S)

void life_spawn(struct life *life, const char *name, void (*run)(void *life))
{
	life->nr_tasks++;
	host_spawn(name, run, life);
}

void life_leave(struct life *life)
{
	life->nr_tasks--;
	life_changed(life);
}

void life_changed(struct life *life)
{
	while (life->nr_waiting)
		host_wake(life->waiting[--life->nr_waiting]);
}

void life_wait(struct life *life)
{
	life->waiting[life->nr_waiting++] = host_current();
	host_wait(HOST_NEVER);
}

bool life_pass(struct life *life, u32 steps)
{
	steps += life->workload.steps;
	life_until(life, life->stopping || life->workload.steps >= steps);
	return !life->stopping;
}

bool life_pass_or_fault(struct life *life, u32 steps)
{
	u32 faults = random_chance(&life->random, 40) ? life->faults : NEVER;

	steps += life->workload.steps;
	life_until(life, life->stopping || life->workload.steps >= steps || life->faults > faults);
	return !life->stopping;
}

/* Users may stand still during a fault, so the operator may act on the fault itself. */
static void operate(struct life *life)
{
	static const u32 divisors[] = { 1, 3, 10 };
	u32 longest = life->plan->focus->deed_steps / random_among(&life->random, divisors);

	while (life_pass_or_fault(life, random_between(&life->random, 1,
						       operator_is_astray(life) ? 20 : longest))) {
		if (life_has_trouble(life) && faults_are_over(life) &&
		    random_chance(&life->random, 60))
			operator_mend(life);
		else
			operator_act(life);
	}
}

static void wind_down(struct life *life)
{
	life_until(life, !life->nr_tasks);
	if (life_has_trouble(life) && random_chance(&life->random, 70))
		operator_mend(life);
}

static void remove_device(struct life *life)
{
	struct host_device *device = life->device;

	life->device = NULL;
	host_remove(device);
}

static void end_with_removal(struct life *life)
{
	tally->count[COUNT_REMOVALS]++;
	wind_down(life);
	life_until(life, !life->polling);
	operator_settle(life, "remove", remove_device);
	/* A log device that was left behind frees itself. */
	host_sleep(NS_PER_S);
	host_shut_down();
}

static void announce_reboot(struct life *life)
{
	host_announce_reboot();
}

/* Users go on writing until the power is off, and send no FLUSH. */
static void end_with_reboot(struct life *life)
{
	tally->count[COUNT_REBOOTS]++;
	life->stopping = false;
	life->steps += 60;
	users_start(life);
	life_pass(life, 20);
	operator_settle(life, "reboot", announce_reboot);
	if (!life_has_trouble(life)) {
		life->promises.through = true;
		life->promises.since = recording_tick(life->recording);
	}
	life_until(life, life->stopping);
	host_cut_power();
}

static void end_with_silent_reboot(struct life *life)
{
	bool clean;
	u64 began;

	wind_down(life);
	clean = random_chance(&life->random, 50) && !life_has_trouble(life) &&
		!host_message(life->device, "drain");
	fault_begin(life, VICTIM_ORIGIN, FAULT_SILENT);
	note("reboot");
	began = host_now();
	host_announce_reboot();
	if (host_now() - began > (clean ? CLEAN_REBOOT_NS : DIRTY_REBOOT_NS))
		fail("a silent origin held up the reboot of a %s cache", clean ? "clean" : "dirty");
	host_cut_power();
}

/* No one helps the cache over its faults. It must get well, and go on committing. */
static void end_left_alone(struct life *life)
{
	tally->count[COUNT_LEFT_ALONE]++;
	life_until(life, !life->nr_tasks);
	host_sleep(HEALING_NS);
	if (life_state_is(life, "failed") || life_state_is(life, "stalled"))
		fail("the cache does not get over a fault by itself: %s",
		     host_status(life->device));
	/* The first may have an old error to report. */
	users_flush(life);
	faults_end_troubles(life);
	users_flush(life);
	host_sleep(life->recording->max_lag_ns + NS_PER_S);
	host_cut_power();
}

static void end(struct life *life)
{
	u32 dice = random_below(&life->random, 100);

	if (random_chance(&life->random, 50))
		users_read_back(life);
	if (life_has_trouble(life) && random_chance(&life->random, 40))
		end_left_alone(life);
	else if (dice < 45)
		end_with_removal(life);
	else if (dice < 60)
		end_with_reboot(life);
	else if (dice < 70)
		end_with_silent_reboot(life);
	else
		host_cut_power();
}

static struct settings choose_settings(const struct focus *focus, u64 *random)
{
	static const u32 sizes[] = { 4, 4, 8, 32 }, percents[] = { 5, 25, 25, 50, 90 };
	static const int ages[] = { -1, -1, 0, 1, 1000 };
	struct settings settings = { .log_path = PATH_LOG };

	settings.cache_mib = random_among(random, sizes);
	settings.dirty_percent = random_among(random, percents);
	settings.commit_interval = random_between(random, 1, MAX_COMMIT_INTERVAL);
	settings.max_age = random_among(random, ages);
	settings.lax = random_chance(random, focus->lax_percent);
	if (focus->roomy && random_chance(random, 75)) {
		settings.cache_mib = 32;
		settings.max_age = 1000;
	}
	return settings;
}

static void begin(struct life *life, struct volume_plan *plan)
{
	life->plan = plan;
	life->rig = rig_boot(plan, &plan->images, true);
	life->recording = life->rig->recording;
	life->random = random_next(&plan->random);
	life->settings = choose_settings(plan->focus, &life->random);
	life->recording->max_lag_ns = life->settings.commit_interval * NS_PER_S + LAG_ALLOWANCE_NS;
	life->steps = random_between(&life->random, 100, 600);
	life->workload = (struct workload){
		.setup = &plan->setup,
		.mix = plan->focus->mix,
		.random = random_next(&life->random),
		.limit = plan->limit,
		.longest_quiet_ns = 20 * NS_PER_S,
		.writes = plan->writes,
	};
	life->troubles[SOURCE_ORIGIN] = NEVER;
	life->troubles[SOURCE_LOG] = NEVER;
	TAILQ_INIT(&life->requests);
}

struct recording *live(struct volume_plan *plan)
{
	struct life life = {};

	begin(&life, plan);
	host_spawn("monitor", monitor_run, &life);
	operator_create(&life);
	users_start(&life);
	faults_start(&life);
	operate(&life);
	end(&life);

	plan->writes = life.workload.writes;
	plan->limit = life.workload.limit;
	users_free(&life);
	life.rig->recording = NULL;
	rig_free(life.rig);
	return life.recording;
}
