// SPDX-License-Identifier: GPL-2.0
/* crashcheck check: cut a recording at many points, recover, and judge. Needs no module. */
#include <stdio.h>

#include "commands.h"
#include "judge.h"

/* More would only repeat themselves. */
#define MAX_FAILURES 5

struct tally {
	u32 states, failures, replayed, wrapped, cut_twice, torn;
};

static bool check_state(struct judge *judge, u32 cut, struct images *images, u64 *random,
			struct tally *tally)
{
	struct recovery recovery;

	if (random_chance(random, 25))
		tally->cut_twice += images_recover(images, random).commits > 0;
	recovery = images_recover(images, NULL);
	tally->replayed += recovery.commits > 0;
	tally->wrapped += recovery.wrapped;
	tally->torn += recovery.error == RC_FORMAT_ORIGIN_TORN;
	if (recovery.error)
		return judge_refusal(judge, cut, recovery.error);
	return judge_image(judge, cut, images->disk[SOURCE_ORIGIN]);
}

static void mark_carried(const struct recording *recording, const struct event *event,
			 bool *carried)
{
	const u8 *data = recording->payload + event->data;
	u32 i;

	for (i = 0; i < event->sectors; i++, data += RC_SECTOR_SIZE) {
		int index = content_identify(data, *(const u32 *)data);

		if (index >= 0 && (u32)index < recording->nr_events)
			carried[index] = true;
	}
}

/* The user's writes of which no sector ever went to the log, though some went to the origin. */
static u32 count_bypassed(const struct recording *recording)
{
	bool *logged = must_alloc(recording->nr_events, sizeof(bool));
	bool *written = must_alloc(recording->nr_events, sizeof(bool));
	u32 i, count = 0;

	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];
		bool to_log = event->source == SOURCE_LOG || event->sector >= USER_SECTORS;

		if (event->source != SOURCE_USER && event->kind == EVENT_WRITE)
			mark_carried(recording, event, to_log ? logged : written);
	}
	for (i = 0; i < recording->nr_events; i++)
		count += written[i] && !logged[i];
	free(logged);
	free(written);
	return count;
}

int check_command(const struct options *options)
{
	struct recording *recording = recording_load(options->path);
	struct judge *judge = judge_new(recording, options->order_only);
	struct crasher *crasher = crasher_new(recording, NULL);
	u64 random = options->seed;
	u32 *cuts = crasher_choose_cuts(crasher, options->states, &random);
	struct tally tally = {};
	struct images images;

	images_init(&images, &recording->setup);
	for (; tally.states < options->states && tally.failures < MAX_FAILURES; tally.states++) {
		crasher_cut(crasher, cuts[tally.states], &random, &images);
		tally.failures += !check_state(judge, cuts[tally.states], &images, &random, &tally);
	}
	printf("states=%u failures=%u replayed=%u wrapped=%u cut_twice=%u torn=%u bypassed=%u worst_lag=%.2f\n",
	       tally.states, tally.failures, tally.replayed, tally.wrapped, tally.cut_twice,
	       tally.torn, count_bypassed(recording), judge_worst_lag(judge));

	free(cuts);
	images_free(&images);
	crasher_free(crasher);
	judge_free(judge);
	recording_free(recording);
	return tally.failures ? EXIT_FAILURE : 0;
}
