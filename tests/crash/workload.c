// SPDX-License-Identifier: GPL-2.0
#include "workload.h"

/* Much is rewritten here, the guard blocks included. */
#define HOT_SECTORS 512U
#define CHUNK_SECTORS (RC_CHUNK_BLOCKS * RC_BLOCK_SECTORS)
/* A discard or zeroing crosses no gap longer than this, since its length has 32 bits. */
#define LONGEST_CROSSED_GAP (1U << 20)
#define HERD_READS 40

const struct mix usual_mix = {
	.strokes = { [STROKE_WRITE] = 450,
		     [STROKE_READ] = 190,
		     [STROKE_HERD] = 10,
		     [STROKE_DISCARD] = 40,
		     [STROKE_ZERO] = 30,
		     [STROKE_STREAM] = 12,
		     [STROKE_READ_STREAM] = 4,
		     [STROKE_FLUSH] = 140,
		     [STROKE_FUA] = 50,
		     [STROKE_PREFLUSH] = 60,
		     [STROKE_METADATA] = 30 },
	.echo_percent = 20,
	.cold_percent = 8,
	.calm_percent = 75,
	.closing_percent = 30,
};

/* Most of the volume is seldom touched: a stream bypasses the log only where it holds nothing. */
static u32 random_sector(struct workload *workload)
{
	u32 dice = random_below(&workload->random, 100);

	if (random_chance(&workload->random, workload->mix->cold_percent))
		return random_below(&workload->random, workload->limit);
	if (dice < 5)
		return workload->limit - 1 - random_below(&workload->random, HOT_SECTORS);
	return random_below(&workload->random, dice < 55 ? HOT_SECTORS : ZONE_SECTORS);
}

static bool erases(enum event_kind kind)
{
	return kind == EVENT_DISCARD || kind == EVENT_ZERO;
}

static void remember(struct workload *workload, struct step step)
{
	workload->recent[workload->nr_recent++ % RECENT_RANGES] = step;
}

/* A recent range to come back to, or NULL. */
static const struct step *choose_echo(struct workload *workload)
{
	if (!workload->nr_recent || !random_chance(&workload->random, workload->mix->echo_percent))
		return NULL;
	return &workload->recent[random_below(&workload->random,
					      rc_min(workload->nr_recent, RECENT_RANGES))];
}

static void clip(const struct workload *workload, struct step *step)
{
	u32 end = workload->limit;

	if (workload->setup->gap > (erases(step->kind) ? LONGEST_CROSSED_GAP : 0))
		end = rc_min(end, (step->sector / ZONE_SECTORS + 1) * ZONE_SECTORS);
	step->sectors = rc_min(step->sectors, end - step->sector);
}

/* Half the ranges are whole blocks, and the others are as ragged as the disk allows. */
static struct step random_range(struct workload *workload, enum event_kind kind)
{
	u32 longest = random_chance(&workload->random, 6) ? CHUNK_SECTORS : 24;
	u32 unit = workload->setup->sector_size / RC_SECTOR_SIZE;
	const struct step *echo = choose_echo(workload);
	struct step step = { .kind = kind };

	if (echo && (erases(kind) || echo->sectors <= CHUNK_SECTORS) &&
	    random_chance(&workload->random, 50))
		return (struct step){ .kind = kind,
				      .sector = echo->sector,
				      .sectors = echo->sectors };
	if (erases(kind))
		longest *= 8;
	if (random_chance(&workload->random, 50))
		unit = RC_BLOCK_SECTORS;
	step.sector = echo ? echo->sector + random_below(&workload->random, echo->sectors) :
			     random_sector(workload);
	step.sector -= step.sector % unit;
	step.sectors = random_between(&workload->random, 1, longest / unit) * unit;
	return step;
}

/* Often the last stream goes on for a little, as a file that is appended to. */
static struct step choose_extent(struct workload *workload)
{
	u32 chunks = random_between(&workload->random, 1, 4), next = workload->stream_end;
	u32 zone = random_below(&workload->random, workload->limit / ZONE_SECTORS);

	if (!next || next + chunks * CHUNK_SECTORS > workload->limit ||
	    next % ZONE_SECTORS + chunks * CHUNK_SECTORS > ZONE_SECTORS ||
	    random_chance(&workload->random, 40)) {
		chunks = random_between(&workload->random, 5, 12);
		next = random_below(&workload->random, ZONE_SECTORS / CHUNK_SECTORS - chunks + 1);
		next = zone * ZONE_SECTORS + next * CHUNK_SECTORS;
	}
	workload->stream_end = next + chunks * CHUNK_SECTORS;
	return (struct step){ .sector = next, .sectors = chunks * CHUNK_SECTORS };
}

