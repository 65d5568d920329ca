// SPDX-License-Identifier: GPL-2.0
/* The promises that show in the status and in the passing of time, looked at twice a second. */
#include "life.h"

#define POLL_NS (500 * NS_PER_MS)
#define MIB (1ULL << 20)

/* The longest wait for a request while the disks are sound, and the longest life. */
#define STARVED_NS (60 * NS_PER_S)
#define HUNG_NS (1800 * NS_PER_S)
/* An origin that has been silent for this long must show. */
#define SILENCE_NS (15 * NS_PER_S)
/* An idle cache writes out, within this, what was due at once. */
#define AGEING_NS (12 * NS_PER_S)

struct monitor {
	struct life *life;
	char status[2048];
	u64 dirty_in_silence_ns; /* since when that has been so */
	u32 faults; /* at the last look */
};

u64 life_status(struct life *life, const char *key)
{
	return host_status_number(host_status(life->device), key);
}

bool life_state_is(struct life *life, const char *state)
{
	return !strncmp(host_status(life->device) + strlen("state="), state, strlen(state));
}

static u64 number(const struct monitor *monitor, const char *key)
{
	return host_status_number(monitor->status, key);
}

static void check_limits(const struct monitor *monitor)
{
	const struct settings *settings = &monitor->life->settings;
	const struct path *paths = monitor->life->rig->paths;
	u64 size = settings->cache_mib * MIB;
	/* No one can take its pages back from a request that the log never answers. */
	u64 pinned = path_held_bytes(&paths[PATH_LOG]) + path_held_bytes(&paths[PATH_SECOND_LOG]);

	if (number(monitor, "dirty_peak_bytes") > size * settings->dirty_percent / 100)
		fail("dirty data has exceeded its limit: %s", monitor->status);
	if (number(monitor, "used_bytes") > size || host_memory_bytes() > size + pinned)
		fail("the cache has exceeded its size, with %llu bytes: %s",
		     (unsigned long long)host_memory_bytes(), monitor->status);
}

static void check_silence(struct monitor *monitor)
{
	const struct path *origin = &monitor->life->rig->paths[PATH_ORIGIN];
	u64 since;

	/* One silence may end and another begin between two looks. */
	if (origin->fault != FAULT_SILENT || !number(monitor, "dirty_bytes") ||
	    monitor->faults != monitor->life->faults)
		monitor->dirty_in_silence_ns = host_now();
	monitor->faults = monitor->life->faults;
	since = monitor->dirty_in_silence_ns;
	if (!TAILQ_EMPTY(&origin->held))
		since = rc_min(since, origin->held_since_ns);
	if (host_now() - since < SILENCE_NS)
		return;
	tally->count[COUNT_LONG_SILENCES]++;
	if (strstr(monitor->status, "state=ok"))
		fail("the origin is silent, and the status does not say so: %s", monitor->status);
}

static void check_ageing(const struct monitor *monitor)
{
	const struct life *life = monitor->life;
	u64 idle_since = rc_max(rc_max(life->last_step_ns, life->mended_ns), life->changed_ns);

	if ((life->settings.max_age == 0 || life->settings.max_age == 1) &&
	    !life_has_trouble(life) && host_now() - idle_since > AGEING_NS &&
	    number(monitor, "dirty_bytes"))
		fail("aged blocks stay dirty: %s", monitor->status);
}

static void check_progress(const struct life *life)
{
	u64 since = rc_max(users_waiting_since_ns(life), life->mended_ns);

	if (host_now() < HUNG_NS &&
	    (life_has_trouble(life) || rc_excess(host_now(), since) < STARVED_NS))
		return;
	host_show_tasks();
	fail("the cache has hung, or starves a request");
}

static void poll_status(struct monitor *monitor)
{
	struct life *life = monitor->life;
	bool limited = life->promises.limits;
	u64 changed_ns = life->changed_ns;

	life->polling = true;
	snprintf(monitor->status, sizeof(monitor->status), "%s", host_status(life->device));
	life->polling = false;
	life_changed(life);
	if (life->suspending) {
		monitor->dirty_in_silence_ns = host_now();
		return;
	}
	if (limited && life->promises.limits && changed_ns == life->changed_ns)
		check_limits(monitor);
	check_silence(monitor);
	check_ageing(monitor);
}

void monitor_run(void *life)
{
	struct monitor monitor = { .life = life };

	for (;;) {
		host_sleep(POLL_NS);
		/* So that power can fail in a quiet spell. */
		recording_tick(monitor.life->recording);
		check_progress(life);
		if (monitor.life->device)
			poll_status(&monitor);
	}
}
