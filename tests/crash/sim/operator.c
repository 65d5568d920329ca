// SPDX-License-Identifier: GPL-2.0
/*
 * What an operator and the system do to a running cache. A promise is withdrawn before
 * anything that may end it, and made only after a success that says it is in force.
 */
#include <errno.h>
#include <stdarg.h>

#include "life.h"

/* A cache must be over a fault after so many drains, each followed by a second's rest. */
#define MENDING_TRIES 10
/* With no write to tell it, a cache sees within this that its queue drops flushes. */
#define NOTICE_NS (2 * NS_PER_S)

struct text {
	char text[256];
};

struct alarm {
	struct host_timer timer;
	struct host_task *task;
};

static const char *durability(const struct life *life)
{
	if (!life->settings.lax)
		return "strict";
	return life_is_logged(life) ? "ordered" : "unsafe";
}

static struct text max_age(const struct life *life)
{
	struct text age = { "auto" };

	if (life->settings.max_age >= 0)
		snprintf(age.text, sizeof(age.text), "%d", life->settings.max_age);
	return age;
}

static struct text table(const struct life *life)
{
	const struct settings *settings = &life->settings;
	struct text line;

	snprintf(
		line.text, sizeof(line.text),
		"origin %uM 16 log %s durability %s commit_interval %u log_timeout 2 dirty_limit %u max_age %.10s write_through %s forget_discarded %s",
		settings->cache_mib, rig_log_name(life->rig, settings->log_path), durability(life),
		settings->commit_interval, settings->dirty_percent, max_age(life).text,
		settings->write_through ? "on" : "off", life->plan->setup.forgets ? "on" : "off");
	note("table: %s", line.text);
	return line;
}

static void promise(struct life *life, bool *what, bool holds)
{
	int disk;

	if (*what == holds)
		return;
	*what = holds;
	life->promises.since = recording_tick(life->recording);
	for (disk = 0; disk < NR_DISKS; disk++) {
		if (life_in_trouble(life, disk) && !life_honours(life))
			life->recording->events[life->troubles[disk]].honoured = false;
	}
}

static void withdraw_limits(struct life *life)
{
	life->promises.limits = false;
	life->changed_ns = host_now();
}

static void promise_limits(struct life *life)
{
	life->promises.limits = !host_message(life->device, "reset_stats");
	life->changed_ns = host_now();
}

void operator_create(struct life *life)
{
	life->device = host_create("cache", setup_address(&life->plan->setup, life->workload.limit),
				   table(life).text);
	if (!life->device)
		fail("the module refuses the disks: %s", life->rig->last_error);
	promise(life, &life->promises.strict, !life->settings.lax);
	life->recording->always_strict = !life->settings.lax;
	promise_limits(life);
}

static void ring(struct host_timer *timer)
{
	host_signal(owner_of(timer, struct alarm, timer)->task);
}

/* There is no ordered without a log. A stall may hide that the cache is degraded. */
static bool may_fail(struct life *life, const char *message)
{
	return life_in_trouble(life, SOURCE_ORIGIN) ||
	       (!strcmp(message, "durability ordered") && !life_state_is(life, "ok"));
}

static int send_once(struct life *life, const char *message, bool impatient)
{
	struct alarm alarm = { .timer.fire = ring, .task = host_current() };
	int r;

	note("message: %s", message);
	if (impatient)
		host_timer_set(&alarm.timer,
			       host_now() + random_below(&life->random, 5 * NS_PER_MS));
	r = host_message(life->device, message);
	host_timer_cancel(&alarm.timer);
	note("message: result %d", r);
	if (r && (r != -EINTR || !impatient) && !may_fail(life, message))
		fail("\"%s\" failed with %d, though the origin was sound: %s", message, r,
		     life->rig->last_error);
	tally->count[COUNT_MESSAGES]++;
	tally->count[COUNT_SIGNALS] += r == -EINTR;
	return r;
}

/* A message may be interrupted. One that fails is sent again. Returns true if it succeeded. */
__attribute__((format(printf, 2, 3))) static bool send(struct life *life, const char *format, ...)
{
	struct text message;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message.text, sizeof(message.text), format, arguments);
	va_end(arguments);
	return !send_once(life, message.text, random_chance(&life->random, 30)) ||
	       !send_once(life, message.text, false);
}

static u32 begin_settling(struct life *life)
{
	return recording_begin(life->recording, (struct event){ .source = SOURCE_USER,
								.kind = EVENT_FLUSH,
								.honoured = true });
}

static void check_log_closed(struct life *life, const char *name)
{
	if (images_stamp(&life->rig->images).state != RC_STAMP_CLEAN)
		fail("the log is still open after \"%s\"", name);
}