/* A FLUSH would log a stream piece by piece, so many streams keep those away. */
static void begin_stream(struct workload *workload, struct habit *habit, enum event_kind kind)
{
	static const u32 piece_sectors[] = { 128, CHUNK_SECTORS, CHUNK_SECTORS, MAX_DATA_SECTORS };
	u32 piece = random_among(&workload->random, piece_sectors);
	struct step extent = choose_extent(workload);

	habit->stream = (struct step){
		.kind = kind,
		.streaming = true,
		.sector = extent.sector,
		.sectors = rc_min(extent.sectors, piece),
	};
	habit->stream.fua = kind == EVENT_WRITE && workload->mix->fua_percent &&
			    random_chance(&workload->random, workload->mix->fua_percent);
	if (random_chance(&workload->random, 50))
		habit->stream.pause_ns = random_below(&workload->random, NS_PER_MS);
	habit->pieces_left = extent.sectors / habit->stream.sectors;
	if (kind == EVENT_READ)
		habit->stream.sectors /= 4;
	else
		remember(workload, extent);
	habit->calm_stream = kind == EVENT_WRITE &&
			     random_chance(&workload->random, workload->mix->calm_percent);
	workload->calm_streams += habit->calm_stream;
	workload->streams++;
	if (random_chance(&workload->random, workload->mix->closing_percent))
		habit->closing_steps = 2;
}

static void end_stream(struct workload *workload, const struct habit *habit)
{
	workload->calm_streams -= habit->calm_stream;
	workload->streams--;
}

void workload_leave(struct workload *workload, const struct habit *habit)
{
	if (habit->pieces_left)
		end_stream(workload, habit);
}

static struct step go_on_streaming(struct workload *workload, struct habit *habit)
{
	struct step step = habit->stream;

	habit->stream.sector += step.sectors;
	if (!--habit->pieces_left)
		end_stream(workload, habit);
	return step;
}

static struct step single_step(struct workload *workload, enum stroke stroke)
{
	static const enum event_kind kinds[NR_STROKES] = {
		[STROKE_WRITE] = EVENT_WRITE, /* as are those left out */
		[STROKE_READ] = EVENT_READ,
		[STROKE_DISCARD] = EVENT_DISCARD,
		[STROKE_ZERO] = EVENT_ZERO,
	};
	struct step step;

	if (stroke == STROKE_FLUSH)
		return (struct step){ .kind = EVENT_FLUSH };
	step = random_range(workload, kinds[stroke]);
	if (stroke == STROKE_HERD)
		return (struct step){ .kind = EVENT_READ,
				      .sector = step.sector / RC_BLOCK_SECTORS * RC_BLOCK_SECTORS,
				      .sectors = RC_BLOCK_SECTORS,
				      .copies = HERD_READS };
	step.preflush = stroke == STROKE_PREFLUSH;
	step.fua = stroke == STROKE_FUA || (step.preflush && random_chance(&workload->random, 50));
	step.metadata = stroke == STROKE_METADATA;
	return step;
}

/* A spell may end with a FLUSH and then silence. Returns how long that lasts. */
static u64 begin_spell(struct workload *workload)
{
	static const u16 factors[] = { 0, 1, 1, 1, 3 };
	bool barriers = random_chance(&workload->random, 80), first = !workload->spell_end;
	int i;

	workload->spell_end = workload->steps + random_between(&workload->random, 30, 150);
	for (i = 0; i < NR_STROKES; i++)
		workload->strokes[i] = workload->mix->strokes[i] * (barriers || i < STROKE_FLUSH) *
				       random_among(&workload->random, factors);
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

static enum stroke choose_stroke(struct workload *workload, struct habit *habit)
{
	static const enum stroke changes[] = { STROKE_WRITE, STROKE_ZERO, STROKE_ZERO };

	if (habit->closing_steps)
		return --habit->closing_steps ? STROKE_FLUSH :
						random_among(&workload->random, changes);
	if (!workload->steps && workload->mix->strokes[STROKE_STREAM])
		return STROKE_STREAM;
	if (workload->steps + 1 == workload->spell_end && workload->mix->strokes[STROKE_FLUSH])
		return STROKE_FLUSH;
	return random_weighted(&workload->random, workload->strokes,
			       workload->calm_streams ? STROKE_FLUSH : NR_STROKES);
}

static struct step choose_step(struct workload *workload, struct habit *habit)
{
	enum stroke stroke;
	struct step step;

	if (habit->pieces_left)
		return go_on_streaming(workload, habit);
	stroke = choose_stroke(workload, habit);
	if (stroke == STROKE_STREAM && workload->streams && workload->mix->lone_streams)
		stroke = STROKE_READ;
	if (stroke == STROKE_STREAM || stroke == STROKE_READ_STREAM) {
		begin_stream(workload, habit, stroke == STROKE_STREAM ? EVENT_WRITE : EVENT_READ);
		return go_on_streaming(workload, habit);
	}
	step = single_step(workload, stroke);
	step.pause_ns = random_pause_ns(workload);
	return step;
}

struct step workload_next(struct workload *workload, struct habit *habit)
{
	u64 quiet_ns = workload->steps >= workload->spell_end ? begin_spell(workload) : 0;
	struct step step = choose_step(workload, habit);

	workload->steps++;
	clip(workload, &step);
	if (step.kind < EVENT_FLUSH && !step.streaming)
		remember(workload, step);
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
