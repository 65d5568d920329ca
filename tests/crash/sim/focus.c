// SPDX-License-Identifier: GPL-2.0
#include "focus.h"

static const struct focus everything = {
	.name = "everything",
	.mix = &usual_mix,
	.placements = { [LOG_NONE] = 1, [LOG_INTERNAL] = 2, [LOG_EXTERNAL] = 4 },
	.faults[SOURCE_ORIGIN] = { [FAULT_NONE] = 14,
				   [FAULT_REFUSING] = 2,
				   [FAULT_BAD_RANGE] = 2,
				   [FAULT_FLAKY] = 2,
				   [FAULT_FLUSH] = 3,
				   [FAULT_SILENT] = 3,
				   [FAULT_DATA] = 1,
				   [FAULT_STAMP] = 1,
				   [FAULT_ERASING] = 1 },
	.faults[SOURCE_LOG] = { [FAULT_NONE] = 5,
				[FAULT_REFUSING] = 1,
				[FAULT_BAD_RANGE] = 1,
				[FAULT_FLAKY] = 1,
				[FAULT_FLUSH] = 1,
				[FAULT_SILENT] = 1,
				[FAULT_LATE] = 2 },
	.deeds = { [DEED_DURABILITY] = 3,
		   [DEED_WRITE_THROUGH] = 1,
		   [DEED_LIMITS] = 1,
		   [DEED_POLICY] = 3,
		   [DEED_RECLAIM] = 2,
		   [DEED_DRAIN] = 1,
		   [DEED_SUSPEND] = 1,
		   [DEED_RELOAD] = 1,
		   [DEED_GROW] = 1,
		   [DEED_SLEEP] = 1,
		   [DEED_STRIP_FLUSHES] = 1 },
	.lax_percent = 40,
	.starved_percent = 30,
	.fault_steps = 400,
	.deed_steps = 200,
};

/* Small writes would put most chunks in the log, after which no stream may bypass it. */
static const struct mix streaming_mix = {
	.strokes = { [STROKE_WRITE] = 4,
		     [STROKE_FLUSH] = 8,
		     [STROKE_ZERO] = 2,
		     [STROKE_STREAM] = 40 },
	.cold_percent = 80,
	.calm_percent = 50,
	.fua_percent = 15,
	.closing_percent = 80,
	.lone_streams = true,
};

static const struct focus streams = {
	.name = "streams",
	.mix = &streaming_mix,
	.placements = { [LOG_INTERNAL] = 1 },
	.deeds = { [DEED_DRAIN] = 1, [DEED_POLICY] = 1, [DEED_LIMITS] = 1 },
	.lax_percent = 85,
	.starved_percent = 10,
	.deed_steps = 400,
	.write_cache = true,
};

static const struct focus failing_streams = {
	.name = "failing-streams",
	.mix = &streaming_mix,
	.placements = { [LOG_INTERNAL] = 1 },
	.faults[SOURCE_ORIGIN] = { [FAULT_FLUSH] = 4, [FAULT_DATA] = 1, [FAULT_REFUSING] = 1 },
	.deeds = { [DEED_DURABILITY] = 2, [DEED_WRITE_THROUGH] = 2, [DEED_SUSPEND] = 1 },
	.lax_percent = 100,
	.fault_steps = 120,
	.deed_steps = 200,
	.write_cache = true,
};

static const struct mix journal_mix = {
	.strokes = { [STROKE_WRITE] = 20,
		     [STROKE_READ] = 5,
		     [STROKE_METADATA] = 40,
		     [STROKE_STREAM] = 10 },
	.calm_percent = 50,
};

static const struct focus nobarrier = {
	.name = "nobarrier",
	.mix = &journal_mix,
	.placements = { [LOG_INTERNAL] = 1 },
	.deeds = { [DEED_DRAIN] = 1, [DEED_POLICY] = 1, [DEED_LIMITS] = 1 },
	.lax_percent = 100,
	.deed_steps = 400,
	.nobarrier = true,
};

static const struct mix erasing_mix = {
	.strokes = { [STROKE_WRITE] = 200,
		     [STROKE_READ] = 80,
		     [STROKE_FLUSH] = 60,
		     [STROKE_FUA] = 10,
		     [STROKE_DISCARD] = 80,
		     [STROKE_ZERO] = 5,
		     [STROKE_STREAM] = 1 },
	.echo_percent = 60,
	.cold_percent = 30,
};

static const struct focus discards = {
	.name = "discards",
	.mix = &erasing_mix,
	.placements = { [LOG_INTERNAL] = 1, [LOG_EXTERNAL] = 2 },
	.faults[SOURCE_ORIGIN] = { [FAULT_NONE] = 3, [FAULT_ERASING] = 3, [FAULT_FLUSH] = 1 },
	.deeds = { [DEED_DRAIN] = 1, [DEED_RECLAIM] = 2, [DEED_DURABILITY] = 1 },
	.lax_percent = 90,
	.starved_percent = 10,
	.fault_steps = 100,
	.deed_steps = 400,
	.roomy = true,
};

