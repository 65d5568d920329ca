// SPDX-License-Identifier: GPL-2.0
/* What else may go wrong between a crash and its recovery. */
#include "crash/recover.h"
#include "rig.h"

struct mishap {
	struct volume_plan *plan;
	struct images images; /* start as the crash left them */
	const struct images *recovered;
	struct rc_stamp stamp;
	struct rc_log_pos end; /* of the whole commits */
};

static u32 count_differences(const struct mishap *mishap)
{
	const u32 *a = mishap->images.disk[SOURCE_ORIGIN],
		  *b = mishap->recovered->disk[SOURCE_ORIGIN];
	u32 sector, count = 0;

	for (sector = 0; sector < USER_SECTORS; sector++)
		count += a[sector] != b[sector];
	return count;
}

/* Start a cache on @images, with its log or with @table, and cut the power. */
static bool start_cache(struct mishap *mishap, struct images *images, const char *table)
{
	struct rig *rig = rig_boot(mishap->plan, images, false);
	char size[32];
	bool started;

	snprintf(size, sizeof(size), "%llu",
		 (unsigned long long)setup_address(images->setup, USER_SECTORS));
	if (table && images->grown && host_set_parameter("formatted_sizes", size))
		fail("the module does not take formatted_sizes");
	started = table ? host_create("cache", images_sectors(images, SOURCE_ORIGIN), table) :
			  rig_create(rig, USER_SECTORS);
	host_cut_power();
	images_copy(images, &rig->images);
	rig_free(rig);
	return started;
}

/* A table without the log, over the whole of an origin that may have grown meanwhile. */
static void forget_the_log(struct mishap *mishap)
{
	tally->count[COUNT_LOGLESS_TABLES]++;
	mishap->images.grown |= random_chance(&mishap->plan->random, 50);
	if (start_cache(mishap, &mishap->images, "origin 4M"))
		fail("a volume with an unreplayed log was served without it");
}

/* A copy of the origin from before its first life is started with the real log. */
static void start_an_old_copy(struct mishap *mishap)
{
	struct recovery recovery = {};
	struct images copy;

	if (mishap->plan->setup.placement != LOG_EXTERNAL ||
	    mishap->end.lsn == mishap->stamp.tail.lsn)
		return;
	tally->count[COUNT_OLD_COPIES]++;
	images_init(&copy, mishap->images.setup);
	images_copy(&copy, &mishap->plan->formatted);
	images_store(&copy, SOURCE_LOG, 0, images_sectors(&copy, SOURCE_LOG),
		     mishap->images.disk[SOURCE_LOG]);
	start_cache(mishap, &copy, NULL);
	images_store(&mishap->images, SOURCE_LOG, 0, images_sectors(&copy, SOURCE_LOG),
		     copy.disk[SOURCE_LOG]);
	images_free(&copy);
	if (!recover_images(&mishap->images, &recovery) || count_differences(mishap))
		fail("an old copy of the origin has spoilt the log: %s", recovery.output);
}

static u32 place_of_lsn(const struct mishap *mishap, u64 lsn)
{
	return setup_log_place(mishap->images.setup) +
	       rc_ring_block(lsn, mishap->stamp.ring_blocks) * RC_BLOCK_SECTORS;
}

/* Returns the blocks of the record at @lsn, or 0 if there is none. */
static u32 record_blocks(const struct mishap *mishap, u64 lsn)
{
	u64 block[RC_BLOCK_SIZE / sizeof(u64)];
	struct rc_record record;
	struct rc_entry entry;
	u32 i, blocks = 1;

	images_get_block(&mishap->images, setup_log_disk(mishap->images.setup),
			 place_of_lsn(mishap, lsn), block);
	if (!rc_record_decode(&record, block) || record.nonce != mishap->stamp.nonce ||
	    record.pos.lsn != lsn)
		return 0;
	for (i = 0; i < record.entries; i++) {
		rc_entry_get(&entry, i, block);
		blocks += entry.type == RC_ENTRY_DATA;
	}
	return blocks;
}

/*
 * The most sectors that a salvage may lose if the block at @lsn is bad; -1 if not even
 * a plain recovery needs it. That reads on to where the next descriptor would be.
 */
static int cost_of_lsn(const struct mishap *mishap, u64 lsn)
{
	u64 at = mishap->stamp.tail.lsn;
	u32 blocks;

	for (; at < lsn; at += blocks) {
		blocks = record_blocks(mishap, at);
		if (!blocks)
			return -1;
		if (at + blocks > lsn && lsn < mishap->end.lsn)
			return RC_BLOCK_SECTORS;
		if (at + blocks > lsn)
			break;
	}
	return USER_SECTORS;
}

