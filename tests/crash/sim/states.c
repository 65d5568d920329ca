// SPDX-License-Identifier: GPL-2.0
/* The crash states of one life: each is recovered, by the module or by the tool, and judged. */
#include "crash/crasher.h"
#include "crash/judge.h"
#include "crash/recover.h"
#include "rig.h"

/* One cut for so many ticks, within these bounds. */
#define TICKS_PER_CUT 14
#define MIN_CUTS 20
#define MAX_CUTS 400
/* Several times the states of one seed. */
#define SEEN_SLOTS 16384

struct check {
	struct volume_plan *plan;
	struct judge *judge;
	struct images crashed, recovered;
	u64 hash; /* of the state that @recovered came from */
	u32 candidates; /* for the next life */
};

static u64 seen[SEEN_SLOTS];

void forget_states(void)
{
	memset(seen, 0, sizeof(seen));
}

static bool is_new(u64 hash)
{
	u32 slot = hash % SEEN_SLOTS;

	while (seen[slot] && seen[slot] != hash)
		slot = (slot + 1) % SEEN_SLOTS;
	if (seen[slot])
		return false;
	seen[slot] = hash;
	return true;
}

/* With @cut_short, power fails at some point of it. Returns false if it refused. */
static bool module_recovers(struct check *check, bool cut_short)
{
	struct volume_plan *plan = check->plan;
	struct rig *rig = rig_boot(plan, &check->recovered, random_chance(&plan->random, 5));
	bool recovered = rig_create(rig, plan->limit);

	host_cut_power();
	if (!recovered && images_hash(&rig->images) != images_hash(&check->recovered))
		fail("the module wrote to disks that it refused");
	if (!recovered && images_stamp(&rig->images).state != RC_STAMP_TORN)
		fail("the module refuses the disks: %s", rig->last_error);
	if (cut_short)
		crash_once(rig->recording, &check->recovered, &plan->random, &rig->images);
	images_copy(&check->recovered, &rig->images);
	rig_free(rig);
	tally->count[COUNT_BY_MODULE] += !cut_short;
	return recovered;
}

static bool tool_recovers(struct check *check, bool cut_short)
{
	u32 ring = check->plan->setup.log_blocks - 1;
	struct recovery recovery = {};

	if (cut_short) {
		recover_and_crash(&check->recovered, &check->plan->random);
		return true;
	}
	tally->count[COUNT_BY_TOOL]++;
	if (recover_images(&check->recovered, &recovery)) {
		tally->count[COUNT_WRAPPED] += recovery.tail.lsn / ring != recovery.end.lsn / ring;
		return true;
	}
	if (images_stamp(&check->recovered).state != RC_STAMP_TORN)
		fail("the tool refuses the disks: %s", recovery.output);
	return false;
}

static bool someone_recovers(struct check *check, bool cut_short)
{
	if (check->plan->setup.placement != LOG_NONE && random_chance(&check->plan->random, 50))
		return tool_recovers(check, cut_short);
	return module_recovers(check, cut_short);
}

static void recover(struct check *check, enum rc_stamp_state state)
{
	struct volume_plan *plan = check->plan;

	images_copy(&check->recovered, &check->crashed);
	if (state != RC_STAMP_CLEAN && random_chance(&plan->random, 12)) {
		someone_recovers(check, true);
		tally->count[COUNT_CUT_TWICE]++;
	}
	if (someone_recovers(check, false) == (state == RC_STAMP_TORN))
		fail("a torn origin was taken for a whole one");
	tally->count[COUNT_TORN] += state == RC_STAMP_TORN;
	tally->count[COUNT_REPLAYED] += state == RC_STAMP_OPEN || state == RC_STAMP_CLOSING;
}

static void check_cut(struct check *check, u32 cut)
{
	enum rc_stamp_state state = images_stamp(&check->crashed).state;
	const u32 *image = check->recovered.disk[SOURCE_ORIGIN];
	u64 hash = images_hash(&check->crashed);
	u64 *random = &check->plan->random;
	bool fresh = is_new(hash);

	note("cut at tick %u", cut);
	tally->count[COUNT_CUTS]++;
	tally->count[COUNT_STATES] += fresh;
	/* The same disks must also keep the promises that were made since the last cut. */
	if (hash != check->hash)
		recover(check, state);
	check->hash = hash;
	if (!(state == RC_STAMP_TORN ? judge_torn : judge_image)(check->judge, cut, image))
		fail("a crash broke a promise");
	if (state == RC_STAMP_TORN)
		return;

	if (fresh && state != RC_STAMP_CLEAN && random_chance(random, 5))
		try_mishap(check->plan, &check->crashed, &check->recovered);
	if (!random_below(random, ++check->candidates)) {
		images_copy(&check->plan->images, &check->crashed);
		images_copy(&check->plan->recovered, &check->recovered);
	}
}

void check_life(struct volume_plan *plan, const struct recording *recording)
{
	u32 i, count = rc_clamp(recording->nr_ticks / TICKS_PER_CUT, MIN_CUTS, MAX_CUTS);
	struct crasher *crasher = crasher_new(recording, &plan->images);
	u32 *cuts = crasher_choose_cuts(crasher, count, &plan->random);
	struct check check = {
		.plan = plan,
		.judge = judge_new(recording, plan->recovered.disk[SOURCE_ORIGIN], false),
	};

	if (!judge_requests(check.judge))
		fail("a request broke a promise");
	if (plan->setup.placement != LOG_NONE)
		tally->count[COUNT_BYPASSED] += recording_count_bypassed(recording);
	images_init(&check.crashed, &plan->setup);
	images_init(&check.recovered, &plan->setup);
	for (i = 0; i < count; i++) {
		crasher_cut(crasher, cuts[i], &plan->random, &check.crashed);
		check_cut(&check, cuts[i]);
	}
	tally->worst_lag_ns = rc_max(tally->worst_lag_ns, judge_worst_lag_ns(check.judge));

	images_free(&check.recovered);
	images_free(&check.crashed);
	judge_free(check.judge);
	crasher_free(crasher);
	free(cuts);
}
