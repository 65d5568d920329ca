// SPDX-License-Identifier: GPL-2.0
#include "workload.h"

/* Much is rewritten here, the guard blocks included. */
#define HOT_SECTORS 512U
#define CHUNK_SECTORS (RC_CHUNK_BLOCKS * RC_BLOCK_SECTORS)
/* A discard or zeroing crosses no gap longer than this, since its length has 32 bits. */
#define LONGEST_CROSSED_GAP (1U << 20)
#define HERD_READS 40

/* Most of the volume is seldom touched: a stream bypasses the log only where it holds nothing. */
static u32 random_sector(struct workload *workload)
{
	u32 dice = random_below(&workload->random, 100);

	if (dice < 45)
		return random_below(&workload->random, HOT_SECTORS);
	if (dice < 50)
		return workload->limit - 1 - random_below(&workload->random, HOT_SECTORS);
	return random_below(&workload->random, dice < 92 ? ZONE_SECTORS : workload->limit);
}

static void clip(const struct workload *workload, struct step *step)
{
	bool ranged = step->kind == EVENT_DISCARD || step->kind == EVENT_ZERO;
	u32 end = workload->limit;

	if (workload->setup->gap > (ranged ? LONGEST_CROSSED_GAP : 0))
		end = rc_min(end, (step->sector / ZONE_SECTORS + 1) * ZONE_SECTORS);
	step->sectors = rc_min(step->sectors, end - step->sector);
}

/* Half the ranges are whole blocks, and the others are as ragged as the disk allows. */
static struct step random_range(struct workload *workload, enum event_kind kind, u32 longest)
{
	u32 unit = workload->setup->sector_size / RC_SECTOR_SIZE;
	struct step step = { .kind = kind };

	if (random_chance(&workload->random, 50))
		unit = RC_BLOCK_SECTORS;
	step.sector = random_sector(workload) / unit * unit;
	step.sectors = random_between(&workload->random, 1, longest / unit) * unit;
	return step;
}

/* A FLUSH would log a stream piece by piece, so most streams keep those away. */
static void begin_stream(struct workload *workload, struct habit *habit, enum event_kind kind)
{
	static const u32 piece_sectors[] = { 128, CHUNK_SECTORS, CHUNK_SECTORS, MAX_DATA_SECTORS };
	u32 chunks = random_between(&workload->random, 5, 12);
	u32 zone = random_below(&workload->random, workload->limit / ZONE_SECTORS);
	u32 first = random_below(&workload->random, ZONE_SECTORS / CHUNK_SECTORS - chunks + 1);

	habit->stream = (struct step){
		.kind = kind,
		.sector = zone * ZONE_SECTORS + first * CHUNK_SECTORS,
		.sectors = random_among(&workload->random, piece_sectors),
	};
	if (kind == EVENT_READ)
		habit->stream.sectors /= 4;
	habit->pieces_left = chunks * CHUNK_SECTORS / habit->stream.sectors;
	if (kind == EVENT_READ)
		habit->pieces_left /= 4;
	habit->quiet_stream = kind == EVENT_WRITE && random_chance(&workload->random, 75);
	workload->quiet_streams += habit->quiet_stream;
}

static struct step go_on_streaming(struct workload *workload, struct habit *habit)
{
	struct step step = habit->stream;

	habit->stream.sector += step.sectors;
	if (!--habit->pieces_left)
		workload->quiet_streams -= habit->quiet_stream;
	return step;
}

static struct step random_step(struct workload *workload)
{
	bool flushing = workload->flushing && !workload->quiet_streams;
	u32 longest = random_chance(&workload->random, 6) ? CHUNK_SECTORS : 24;
	u32 dice = random_below(&workload->random, 100);
	struct step step;

	if (dice < 14 && flushing)
		return (struct step){ .kind = EVENT_FLUSH };
	if (dice >= 90 && workload->ranging)
		return random_range(workload, dice < 95 ? EVENT_DISCARD : EVENT_ZERO, 8 * longest);
	step = random_range(workload, dice < 70 ? EVENT_WRITE : EVENT_READ, longest);
	step.fua = flushing && dice >= 14 && dice < 22;
	step.preflush = flushing && dice >= 19 && dice < 25;
	if (dice == 70)
		step = (struct step){ .kind = EVENT_READ,
				      .sector = step.sector / RC_BLOCK_SECTORS * RC_BLOCK_SECTORS,
				      .sectors = RC_BLOCK_SECTORS,
				      .copies = HERD_READS };
	return step;
}

/* A spell may end with a FLUSH and then silence. Returns how long that lasts. */
static u64 begin_spell(struct workload *workload)
{
	bool first = !workload->spell_end;

	workload->spell_end = workload->steps + random_between(&workload->random, 30, 150);
	workload->flushing = random_chance(&workload->random, 70);
	workload->ranging = random_chance(&workload->random, 60);
	workload->leisurely = random_chance(&workload->random, 30);
	if (first || !workload->longest_quiet_ns || random_chance(&workload->random, 65))
		return 0;
	return random_between(&workload->random, 1, workload->longest_quiet_ns);
}

static u64 random_pause_ns(struct workload *workload)
{
	if (workload->leisurely && random_chance(&workload->random, 20))
		return random_below(&workload->random, workload->longest_quiet_ns / 40 + 1);
	return random_chance(&workload->random, 50) ? random_below(&workload->random, NS_PER_MS) :
						      0;
}

static struct step choose_step(struct workload *workload, struct habit *habit)
{
	u32 dice = random_below(&workload->random, 1000);
	struct step step;

	if (!habit->pieces_left && (dice < 16 || !workload->steps))
		begin_stream(workload, habit,
			     dice < 4 && workload->steps ? EVENT_READ : EVENT_WRITE);
	if (habit->pieces_left)
		return go_on_streaming(workload, habit);
	if (workload->steps + 1 == workload->spell_end)
		return (struct step){ .kind = EVENT_FLUSH };
	step = random_step(workload);
	step.pause_ns = random_pause_ns(workload);
	return step;
}

struct step workload_next(struct workload *workload, struct habit *habit)
{
	u64 quiet_ns = workload->steps >= workload->spell_end ? begin_spell(workload) : 0;
	struct step step = choose_step(workload, habit);

	workload->steps++;
	clip(workload, &step);
	step.copies = step.copies ?: 1;
	if (step.kind == EVENT_WRITE)
		step.write = ++workload->writes;
	step.quiet = quiet_ns;
	step.pause_ns = quiet_ns ?: step.pause_ns;
	return step;
}

u32 step_begin(const struct step *step, struct recording *recording, void *buffer)
{
	u32 i, index = recording_begin(recording, (struct event){ .source = SOURCE_USER,
								  .kind = step->kind,
								  .fua = step->fua,
								  .sector = step->sector,
								  .sectors = step->sectors });
	u32 *contents = recording_contents(recording, index);

	for (i = 0; step->kind == EVENT_WRITE && i < step->sectors; i++) {
		contents[i] = content_of_write(step->write, step->sector + i);
		content_fill((u8 *)buffer + i * RC_SECTOR_SIZE, contents[i]);
	}
	return index;
}

void step_end(struct recording *recording, u32 index, const void *buffer, bool failed)
{
	const struct event *event = &recording->events[index];
	u32 i, *contents = recording_contents(recording, index);

	for (i = 0; event->kind == EVENT_READ && !failed && i < event->sectors; i++)
		contents[i] = content_identify((const u8 *)buffer + i * RC_SECTOR_SIZE);
	recording_end(recording, index, failed);
}