/* Returns its cost, as above. */
static int spoil_a_sector(struct mishap *mishap)
{
	u64 *random = &mishap->plan->random, lsn = mishap->stamp.tail.lsn;
	struct images *images = &mishap->images;
	u32 dice = random_below(random, 100);

	images->spoilt = true;
	images->bad_disk = dice < 10 ? SOURCE_ORIGIN : setup_log_disk(images->setup);
	images->bad_place = random_below(random, RC_BLOCK_SECTORS);
	if (dice < 10) {
		images->bad_place += rc_guard_block(dice % RC_GUARD_BLOCKS) * RC_BLOCK_SECTORS;
		return 0;
	}
	/* With neither header nor record, nothing shows that it is the log at all. */
	if (dice < 15 && mishap->end.lsn > lsn) {
		images->bad_place += setup_log_place(images->setup);
		return 0;
	}
	lsn += random_below(random,
			    dice < 50 ? mishap->end.lsn - lsn + 2 : mishap->stamp.ring_blocks) %
	       mishap->stamp.ring_blocks;
	images->bad_place += place_of_lsn(mishap, lsn);
	return cost_of_lsn(mishap, lsn);
}

static void lose_a_sector(struct mishap *mishap)
{
	struct recovery recovery = {}, salvage = { .salvage = true };
	u64 hash = images_hash(&mishap->images);
	int cost = spoil_a_sector(mishap);
	u32 place = mishap->images.bad_place;

	tally->count[COUNT_BAD_SECTORS]++;
	if (random_chance(&mishap->plan->random, 50) ? start_cache(mishap, &mishap->images, NULL) :
						       recover_images(&mishap->images, &recovery)) {
		if (count_differences(mishap))
			fail("bad sector %u has cost data, and recovery has said nothing", place);
		return;
	}
	if (cost < 0)
		fail("bad sector %u, outside the live log, has blocked recovery", place);
	if (images_hash(&mishap->images) != hash)
		fail("a recovery that bad sector %u has stopped wrote to the disks", place);
	tally->count[COUNT_SALVAGED]++;
	if (!recover_images(&mishap->images, &salvage) || count_differences(mishap) > (u32)cost)
		fail("the salvage around bad sector %u has lost %u sectors: %s", place,
		     count_differences(mishap), salvage.output);
}

void try_mishap(struct volume_plan *plan, const struct images *crashed,
		const struct images *recovered)
{
	static void (*const mishaps[])(struct mishap *) = { forget_the_log, start_an_old_copy,
							    lose_a_sector, lose_a_sector };
	struct mishap mishap = { .plan = plan,
				 .recovered = recovered,
				 .stamp = images_stamp(crashed) };
	struct recovery recovery = {};

	images_init(&mishap.images, crashed->setup);
	images_copy(&mishap.images, crashed);
	if (!recover_images(&mishap.images, &recovery) || count_differences(&mishap))
		fail("two recoveries of one state disagree: %s", recovery.output);
	mishap.end = recovery.end;
	images_copy(&mishap.images, crashed);
	random_among(&plan->random, mishaps)(&mishap);
	images_free(&mishap.images);
}

/* The user of a cache without a log keeps an unclean log of its own at the end of the volume. */
void try_nested_stamp(struct volume_plan *plan)
{
	const u32 place = USER_SECTORS - 2 * RC_BLOCK_SECTORS;
	struct rig *rig = rig_boot(plan, &plan->formatted, false);
	struct host_device *device = rig_create(rig, USER_SECTORS);
	u64 block[RC_BLOCK_SIZE / sizeof(u64)];
	struct rc_stamp stamp = {
		.state = RC_STAMP_OPEN,
		.sectors = setup_address(&plan->setup, place),
		.ring_blocks = RC_MIN_RING_BLOCKS,
	};

	tally->count[COUNT_NESTED_STAMPS]++;
	host_suspend(device);
	rc_stamp_encode(&stamp, block);
	images_put_block(&rig->images, SOURCE_ORIGIN, place, block);
	rc_locator_encode(stamp.sectors, block);
	images_put_block(&rig->images, SOURCE_ORIGIN, place + RC_BLOCK_SECTORS, block);
	if (host_resume(device))
		fail("a cache took its user's data for a stamp: %s", rig->last_error);
	host_cut_power();
	rig_free(rig);
}