void operator_settle(struct life *life, const char *name, void (*action)(struct life *life))
{
	u32 index = begin_settling(life);

	note("%s", name);
	action(life);
	note("%s: done", name);
	if (life_in_trouble(life, SOURCE_ORIGIN))
		return;
	recording_end(life->recording, index, false);
	check_log_closed(life, name);
}

static bool drain(struct life *life)
{
	u32 index = begin_settling(life);
	bool drained = send(life, "drain");

	if (drained)
		recording_end(life->recording, index, false);
	return drained;
}

/* An origin that has refused writes throughout must show in the status. */
static void try_drain(struct life *life)
{
	const struct path *origin = &life->rig->paths[PATH_ORIGIN];
	bool refusing = origin->fault == FAULT_REFUSING;
	u32 faults = life->faults;

	if (drain(life) || !refusing || life_state_is(life, "failed"))
		return;
	if (origin->fault == FAULT_REFUSING && faults == life->faults)
		fail("a drain failed, and the status does not say so");
}

static void change_durability(struct life *life)
{
	life->settings.lax = !life->settings.lax;
	life->recording->always_strict = false;
	promise(life, &life->promises.strict, false);
	if (send(life, "durability %s", durability(life)))
		promise(life, &life->promises.strict, !life->settings.lax);
}

static void change_write_through(struct life *life)
{
	bool on = !life->settings.write_through;
	u32 index = begin_settling(life);

	life->settings.write_through = on;
	promise(life, &life->promises.through, false);
	if (!send(life, "write_through %s", on ? "on" : "off") || !on)
		return;
	recording_end(life->recording, index, false);
	check_log_closed(life, "write_through on");
	promise(life, &life->promises.through, true);
}

static void change_limits(struct life *life)
{
	struct settings *settings = &life->settings;

	withdraw_limits(life);
	settings->cache_mib = random_between(&life->random, 4, 16);
	settings->dirty_percent = random_between(&life->random, 1, 100);
	if (send(life, "cache_size %uM", settings->cache_mib) &&
	    send(life, "dirty_limit %u", settings->dirty_percent))
		promise_limits(life);
}

static void change_policy(struct life *life)
{
	static const char *const messages[] = {
		"write_behind off",
		"write_behind on",
		"write_behind on",
		"readahead off",
		"readahead sequential",
		"readahead cursors",
		"oaw off",
		"read_priority off",
		"read_priority on",
		"update_policy periodic",
		"update_policy decluster",
		"decluster_threshold 4",
		"drop_clean",
	};
	static const int ages[] = { -1, 0, 1, 1000 };
	int old = life->settings.max_age;

	if (random_chance(&life->random, 70)) {
		send(life, "%s", random_among(&life->random, messages));
		return;
	}
	life->changed_ns = host_now();
	life->settings.max_age = random_among(&life->random, ages);
	if (!send(life, "max_age %s", max_age(life).text) && old != life->settings.max_age)
		life->settings.max_age = -1;
	life->changed_ns = host_now();
}

static void reclaim(struct life *life)
{
	u32 blocks = random_between(&life->random, 1, 2000);

	host_reclaim(blocks, random_chance(&life->random, 50));
}

static void suspend(struct life *life)
{
	host_suspend(life->device);
}

static bool memory_was_short(const struct life *life, u32 memory_faults)
{
	return life->faulty[VICTIM_MEMORY] || life->memory_faults != memory_faults;
}

static int load(struct life *life, u32 limit)
{
	return host_load(life->device, setup_address(&life->plan->setup, limit), table(life).text);
}

/* A fault may refuse a resume. The way back is the table that was there before. */
static void resume(struct life *life, enum path_name old_path, u32 limit)
{
	u32 memory_faults = life->memory_faults;
	bool starved = random_chance(&life->random, life->plan->focus->starved_percent / 2);

	while (starved ? faults_resume_starved(life) : host_resume(life->device)) {
		if (!life_has_trouble(life) && !memory_was_short(life, memory_faults))
			fail("a resume was refused: %s", life->rig->last_error);
		host_sleep(NS_PER_S);
		starved = false;
		life->settings.log_path = old_path;
		load(life, limit);
	}
	note("resumed");
	life->suspending = false;
}

static void suspend_and_resume(struct life *life)
{
	bool limited = life->promises.limits;

	life->suspending = true;
	withdraw_limits(life);
	operator_settle(life, "suspend", suspend);
	resume(life, life->settings.log_path, life->workload.limit);
	if (limited)
		promise_limits(life);
}

