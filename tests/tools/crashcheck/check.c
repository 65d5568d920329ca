// SPDX-License-Identifier: GPL-2.0
/* crashcheck check: cut a recording at many points, recover, and judge. Needs no module. */
#include <stdio.h>

#include "commands.h"
#include "crash/crasher.h"
#include "crash/judge.h"
#include "crash/recover.h"

/* More would only repeat themselves. */
#define MAX_FAILURES 5

struct tally {
	u32 states, failures, replayed, wrapped, cut_twice, torn;
};

static bool check_state(struct judge *judge, u32 cut, struct images *images, u64 *random,
			struct tally *tally)
{
	enum rc_stamp_state state = images_stamp(images).state;
	u32 ring = images->setup->log_blocks - 1;
	struct recovery recovery = {};

	if (state == RC_STAMP_TORN) {
		tally->torn++;
		return judge_torn(judge, cut, images->disk[SOURCE_ORIGIN]);
	}
	if (state != RC_STAMP_CLEAN && random_chance(random, 25)) {
		recover_and_crash(images, random);
		tally->cut_twice++;
	}
	if (!recover_images(images, &recovery)) {
		printf("at tick %u: %s", cut, recovery.output);
		return false;
	}
	tally->replayed += recovery.end.seq > recovery.tail.seq;
	tally->wrapped += recovery.end.lsn / ring != recovery.tail.lsn / ring;
	return judge_image(judge, cut, images->disk[SOURCE_ORIGIN]);
}

int check_command(const struct options *options)
{
	struct recording *recording = recording_load(options->path);
	struct judge *judge = judge_new(recording, NULL, options->order_only);
	struct crasher *crasher = crasher_new(recording, NULL);
	u64 random = options->seed;
	u32 *cuts = crasher_choose_cuts(crasher, options->states, &random);
	struct tally tally = { .failures = !judge_requests(judge) };
	struct images images;

	images_init(&images, &recording->setup);
	for (; tally.states < options->states && tally.failures < MAX_FAILURES; tally.states++) {
		crasher_cut(crasher, cuts[tally.states], &random, &images);
		tally.failures += !check_state(judge, cuts[tally.states], &images, &random, &tally);
	}
	printf("states=%u failures=%u replayed=%u wrapped=%u cut_twice=%u torn=%u bypassed=%u worst_lag=%.2f\n",
	       tally.states, tally.failures, tally.replayed, tally.wrapped, tally.cut_twice,
	       tally.torn, recording_count_bypassed(recording),
	       (double)judge_worst_lag_ns(judge) / NS_PER_S);

	free(cuts);
	images_free(&images);
	crasher_free(crasher);
	judge_free(judge);
	recording_free(recording);
	return tally.failures ? EXIT_FAILURE : 0;
}
