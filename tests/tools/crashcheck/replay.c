// SPDX-License-Identifier: GPL-2.0
/*
 * crashcheck replay: let the module recover crash states. Its requests are
 * recorded in turn, so that power can fail again in the middle of them.
 */
#include <stdio.h>

#include "cache.h"
#include "commands.h"
#include "disk.h"
#include "judge.h"

#define CUTS_PER_REPLAY 4

struct trial {
	struct recording *recording;
	struct judge *judge;
	struct disk *disks[NR_DISKS];
	u64 random;
	struct images crashed; /* as the cut left them */
	struct images expected; /* after recovery in memory */
	struct images served;
};

static bool complain(u32 cut, const char *what)
{
	printf("cut at %u: %s\n", cut, what);
	return false;
}

static bool as_expected(const struct trial *trial)
{
	return memcmp(trial->served.disk[SOURCE_ORIGIN], trial->expected.disk[SOURCE_ORIGIN],
		      USER_SECTORS * RC_SECTOR_SIZE) == 0;
}

/* The worst moment: the stamp has just been retired, so the log counts no more. */
static u32 end_of_replay(const struct recording *replay)
{
	u32 i;

	for (i = 0; i < replay->nr_events; i++) {
		const struct event *event = &replay->events[i];

		if (event->source == SOURCE_ORIGIN && event->sector == USER_SECTORS)
			return event->end;
	}
	return replay->nr_ticks - 1;
}

static bool survives_second_cuts(struct trial *trial, u32 cut, const struct recording *replay)
{
	struct crasher *crasher = crasher_new(replay, &trial->crashed);
	u32 *cuts = crasher_choose_cuts(crasher, CUTS_PER_REPLAY, &trial->random);
	u32 last = end_of_replay(replay);
	bool good = true;
	int i;

	for (i = 0; i < CUTS_PER_REPLAY && good; i++) {
		u32 second = i < CUTS_PER_REPLAY - 1 ? rc_min(cuts[i], last) : last;
		enum rc_format_error error;

		crasher_cut(crasher, second, &trial->random, &trial->served);
		error = images_recover(&trial->served, NULL).error;
		if (error)
			good = complain(cut, rc_format_strerror(error));
		else if (!as_expected(trial))
			good = complain(cut,
					"a cut during the module's replay changed the outcome");
	}
	free(cuts);
	crasher_free(crasher);
	return good;
}

static bool module_recovers(struct trial *trial, u32 cut, struct recording *replay)
{
	enum rc_format_error error;
	bool created;
	int i;

	images_copy(&trial->expected, &trial->crashed);
	error = images_recover(&trial->expected, NULL).error;
	images_copy(&trial->served, &trial->crashed);
	for (i = 0; i < NR_DISKS; i++)
		disk_insert(trial->disks[i], trial->served.disk[i], replay);
	created = cache_create(&replay->setup, "strict", (char *[]){ NULL });
	if (created)
		cache_remove();

	if (error && (created || replay->payload_size))
		return complain(cut, "the module wrote to disks that it should have refused");
	if (error)
		return judge_refusal(trial->judge, cut, error);
	if (!created)
		return complain(cut, "the module refused the disks");
	if (!as_expected(trial))
		return complain(cut, "the module and the shared code disagree");
	return judge_image(trial->judge, cut, trial->served.disk[SOURCE_ORIGIN]) &&
	       survives_second_cuts(trial, cut, replay);
}

static u32 run_trial(struct trial *trial, u32 states)
{
	struct crasher *crasher = crasher_new(trial->recording, NULL);
	u32 *cuts = crasher_choose_cuts(crasher, states, &trial->random);
	u32 i, failures = 0;

	for (i = 0; i < states; i++) {
		struct recording *replay = recording_new(&trial->recording->setup);

		crasher_cut(crasher, cuts[i], &trial->random, &trial->crashed);
		failures += !module_recovers(trial, cuts[i], replay);
		recording_free(replay);
	}
	free(cuts);
	crasher_free(crasher);
	return failures;
}

int replay_command(const struct options *options)
{
	struct trial trial = { .recording = recording_load(options->path),
			       .random = options->seed };
	const struct setup *setup = &trial.recording->setup;
	u32 failures;
	int i;

	trial.judge = judge_new(trial.recording, options->order_only);
	images_init(&trial.crashed, setup);
	images_init(&trial.expected, setup);
	images_init(&trial.served, setup);
	for (i = 0; i < NR_DISKS; i++)
		trial.disks[i] = disk_attach(setup, i, options->seed);

	failures = run_trial(&trial, options->states);
	printf("module_states=%u failures=%u\n", options->states, failures);

	for (i = 0; i < NR_DISKS; i++)
		disk_detach(trial.disks[i]);
	images_free(&trial.served);
	images_free(&trial.expected);
	images_free(&trial.crashed);
	judge_free(trial.judge);
	recording_free(trial.recording);
	return failures ? EXIT_FAILURE : 0;
}
