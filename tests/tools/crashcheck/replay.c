// SPDX-License-Identifier: GPL-2.0
/*
 * crashcheck replay: let the module recover crash states. Its requests are
 * recorded in turn, so that power can fail again in the middle of them.
 */
#include <stdio.h>

#include "cache.h"
#include "commands.h"
#include "crash/crasher.h"
#include "disk.h"
#include "crash/judge.h"
#include "crash/recover.h"

#define CUTS_PER_REPLAY 4

struct trial {
	struct recording *recording;
	struct judge *judge;
	struct disk *disks[NR_DISKS];
	u64 random;
	struct images crashed; /* as the cut left them */
	struct images expected; /* after the tool's recovery */
	struct images served;
};

static bool complain(u32 cut, const char *what)
{
	printf("at tick %u: %s\n", cut, what);
	return false;
}

static bool as_expected(const struct trial *trial)
{
	return memcmp(trial->served.disk[SOURCE_ORIGIN], trial->expected.disk[SOURCE_ORIGIN],
		      USER_SECTORS * sizeof(u32)) == 0;
}

static bool survives_second_cuts(struct trial *trial, u32 cut, const struct recording *replay)
{
	struct recovery recovery = {};
	int i;

	for (i = 0; i < CUTS_PER_REPLAY; i++) {
		crash_once(replay, &trial->crashed, &trial->random, &trial->served);
		if (!recover_images(&trial->served, &recovery))
			return complain(cut, recovery.output);
		if (!as_expected(trial))
			return complain(cut,
					"a cut during the module's replay changed the outcome");
	}
	return true;
}

static bool module_recovers(struct trial *trial, u32 cut, struct recording *replay)
{
	struct recovery recovery = {};
	bool whole, created;
	int i;

	images_copy(&trial->expected, &trial->crashed);
	whole = recover_images(&trial->expected, &recovery);
	images_copy(&trial->served, &trial->crashed);
	for (i = 0; i < NR_DISKS; i++)
		disk_insert(trial->disks[i], &trial->served, replay);
	created = cache_create(&replay->setup, "strict", (char *[]){ NULL });
	if (created)
		cache_remove();

	if (!whole && (created || replay->payload_size))
		return complain(cut, "the module wrote to disks that it should have refused");
	if (!whole && images_stamp(&trial->crashed).state == RC_STAMP_TORN)
		return judge_torn(trial->judge, cut, trial->served.disk[SOURCE_ORIGIN]);
	if (!created)
		return complain(cut, "the module refused the disks");
	if (!as_expected(trial))
		return complain(cut, "the module and the tool disagree");
	return judge_image(trial->judge, cut, trial->served.disk[SOURCE_ORIGIN]) &&
	       survives_second_cuts(trial, cut, replay);
}

static u32 run_trial(struct trial *trial, u32 states)
{
	struct crasher *crasher = crasher_new(trial->recording, NULL);
	u32 *cuts = crasher_choose_cuts(crasher, states, &trial->random);
	u32 i, failures = 0;

	for (i = 0; i < states; i++) {
		struct recording *replay = recording_new(&trial->recording->setup, now_ns);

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

	trial.judge = judge_new(trial.recording, NULL, options->order_only);
	images_init(&trial.crashed, setup);
	images_init(&trial.expected, setup);
	images_init(&trial.served, setup);
	for (i = 0; i < NR_DISKS; i++)
		trial.disks[i] = disk_attach(&trial.served, i, options->seed);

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
