// SPDX-License-Identifier: GPL-2.0
/* crashcheck record: run the workload, and do to the cache what an operator or a fault might. */
#include <unistd.h>

#include "cache.h"
#include "commands.h"
#include "disk.h"
#include "workload.h"

/* Steps from one switch to the next. */
#define SWITCH_STEPS 100

struct session {
	const struct options *options;
	struct recording *recording;
	struct disk *disks[NR_DISKS];
	struct workload *workload;
	bool strict;
	bool write_through;
};

static u32 begin_settling(struct session *session)
{
	struct event event = { .source = SOURCE_USER, .kind = EVENT_FLUSH, .honoured = true };

	return recording_begin(session->recording, &event, NULL);
}

/* In every mode, @action must make durable all that was written before it. */
static void settle(struct session *session, void (*action)(void))
{
	u32 index = begin_settling(session);

	action();
	recording_end(session->recording, index);
}

static void drain(void)
{
	cache_message("drain");
}

static void change_mode(struct session *session, const char *message)
{
	bool honouring = session->strict || session->write_through;

	if (!honouring)
		workload_set_honouring(session->workload, false);
	cache_message(message);
	workload_set_honouring(session->workload, honouring);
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
		workload_allow(session->workload, step + SWITCH_STEPS);
		workload_run_until(session->workload, step);
		switch_once(session, &random);
	}
}

static void fail_log(struct session *session)
{
	u32 steps = session->options->steps;

	workload_allow(session->workload, steps * 3 / 4);
	workload_run_until(session->workload, steps / 2);
	session->recording->log_failed = recording_now(session->recording);
	disk_fail(session->disks[SOURCE_LOG]);
	while (!cache_status_has("state=degraded") || !cache_status_has("durability=strict"))
		usleep(10000);
	workload_set_honouring(session->workload, true);
}

static void run_workload(struct session *session)
{
	const struct options *options = session->options;
	/* Left to itself, unsafe is held to the promises of strict, so that it is caught. */
	bool honouring = options->switching ? session->strict :
					      strcmp(options->durability, "ordered") != 0;

	session->workload = workload_start(session->recording, options->seed, honouring);
	/* The first step is a stream. Alone, it finds the log empty and is sure to bypass it. */
	workload_run_until(session->workload, 1);
	if (options->switching)
		keep_switching(session);
	else if (options->fail_log)
		fail_log(session);
	workload_run_until(session->workload, options->steps);
	workload_stop(session->workload);
}

int record_command(const struct options *options)
{
	struct session session = {
		.options = options,
		.strict = strcmp(options->durability, "strict") == 0,
	};
	struct setup setup = options->setup;
	u8 *images[NR_DISKS];
	int i;

	setup.keeps_order = !options->switching || setup.placement != LOG_NONE;
	setup.may_tear = options->fail_log && !session.strict;
	session.recording = recording_new(&setup);
	for (i = 0; i < NR_DISKS; i++) {
		images[i] = must_alloc(disk_size(&setup, i), 1);
		session.disks[i] = disk_attach(&setup, i, options->seed);
		disk_insert(session.disks[i], images[i], session.recording);
	}

	cache_format(&setup);
	session.recording->first_cut = recording_now(session.recording);
	if (!cache_create(&setup, options->durability, options->table_words))
		errx(EXIT_TROUBLE, "cannot create the cache");
	run_workload(&session);
	settle(&session, cache_remove);

	for (i = 0; i < NR_DISKS; i++) {
		disk_detach(session.disks[i]);
		free(images[i]);
	}
	recording_save(session.recording, options->path);
	recording_free(session.recording);
	return 0;
}