/* The new table has another size, the other path to the log, and all the room that there is. */
static void reload(struct life *life)
{
	struct settings old = life->settings;
	u32 memory_faults = life->memory_faults;

	withdraw_limits(life);
	life->settings.cache_mib = random_between(&life->random, 4, 16);
	life->settings.log_path = old.log_path == PATH_LOG ? PATH_SECOND_LOG : PATH_LOG;
	if (load(life, USER_SECTORS)) {
		if (!memory_was_short(life, memory_faults))
			fail("a table was refused: %s", life->rig->last_error);
		life->settings = old;
		return;
	}
	tally->count[COUNT_RELOADS]++;
	life->suspending = true;
	operator_settle(life, "suspend", suspend);
	resume(life, old.log_path, USER_SECTORS);
	life->workload.limit = USER_SECTORS;
	if (!life_in_trouble(life, SOURCE_ORIGIN))
		promise_limits(life);
}

/* While the log is open, the new end of the origin must soon lead to the stamp. */
static void grow(struct life *life)
{
	u64 block[RC_BLOCK_SIZE / sizeof(u64)], sectors;
	struct images *images = &life->rig->images;
	u64 end = images_sectors(images, SOURCE_ORIGIN) + GROWTH_SECTORS;

	if (images->grown || !life_is_logged(life))
		return;
	note("the origin grows");
	tally->count[COUNT_GROWTHS]++;
	rig_grow_origin(life->rig);
	host_sleep(5 * NS_PER_S);
	images_get_block(images, SOURCE_ORIGIN,
			 setup_place(images->setup, SOURCE_ORIGIN, end) - RC_BLOCK_SECTORS, block);
	if (!life_has_trouble(life) && images_stamp(images).state == RC_STAMP_OPEN &&
	    rc_locator_decode(&sectors, block))
		fail("the origin has grown, and has no locator at its end");
}

static void pause_users(struct life *life, bool paused)
{
	life->paused = paused;
	life_changed(life);
	life_until(life, !paused || TAILQ_EMPTY(&life->requests));
}

static void prepare_sleep(struct life *life)
{
	life->asleep = !host_prepare_sleep();
	if (!life->asleep && !life_in_trouble(life, SOURCE_ORIGIN))
		fail("a sleep was vetoed: %s", life->rig->last_error);
}

/* Users are frozen as the sleep begins, with requests still under way. */
static void sleep_and_wake(struct life *life)
{
	life->paused = true;
	operator_settle(life, "sleep", prepare_sleep);
	tally->count[COUNT_SLEEPS] += life->asleep;
	if (life->asleep)
		host_finish_sleep();
	pause_users(life, false);
}

/* A request that meets the first switch may lose its flags and yet not be written through. */
static void strip_flushes(struct life *life)
{
	u32 changes;

	pause_users(life, true);
	changes = life->changes;
	note("write_cache is off");
	host_set_write_cache(life->device, false);
	promise(life, &life->promises.stripping, true);
	pause_users(life, false);
	life_pass(life, random_between(&life->random, 1, 20));
	if (life->changes == changes)
		host_sleep(NOTICE_NS);
	note("write_cache is on");
	promise(life, &life->promises.stripping, false);
	host_set_write_cache(life->device, true);
}

bool operator_is_astray(const struct life *life)
{
	return life->settings.write_through ||
	       (!life->settings.lax && life->plan->focus->lax_percent == 100);
}

void operator_act(struct life *life)
{
	static void (*const deeds[NR_DEEDS])(struct life *) = {
		[DEED_DURABILITY] = change_durability,
		[DEED_WRITE_THROUGH] = change_write_through,
		[DEED_LIMITS] = change_limits,
		[DEED_POLICY] = change_policy,
		[DEED_RECLAIM] = reclaim,
		[DEED_DRAIN] = try_drain,
		[DEED_SUSPEND] = suspend_and_resume,
		[DEED_RELOAD] = reload,
		[DEED_GROW] = grow,
		[DEED_SLEEP] = sleep_and_wake,
		[DEED_STRIP_FLUSHES] = strip_flushes,
	};
	enum deed deed = random_weighted(&life->random, life->plan->focus->deeds, NR_DEEDS);

	if (operator_is_astray(life) && random_chance(&life->random, 70))
		deed = life->settings.write_through ? DEED_WRITE_THROUGH : DEED_DURABILITY;
	deeds[deed](life);
}

void operator_mend(struct life *life)
{
	u32 faults = life->faults, tries = 0;

	while (!drain(life) || users_flush(life) || life_state_is(life, "failed")) {
		if (faults != life->faults)
			return;
		if (++tries == MENDING_TRIES)
			fail("the cache does not get over a fault: %s", host_status(life->device));
		host_sleep(NS_PER_S);
	}
	if (faults != life->faults)
		return;
	faults_end_troubles(life);
	if (life_state_is(life, "degraded") && random_chance(&life->random, 80))
		suspend_and_resume(life);
}
