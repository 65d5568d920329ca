// SPDX-License-Identifier: GPL-2.0
/* crashcheck record: run the workload, and do to the cache what an operator or a fault might. */
#include <unistd.h>

#include "cache.h"
#include "commands.h"
#include "disk.h"
#include "users.h"

/* Steps from one switch to the next. */
#define SWITCH_STEPS 100

/* The cache commits each second; the rest is for the commits under way. */
#define MAX_LAG_NS (10 * NS_PER_S)

struct session {
	const struct options *options;
	struct recording *recording;
	struct disk *disks[NR_DISKS];
	struct users *users;
	bool strict;
	bool write_through;
};

static u32 begin_event(struct session *session, struct event event)
{
	u32 index;

	pthread_mutex_lock(&recording_lock);
	index = recording_begin(session->recording, event);
	pthread_mutex_unlock(&recording_lock);
	return index;
}

static void end_event(struct session *session, u32 index)
{
	pthread_mutex_lock(&recording_lock);
	recording_end(session->recording, index, false);
	pthread_mutex_unlock(&recording_lock);
}

/* In every mode, @action must make durable all that was written before it. */
static void settle(struct session *session, void (*action)(void))
{
	struct event flush = { .source = SOURCE_USER, .kind = EVENT_FLUSH, .honoured = true };
	u32 index = begin_event(session, flush);

	action();
	end_event(session, index);
}

static void drain(void)
{
	cache_message("drain");
}

static void change_mode(struct session *session, const char *message)
{
	bool honouring = session->strict || session->write_through;

	if (!honouring)
		users_set_honouring(session->users, false);
	cache_message(message);
	users_set_honouring(session->users, honouring);
}

static void switch_once(struct session *session, u64 *random)
{
	bool logged = session->recording->setup.placement != LOG_NONE;
	u32 dice = random_below(random, 10);

	if (dice < 2 || (session->write_through && dice < 7)) {
		session->write_through = !session->write_through;
		change_mode(session,
			    session->write_through ? "write_through on" : "write_through off");
	} else if (dice < 8) {
		const char *lax = logged ? "durability ordered" : "durability unsafe";

		session->strict = !session->strict;
		change_mode(session, session->strict ? "durability strict" : lax);
	} else {
		settle(session, dice == 8 ? drain : cache_suspend_and_resume);
	}
}

static void keep_switching(struct session *session)
{
	u64 random = session->options->seed;
	u32 step;

	for (step = SWITCH_STEPS; step < session->options->steps; step += SWITCH_STEPS) {
		users_allow(session->users, step + SWITCH_STEPS);
		users_run_until(session->users, step);
		switch_once(session, &random);
	}
}

static void fail_log(struct session *session)
{
	struct event trouble = { .source = SOURCE_LOG,
				 .kind = EVENT_TROUBLE,
				 .honoured = session->strict };
	u32 steps = session->options->steps, index;

	users_allow(session->users, steps * 3 / 4);
	users_run_until(session->users, steps / 2);
	index = begin_event(session, trouble);
	disk_fail(session->disks[SOURCE_LOG]);
	while (!cache_status_has("state=degraded") || !cache_status_has("durability=strict"))
		usleep(10000);
	settle(session, drain);
	end_event(session, index);
	users_set_honouring(session->users, true);
}

static void run_workload(struct session *session)
{
	const struct options *options = session->options;
	/* Left to itself, unsafe is held to the promises of strict, so that it is caught. */
	bool honouring = options->switching ? session->strict :
					      strcmp(options->durability, "ordered") != 0;

	session->users = users_start(session->recording, options->seed, honouring);
	if (options->switching)
		keep_switching(session);
	else if (options->fail_log)
		fail_log(session);
	users_run_until(session->users, options->steps);
	users_stop(session->users);
}

int record_command(const struct options *options)
{
	struct session session = {
		.options = options,
		.strict = strcmp(options->durability, "strict") == 0,
	};
	struct setup setup = options->setup;
	struct images images;
	int i;

	session.recording = recording_new(&setup, now_ns);
	session.recording->max_lag_ns = MAX_LAG_NS;
	images_init(&images, &setup);
	for (i = 0; i < NR_DISKS; i++) {
		session.disks[i] = disk_attach(&images, i, options->seed);
		disk_insert(session.disks[i], &images, session.recording);
	}

	cache_format(&setup);
	session.recording->first_cut = session.recording->nr_ticks - 1;
	if (!cache_create(&setup, options->durability, options->table_words))
		errx(EXIT_TROUBLE, "cannot create the cache");
	run_workload(&session);
	settle(&session, cache_remove);

	for (i = 0; i < NR_DISKS; i++)
		disk_detach(session.disks[i]);
	images_free(&images);
	recording_save(session.recording, options->path);
	recording_free(session.recording);
	return 0;
}
