// SPDX-License-Identifier: GPL-2.0
/*
 * A disk applies requests in the order it completes them. To drop a write that
 * came after another to the same sector is the same as to reorder the two.
 */
#include "crasher.h"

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
	u32 grown_at;
	const struct event *log_trouble; /* the first, or NULL */
};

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
		if (recording->events[i].source == disk && recording->events[i].kind < EVENT_FLUSH)
			stream->order[stream->count++] = i;
	}
	qsort_r(stream->order, stream->count, sizeof(u32), by_end, recording->events);
}

struct crasher *crasher_new(const struct recording *recording, const struct images *initial)
{
	struct crasher *crasher = must_alloc(1, sizeof(*crasher));
	u32 i;

	crasher->recording = recording;
	crasher->grown_at = NEVER;
	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		if (event->kind == EVENT_GROWTH)
			crasher->grown_at = event->begin;
		if (event->kind == EVENT_TROUBLE && event->source == SOURCE_LOG)
			crasher->log_trouble = crasher->log_trouble ?: event;
	}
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

/* Checkpoints and changes of state are rare, and the loss of a log rarer. Most can go wrong there. */
static u32 near_stamp_write(const struct crasher *crasher, u32 tick, u64 *random)
{
	const struct stream *stream = &crasher->streams[SOURCE_ORIGIN];
	const struct event *within = random_chance(random, 50) ? crasher->log_trouble : NULL;
	u32 i, seen = 0;

	for (i = 0; i < stream->count; i++) {
		const struct event *event = &crasher->recording->events[stream->order[i]];

		if (within && (event->begin < within->begin || event->begin > within->end))
			continue;
		if (event->sector == USER_SECTORS && !random_below(random, ++seen))
			tick = rc_excess(event->begin + random_below(random, 2 * NEAR_TICKS),
					 NEAR_TICKS / 2);
	}
	return tick;
}

/* Much may be asked of a cache while its disks stay as they are. */
static u32 at_disk_write(const struct crasher *crasher, u32 tick, u64 *random)
{
	const struct stream *stream = &crasher->streams[random_below(random, NR_DISKS)];

	if (!stream->count)
		stream = &crasher->streams[SOURCE_ORIGIN];
	if (!stream->count)
		return tick;
	return crasher->recording->events[stream->order[random_below(random, stream->count)]].begin;
}

/* A write cache holds the most just before a flush of it ends. */
static u32 before_flush(const struct crasher *crasher, u32 tick, u64 *random)
{
	const struct recording *recording = crasher->recording;
	u32 i = random_below(random, recording->nr_events);

	for (; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		if (event->source != SOURCE_USER && event->kind == EVENT_FLUSH)
			return event->end - 1;
	}
	return tick;
}

u32 *crasher_choose_cuts(const struct crasher *crasher, u32 count, u64 *random)
{
	u32 first = crasher->recording->first_cut, last = crasher->recording->nr_ticks - 1;
	u32 *cuts = must_alloc(count, sizeof(u32));
	u32 i;

	for (i = 0; i < count; i++) {
		u32 tick = random_between(random, first, last), dice = random_below(random, 100);

		if (dice < 20)
			tick = near_stamp_write(crasher, tick, random);
		else if (dice < 45)
			tick = at_disk_write(crasher, tick, random);
		else if (dice < 70)
			tick = before_flush(crasher, tick, random);
		cuts[i] = rc_clamp(tick, first, last);
	}
	/* Every promise has been made by the end. */
	if (count > 1)
		cuts[0] = last;
	qsort(cuts, count, sizeof(u32), by_value);
	return cuts;
}

static void tear(const struct recording *recording, u32 index, u64 *random, struct images *images)
{
	const struct event *event = &recording->events[index];
	u32 unit = recording->setup.sector_size / RC_SECTOR_SIZE;
	/* Either half of it is lost, or about one sector. */
	u32 odds = random_chance(random, 50) ? 2 : event->sectors / unit + 1;
	u32 i;

	for (i = 0; i < event->sectors; i += unit) {
		if (random_below(random, odds))
			recording_apply(recording, index, i, unit, images);
	}
}

static void settle(struct crasher *crasher, enum source disk, u32 cut)
{
	struct stream *stream = &crasher->streams[disk];

	for (; stream->settled < stream->count; stream->settled++) {
		u32 index = stream->order[stream->settled];
		const struct event *event = &crasher->recording->events[index];

		if (event->dropped <= cut)
			continue;
		if (stream->durable[index] > cut)
			break;
		recording_apply(crasher->recording, index, 0, event->sectors, &crasher->base);
	}
}

static void scatter(const struct crasher *crasher, enum source disk, u32 cut, u64 *random,
		    struct images *images)
{
	static const u32 survival_percents[] = { 0, 10, 50, 90, 100 };
	const struct recording *recording = crasher->recording;
	const struct stream *stream = &crasher->streams[disk];
	u32 survival = random_among(random, survival_percents);
	u32 tearing = random_chance(random, 50) ? 30 : 0;
	u32 i;

	for (i = stream->settled; i < stream->count; i++) {
		const struct event *event = &recording->events[stream->order[i]];
		bool durable = stream->durable[stream->order[i]] <= cut;

		if (event->begin > cut || event->dropped <= cut ||
		    (!durable && !random_chance(random, survival)))
			continue;
		if (!durable && random_chance(random, tearing))
			tear(recording, stream->order[i], random, images);
		else
			recording_apply(recording, stream->order[i], 0, event->sectors, images);
	}
}

void crasher_cut(struct crasher *crasher, u32 cut, u64 *random, struct images *images)
{
	int i;

	for (i = 0; i < NR_DISKS; i++)
		settle(crasher, i, cut);
	images_copy(images, &crasher->base);
	images->grown |= crasher->grown_at <= cut;
	for (i = 0; i < NR_DISKS; i++)
		scatter(crasher, i, cut, random, images);
}

void crash_once(const struct recording *recording, const struct images *initial, u64 *random,
		struct images *images)
{
	struct crasher *crasher = crasher_new(recording, initial);
	u32 cut = random_below(random, recording->nr_ticks);

	if (random_chance(random, 50))
		cut = rc_min(near_stamp_write(crasher, cut, random), recording->nr_ticks - 1);
	crasher_cut(crasher, cut, random, images);
	crasher_free(crasher);
}
