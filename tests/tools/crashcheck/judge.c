// SPDX-License-Identifier: GPL-2.0
/*
 * A bare disk that loses power at tick T may hold, in each sector, any version
 * whose request had begun by T, unless a later one was durable by T. So the
 * contents of a sector allow certain spans of T.
 *
 * Durability: counting only the FLUSH and FUA that had to be honoured, every
 * sector must allow the tick of the cut itself.
 *
 * Order: counting them all, some one tick must be allowed by every sector, and
 * it must not be long before the cut.
 *
 * A discard leaves zeroes or anything that the sector held before.
 */
#include <stdio.h>

#include "judge.h"

/* The cache commits each second; the rest is for the commits under way. */
#define MAX_LAG_SECONDS 10.0

struct judge {
	const struct recording *recording;
	u32 *durable;
	u32 *promised; /* durable by honoured requests alone */
	u32 start[USER_SECTORS + 1]; /* of each sector's part of @history */
	u32 *history; /* the events that changed it, oldest first */
	int *votes; /* per tick: how many more sectors allow it than the tick before */
	double worst_lag;
};

/* One sector of the image under judgement. */
struct sector {
	u32 number;
	int content;
	const u32 *history;
	u32 versions; /* that had begun by the cut */
};

static void index_history(struct judge *judge)
{
	const struct recording *recording = judge->recording;
	u32 i, s;

	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		for (s = 0; event->source == SOURCE_USER && s < event->sectors; s++)
			judge->start[event->sector + s]++;
	}
	for (s = 1; s <= USER_SECTORS; s++)
		judge->start[s] += judge->start[s - 1];

	judge->history = must_alloc(judge->start[USER_SECTORS], sizeof(u32));
	for (i = recording->nr_events; i--;) {
		const struct event *event = &recording->events[i];

		for (s = 0; event->source == SOURCE_USER && s < event->sectors; s++)
			judge->history[--judge->start[event->sector + s]] = i;
	}
}

struct judge *judge_new(const struct recording *recording, bool order_only)
{
	struct judge *judge = must_alloc(1, sizeof(*judge));

	judge->recording = recording;
	judge->durable = recording_durability(recording, SOURCE_USER, false);
	judge->promised = recording_durability(recording, SOURCE_USER, true);
	if (order_only)
		memset(judge->promised, 0xff, recording->nr_events * sizeof(u32));
	judge->votes = must_alloc(recording->nr_ticks + 1, sizeof(int));
	index_history(judge);
	return judge;
}

void judge_free(struct judge *judge)
{
	free(judge->durable);
	free(judge->promised);
	free(judge->history);
	free(judge->votes);
	free(judge);
}

double judge_worst_lag(const struct judge *judge)
{
	return judge->worst_lag;
}

static struct sector read_sector(const struct judge *judge, u32 cut, const u8 *image, u32 number)
{
	struct sector sector = {
		.number = number,
		.content = content_identify(image + number * RC_SECTOR_SIZE, number),
		.history = judge->history + judge->start[number],
		.versions = judge->start[number + 1] - judge->start[number],
	};

	while (sector.versions &&
	       judge->recording->events[sector.history[sector.versions - 1]].begin > cut)
		sector.versions--;
	return sector;
}

static bool could_leave(const struct judge *judge, u32 index, int content)
{
	switch (judge->recording->events[index].kind) {
	case EVENT_WRITE:
		return content == (int)index;
	case EVENT_DISCARD:
		return content != CONTENT_GARBAGE && content < (int)index;
	default:
		return content == CONTENT_ZEROES;
	}
}

static void print_content(const struct judge *judge, const struct sector *sector)
{
	printf("sector %u holds ", sector->number);
	if (sector->content < 0)
		printf("%s", sector->content == CONTENT_ZEROES ? "zeroes" : "garbage");
	else
		printf("write %d", sector->content);
}

