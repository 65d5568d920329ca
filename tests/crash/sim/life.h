/* SPDX-License-Identifier: GPL-2.0 */
/* What the tasks of one life share: users, an operator, a monitor, and makers of faults. */
#ifndef CRASH_SIM_LIFE_H
#define CRASH_SIM_LIFE_H

#include "rig.h"

#define MAX_TASKS 16

enum victim {
	VICTIM_ORIGIN = SOURCE_ORIGIN,
	VICTIM_LOG = SOURCE_LOG,
	VICTIM_MEMORY,
	NR_VICTIMS
};

/* What the operator has asked for. */
struct settings {
	u32 cache_mib, dirty_percent;
	u32 commit_interval;
	int max_age; /* -1 for auto */
	bool lax; /* ordered with a log, and unsafe without */
	bool write_through;
	enum path_name log_path;
};

/* What must hold for now, whatever is being changed. */
struct promises {
	bool strict, through; /* by the settings */
	bool stripping; /* the queue's write_cache is off */
	u32 since; /* the tick from which that much has held */
	bool limits; /* the cache's size and dirty limit are those of the settings */
};

TAILQ_HEAD(user_requests, user_request);

struct life {
	struct volume_plan *plan;
	struct rig *rig;
	struct recording *recording;
	u64 random;
	struct host_device *device;
	struct settings settings;
	struct promises promises;
	bool suspending, asleep;
	bool polling; /* the monitor is reading the status */
	u64 mended_ns; /* when the last trouble ended */
	u64 changed_ns; /* when limits or ages last changed */

	struct workload workload;
	u32 steps; /* to take */
	u32 changes; /* writes, discards and zeroes that have reached the cache */
	bool paused, stopping;
	u64 quiet_until_ns, last_step_ns;
	struct user_requests requests;

	bool faulty[NR_VICTIMS];
	u32 troubles[NR_DISKS]; /* events that have yet to end, or NEVER */
	u32 faults, memory_faults; /* that have begun on a disk, and that have ended in memory */

	struct host_task *waiting[MAX_TASKS]; /* for any of this to change */
	unsigned int nr_waiting;
	unsigned int nr_tasks;
};

/* life.c */
void life_spawn(struct life *life, const char *name, void (*run)(void *life));
/* The last act of a task. */
void life_leave(struct life *life);
void life_changed(struct life *life);
void life_wait(struct life *life);
#define life_until(life, condition)      \
	do {                             \
		while (!(condition))     \
			life_wait(life); \
	} while (0)
/* Wait for the users to take @steps more. Returns false if the life is ending. */
bool life_pass(struct life *life, u32 steps);
/* The same, but often only until a disk's fault begins. */
bool life_pass_or_fault(struct life *life, u32 steps);

static inline bool life_is_logged(const struct life *life)
{
	return life->plan->setup.placement != LOG_NONE;
}

static inline bool life_honours(const struct life *life)
{
	return life->promises.strict || life->promises.through;
}

static inline bool life_in_trouble(const struct life *life, enum source disk)
{
	return life->troubles[disk] != NEVER;
}

static inline bool life_has_trouble(const struct life *life)
{
	return life_in_trouble(life, SOURCE_ORIGIN) || life_in_trouble(life, SOURCE_LOG);
}

/* users.c */
void users_start(struct life *life);
/* When the oldest request under way began, or HOST_NEVER. */
u64 users_waiting_since_ns(const struct life *life);
void users_free(struct life *life);
/* Returns 0 or the error. */
int users_flush(struct life *life);
/* Read the whole volume, for what has gone wrong where no user looked. */
void users_read_back(struct life *life);

/* faults.c */
void faults_start(struct life *life);
void fault_begin(struct life *life, enum victim victim, enum fault fault);
/* Resume the device while memory is short. Returns 0 or the error. */
int faults_resume_starved(struct life *life);
bool faults_are_over(const struct life *life);
/* The cache has got over them. */
void faults_end_troubles(struct life *life);

/* monitor.c */
void monitor_run(void *life);
u64 life_status(struct life *life, const char *key);
bool life_state_is(struct life *life, const char *state);

/* operator.c */
void operator_create(struct life *life);
void operator_act(struct life *life);
/* Is the cache out of the mode that the focus is on? That does not last. */
bool operator_is_astray(const struct life *life);
/* See that the cache gets over faults that have ended. */
void operator_mend(struct life *life);
/* Do what must leave all earlier writes on the origin, and its log closed, while that works. */
void operator_settle(struct life *life, const char *name, void (*action)(struct life *life));

#endif
