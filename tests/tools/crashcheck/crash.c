// SPDX-License-Identifier: GPL-2.0
/*
 * A disk applies requests in the order it completes them. To drop a write that
 * came after another to the same sector is the same as to reorder the two.
 */
#include "crash.h"

/* Cuts that aim at a write of the stamp fall within this many ticks of it. */
#define NEAR_TICKS 12

struct stream {
	u32 *order; /* the disk's writes and discards, by their ends */
	u32 count;
	u32 settled; /* so many of them are in the base image */
	u32 *durable;
};

struct crasher {
	const struct recording *recording;
	struct images base;
	struct stream streams[NR_DISKS];
};

void images_init(struct images *images, const struct setup *setup)
{
	int i;

	images->setup = setup;
	for (i = 0; i < NR_DISKS; i++)
		images->disk[i] = must_alloc(disk_size(setup, i), 1);
}

void images_copy(struct images *to, const struct images *from)
{
	int i;

	for (i = 0; i < NR_DISKS; i++)
		memcpy(to->disk[i], from->disk[i], disk_size(from->setup, i));
}

void images_free(struct images *images)
{
	int i;

	for (i = 0; i < NR_DISKS; i++)
		free(images->disk[i]);
}

static int compare(u32 a, u32 b)
{
	return (a > b) - (a < b);
}

static int by_value(const void *a, const void *b)
{
	return compare(*(const u32 *)a, *(const u32 *)b);
}

static int by_end(const void *a, const void *b, void *context)
{
	const struct event *events = context;

	return compare(events[*(const u32 *)a].end, events[*(const u32 *)b].end) ?: by_value(a, b);
}

static void stream_init(struct stream *stream, const struct recording *recording, enum source disk)
{
	u32 i;

	stream->durable = recording_durability(recording, disk, false);
	stream->order = must_alloc(recording->nr_events, sizeof(u32));
	for (i = 0; i < recording->nr_events; i++) {
		if (recording->events[i].source == disk && recording->events[i].kind != EVENT_FLUSH)
			stream->order[stream->count++] = i;
	}
	qsort_r(stream->order, stream->count, sizeof(u32), by_end, recording->events);
}

struct crasher *crasher_new(const struct recording *recording, const struct images *initial)
{
	struct crasher *crasher = must_alloc(1, sizeof(*crasher));
	int i;

	crasher->recording = recording;
	images_init(&crasher->base, &recording->setup);
	if (initial)
		images_copy(&crasher->base, initial);
	for (i = 0; i < NR_DISKS; i++)
		stream_init(&crasher->streams[i], recording, i);
	return crasher;
}

void crasher_free(struct crasher *crasher)
{
	int i;

	for (i = 0; i < NR_DISKS; i++) {
		free(crasher->streams[i].order);
		free(crasher->streams[i].durable);
	}
	images_free(&crasher->base);
	free(crasher);
}

/* Checkpoints and changes of state are rare, and are where most can go wrong. */
static u32 near_stamp_write(const struct crasher *crasher, u32 tick, u64 *random)
{
	const struct stream *stream = &crasher->streams[SOURCE_ORIGIN];
	u32 from = crasher->recording->log_failed;
	u32 i, seen = 0;

	if (from == NEVER || random_chance(random, 25))
		from = 0;
	for (i = 0; i < stream->count; i++) {
		const struct event *event = &crasher->recording->events[stream->order[i]];

		if (event->sector == USER_SECTORS && event->begin > from &&
		    !random_below(random, ++seen))
			tick = rc_excess(event->begin + random_below(random, 2 * NEAR_TICKS),
					 NEAR_TICKS / 2);
	}
	return tick;
}

u32 *crasher_choose_cuts(const struct crasher *crasher, u32 count, u64 *random)
{
	u32 first = crasher->recording->first_cut, last = crasher->recording->nr_ticks - 1;
	u32 *cuts = must_alloc(count, sizeof(u32));
	u32 i;

	for (i = 0; i < count; i++) {
		cuts[i] = first + random_below(random, last - first + 1);
		if (random_chance(random, 25))
			cuts[i] = rc_clamp(near_stamp_write(crasher, cuts[i], random), first, last);
	}
	qsort(cuts, count, sizeof(u32), by_value);
	return cuts;
}

static void apply(const struct recording *recording, const struct event *event, u32 first,
		  u32 sectors, u8 *image)
{
	u8 *place = image + (event->sector + first) * RC_SECTOR_SIZE;

	if (event->kind == EVENT_WRITE)
		memcpy(place, recording->payload + event->data + first * RC_SECTOR_SIZE,
		       sectors * RC_SECTOR_SIZE);
	else
		memset(place, 0, sectors * RC_SECTOR_SIZE);
}

static void tear(const struct recording *recording, const struct event *event, u64 *random,
		 u8 *image)
{
	u32 unit = recording->setup.sector_size / RC_SECTOR_SIZE;
	/* Either half of it is lost, or about one sector. */
	u32 odds = random_chance(random, 50) ? 2 : event->sectors / unit + 1;
	u32 i;

	for (i = 0; i < event->sectors; i += unit) {
		if (random_below(random, odds))
			apply(recording, event, i, unit, image);
	}
}

static void settle(struct crasher *crasher, enum source disk, u32 cut)
{
	struct stream *stream = &crasher->streams[disk];

	for (; stream->settled < stream->count; stream->settled++) {
		u32 index = stream->order[stream->settled];
		const struct event *event = &crasher->recording->events[index];

		if (stream->durable[index] > cut)
			break;
		apply(crasher->recording, event, 0, event->sectors, crasher->base.disk[disk]);
	}
}

static void scatter(const struct crasher *crasher, enum source disk, u32 cut, u64 *random,
		    u8 *image)
{
	static const u32 survival_percents[] = { 0, 10, 50, 90, 100 };
	const struct recording *recording = crasher->recording;
	const struct stream *stream = &crasher->streams[disk];
	u32 survival = survival_percents[random_below(random, 5)];
	u32 tearing = random_chance(random, 50) ? 30 : 0;
	u32 i;

	for (i = stream->settled; i < stream->count; i++) {
		const struct event *event = &recording->events[stream->order[i]];
		bool durable = stream->durable[stream->order[i]] <= cut;

		if (event->begin > cut || (!durable && !random_chance(random, survival)))
			continue;
		if (!durable && random_chance(random, tearing))
			tear(recording, event, random, image);
		else
			apply(recording, event, 0, event->sectors, image);
	}
}

void crasher_cut(struct crasher *crasher, u32 cut, u64 *random, struct images *images)
{
	int i;

	for (i = 0; i < NR_DISKS; i++)
		settle(crasher, i, cut);
	images_copy(images, &crasher->base);
	for (i = 0; i < NR_DISKS; i++)
		scatter(crasher, i, cut, random, images->disk[i]);
}
