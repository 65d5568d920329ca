// SPDX-License-Identifier: GPL-2.0
#include "sim.h"

#define LIVES 3
#define MIB_SECTORS 2048ULL

static struct setup choose_setup(const struct focus *focus, u64 *random)
{
	/* The largest is longer than the window in which replay looks for later commits. */
	static const u32 log_blocks[] = { 256, 256, 256, 256, 300, 300, 512, 512, 700, 1024, 2500 };
	/* Zones 128 MiB apart share slots of a small cache's bypass filter. 1 TiB needs 64 bits. */
	static const u64 gaps[] = { 0, 0, 128 * MIB_SECTORS - ZONE_SECTORS,
				    (MIB_SECTORS << 20) - ZONE_SECTORS };
	struct setup setup = { .placement = random_weighted(random, focus->placements,
							    NR_PLACEMENTS) };
	u32 dice = random_below(random, 100);

	setup.log_blocks = random_among(random, log_blocks);
	setup.sector_size = random_chance(random, 25) ? RC_BLOCK_SIZE : RC_SECTOR_SIZE;
	if (dice < 70)
		setup.discard_granule = dice < 50 ? setup.sector_size / RC_SECTOR_SIZE : 32;
	if (setup.discard_granule && random_chance(random, 60))
		setup.discarded = CONTENT_NOISE;
	setup.forgets = dice >= 88 && setup.placement != LOG_NONE;
	setup.gap = random_among(random, gaps);
	return setup;
}

/* Those that spin without a write cache come once, and the others twice. */
static struct disk_model choose_model(u64 *random, u64 sectors, bool write_cache)
{
	static const char *const names[] = { "hdd", "array", "cloud", "hdd-cache", "hdd-cache",
					     "ssd", "ssd",   "nvme",  "nvme" };
	struct disk_model model;

	do
		model = *disk_model_named(random_among(random, names));
	while (write_cache && !disk_has_write_cache(&model));
	model.bytes = 4 * rc_max(sectors, USER_SECTORS) * RC_SECTOR_SIZE;
	return model;
}

static void format(struct volume_plan *plan)
{
	struct images *images = &plan->formatted;
	const struct setup *setup = &plan->setup;
	u64 block[RC_BLOCK_SIZE / sizeof(u64)], uuid = random_next(&plan->random);
	u32 end = setup_place(setup, SOURCE_ORIGIN, images_sectors(images, SOURCE_ORIGIN));
	struct rc_stamp stamp = {
		.internal = setup->placement == LOG_INTERNAL,
		.sectors = setup_address(setup, USER_SECTORS),
		.ring_blocks = setup->log_blocks - 1,
	};

	memcpy(stamp.uuid, &uuid, sizeof(uuid));
	rc_stamp_retire(&stamp);
	rc_header_encode(&stamp, 0, block);
	images_put_block(images, setup_log_disk(setup), setup_log_place(setup), block);
	rc_locator_encode(stamp.sectors, block);
	images_put_block(images, SOURCE_ORIGIN, end - RC_BLOCK_SECTORS, block);
	rc_stamp_encode(&stamp, block);
	images_put_block(images, SOURCE_ORIGIN, USER_SECTORS, block);
}

static void make_volume(struct volume_plan *plan)
{
	u32 unit;
	int i;

	plan->setup = choose_setup(plan->focus, &plan->random);
	plan->zeroes = random_chance(&plan->random, 90);
	plan->limit = USER_SECTORS;
	images_init(&plan->formatted, &plan->setup);
	for (i = 0; i < NR_DISKS; i++)
		plan->models[i] = choose_model(&plan->random, images_sectors(&plan->formatted, i),
					       i == SOURCE_ORIGIN && plan->focus->write_cache);

	/* Without a log the table starts short, and may end inside a block. */
	unit = plan->setup.sector_size / RC_SECTOR_SIZE;
	if (plan->setup.placement == LOG_NONE)
		plan->limit -= random_below(&plan->random, 100) * unit;
	else
		format(plan);
	images_init(&plan->images, &plan->setup);
	images_init(&plan->recovered, &plan->setup);
	images_copy(&plan->images, &plan->formatted);
	note("focus %s; log placement %u, of %u blocks; sectors of %u; discard granule %u; gap %llu; %s and %s",
	     plan->focus->name, plan->setup.placement, plan->setup.log_blocks,
	     plan->setup.sector_size, plan->setup.discard_granule,
	     (unsigned long long)plan->setup.gap, plan->models[SOURCE_ORIGIN].name,
	     plan->models[SOURCE_LOG].name);
}

void run_seed(u64 seed)
{
	struct volume_plan plan = { .random = seed };
	int i;

	plan.random = random_next(&plan.random);
	plan.focus = focus_draw(focus_of_seed(seed), &plan.random);
	content_forget();
	forget_states();
	make_volume(&plan);
	if (plan.setup.placement == LOG_NONE)
		try_nested_stamp(&plan);
	for (i = 1; i <= LIVES; i++) {
		struct recording *recording;

		note("life %d", i);
		recording = live(&plan);
		check_life(&plan, recording);
		recording_free(recording);
		tally->count[COUNT_LIVES]++;
	}
	images_free(&plan.recovered);
	images_free(&plan.images);
	images_free(&plan.formatted);
	tally->count[COUNT_SEEDS]++;
}