static const struct focus lost_flushes = {
	.name = "lost-flushes",
	.mix = &erasing_mix,
	.placements = { [LOG_NONE] = 3, [LOG_EXTERNAL] = 1 },
	.faults[SOURCE_ORIGIN] = { [FAULT_FLUSH] = 1 },
	.deeds = { [DEED_DRAIN] = 4, [DEED_RECLAIM] = 1, [DEED_DURABILITY] = 1 },
	.lax_percent = 70,
	.fault_steps = 100,
	.deed_steps = 200,
	.write_cache = true,
	.roomy = true,
};

static const struct mix small_mix = {
	.strokes = { [STROKE_WRITE] = 50,
		     [STROKE_READ] = 5,
		     [STROKE_FLUSH] = 20,
		     [STROKE_FUA] = 5,
		     [STROKE_DISCARD] = 4,
		     [STROKE_ZERO] = 8 },
	.echo_percent = 20,
};

static const struct focus stripped_flushes = {
	.name = "stripped-flushes",
	.mix = &small_mix,
	.placements = { [LOG_NONE] = 2, [LOG_INTERNAL] = 1, [LOG_EXTERNAL] = 1 },
	.faults[SOURCE_ORIGIN] = { [FAULT_NONE] = 1,
				   [FAULT_DATA] = 3,
				   [FAULT_BAD_RANGE] = 1,
				   [FAULT_SILENT] = 1 },
	.deeds = { [DEED_STRIP_FLUSHES] = 1 },
	.lax_percent = 20,
	.fault_steps = 100,
	.deed_steps = 30,
};

static const struct focus stamps = {
	.name = "stamps",
	.mix = &small_mix,
	.placements = { [LOG_INTERNAL] = 1, [LOG_EXTERNAL] = 1 },
	.faults[SOURCE_ORIGIN] = { [FAULT_STAMP] = 3, [FAULT_FLUSH] = 1 },
	.deeds = { [DEED_WRITE_THROUGH] = 4,
		   [DEED_SLEEP] = 2,
		   [DEED_SUSPEND] = 3,
		   [DEED_GROW] = 1 },
	.lax_percent = 60,
	.starved_percent = 70,
	.fault_steps = 60,
	.deed_steps = 40,
};

static const struct focus lost_logs = {
	.name = "lost-logs",
	.mix = &usual_mix,
	.placements = { [LOG_EXTERNAL] = 1 },
	.faults[SOURCE_ORIGIN] = { [FAULT_NONE] = 6, [FAULT_FLUSH] = 1, [FAULT_FLAKY] = 1 },
	.faults[SOURCE_LOG] = { [FAULT_REFUSING] = 1, [FAULT_SILENT] = 6, [FAULT_LATE] = 4 },
	.deeds = { [DEED_SUSPEND] = 1, [DEED_RELOAD] = 4, [DEED_DURABILITY] = 1 },
	.lax_percent = 50,
	.starved_percent = 30,
	.fault_steps = 200,
	.deed_steps = 100,
};

/* For the combinations that no one has thought of. */
static const struct focus anything = { .name = "anything" };

static void keep_a_few(u16 *weights, u32 count, u64 *random)
{
	while (count--)
		weights[count] = weights[count] && random_chance(random, 30);
}

const struct focus *focus_draw(const struct focus *focus, u64 *random)
{
	static const u32 percents[] = { 0, 50, 50, 100 }, steps[] = { 30, 100, 300 };
	static struct focus drawn;
	u32 dice = random_below(random, 4);
	int disk;

	if (focus != &anything)
		return focus;
	drawn = everything;
	drawn.name = anything.name;
	if (dice)
		drawn.mix = dice == 1 ? &streaming_mix : dice == 2 ? &erasing_mix : &small_mix;
	for (disk = 0; disk < NR_DISKS; disk++)
		keep_a_few(drawn.faults[disk], NR_FAULTS, random);
	keep_a_few(drawn.deeds, NR_DEEDS, random);
	drawn.lax_percent = random_among(random, percents);
	drawn.fault_steps = random_among(random, steps);
	drawn.deed_steps = random_among(random, steps);
	drawn.roomy = random_chance(random, 30);
	return &drawn;
}

/* The seeds take turns. A round has a prime number of them, so that each job meets every focus. */
static const struct turn {
	const struct focus *focus;
	u32 seeds;
} turns[] = {
	{ &everything, 2 }, { &anything, 3 },  { &streams, 1 },	     { &failing_streams, 1 },
	{ &nobarrier, 1 },  { &discards, 1 },  { &lost_flushes, 1 }, { &stripped_flushes, 1 },
	{ &stamps, 1 },	    { &lost_logs, 1 },
};

const struct focus *focus_of_seed(u64 seed)
{
	const struct turn *turn;
	u32 round = 0;

	for (turn = turns; turn < turns + COUNT_OF(turns); turn++)
		round += turn->seeds;
	for (turn = turns, seed %= round; seed >= turn->seeds; turn++)
		seed -= turn->seeds;
	return turn->focus;
}

const struct focus *focus_named(const char *name)
{
	const struct turn *turn;

	for (turn = turns; turn < turns + COUNT_OF(turns); turn++) {
		if (!strcmp(turn->focus->name, name))
			return turn->focus;
	}
	errx(EXIT_TROUBLE, "there is no focus '%s'", name);
}