static bool is_durable(const struct judge *judge, u32 cut, const struct sector *sector)
{
	u32 i = sector->versions, index = 0;
	bool lost = false;

	while (i-- && !lost) {
		index = sector->history[i];
		if (could_leave(judge, index, sector->content))
			return true;
		lost = judge->promised[index] <= cut;
	}
	if (!lost && sector->content == CONTENT_ZEROES)
		return true;

	printf("cut at %u: %s: ", cut, lost ? "a durable write was lost" : "impossible contents");
	print_content(judge, sector);
	if (lost)
		printf(", though request %u was durable from %u", index, judge->promised[index]);
	putchar('\n');
	return false;
}

/* Count the sector for each tick that it allows. Returns the last of them, plus one. */
static u32 vote(struct judge *judge, u32 cut, const struct sector *sector)
{
	u32 i, until = cut + 1, latest = 0;

	for (i = sector->versions; i--;) {
		u32 index = sector->history[i], begin = judge->recording->events[index].begin;

		if (could_leave(judge, index, sector->content) && begin < until) {
			judge->votes[begin]++;
			judge->votes[until]--;
			latest = latest ?: until;
			until = begin;
		}
		until = rc_min(until, judge->durable[index]);
	}
	if (sector->content == CONTENT_ZEROES) {
		judge->votes[0]++;
		judge->votes[until]--;
	}
	return latest ?: until;
}

/* The last tick that every sector allows, or NEVER. */
static u32 elect(const struct judge *judge, u32 cut)
{
	u32 tick, elected = NEVER;
	int votes = 0;

	for (tick = 0; tick <= cut; tick++) {
		votes += judge->votes[tick];
		if (votes == USER_SECTORS)
			elected = tick;
	}
	return elected;
}

static bool is_recent(struct judge *judge, u32 cut, u32 instant)
{
	const u64 *ns = judge->recording->tick_ns;
	double lag = (double)(ns[cut] - ns[rc_min(instant + 1, cut)]) / NS_PER_S;

	if (lag > judge->worst_lag)
		judge->worst_lag = lag;
	if (lag > MAX_LAG_SECONDS)
		printf("cut at %u: the state is too old: that of %u, %.1f s earlier\n", cut,
		       instant, lag);
	return lag <= MAX_LAG_SECONDS;
}

bool judge_image(struct judge *judge, u32 cut, const u8 *image)
{
	struct sector oldest = {}, newest = { .content = CONTENT_ZEROES };
	u32 number, instant, bound = NEVER;

	memset(judge->votes, 0, (cut + 2) * sizeof(int));
	for (number = 0; number < USER_SECTORS; number++) {
		struct sector sector = read_sector(judge, cut, image, number);
		u32 until;

		if (!is_durable(judge, cut, &sector))
			return false;
		until = vote(judge, cut, &sector);
		if (until < bound) {
			bound = until;
			oldest = sector;
		}
		if (sector.content > newest.content)
			newest = sector;
	}
	if (!judge->recording->setup.keeps_order)
		return true;
	instant = elect(judge, cut);
	if (instant != NEVER)
		return is_recent(judge, cut, instant);

	printf("cut at %u: the state is that of no one instant: ", cut);
	print_content(judge, &oldest);
	printf(", gone by %u, and ", bound);
	print_content(judge, &newest);
	putchar('\n');
	return false;
}

bool judge_refusal(const struct judge *judge, u32 cut, enum rc_format_error error)
{
	const struct recording *recording = judge->recording;
	u32 i;
	/* Once the cache has honoured a request without its log, the drain is over. */
	bool draining = recording->setup.may_tear && cut >= recording->log_failed;

	for (i = 0; i < recording->nr_events && draining; i++)
		draining = judge->promised[i] > cut || recording->events[i].source != SOURCE_USER;
	if (error == RC_FORMAT_ORIGIN_TORN && draining)
		return true;
	printf("cut at %u: recovery refused: %s\n", cut, rc_format_strerror(error));
	return false;
}
