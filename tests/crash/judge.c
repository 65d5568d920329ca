// SPDX-License-Identifier: GPL-2.0
/*
 * A request's contents may show from its beginning, until a request that began after
 * its end has settled. So what a sector holds allows certain spans of ticks. The three
 * promises differ only in when a request counts as settled:
 *
 *   Reads: once it has ended. The read must meet a span.
 *   Durability: once an honoured FLUSH or FUA covers it. The cut must lie in a span.
 *   Order: once any FLUSH or FUA covers it, as on a bare disk. Some one tick, not long
 *   before the cut, must lie in a span of every sector.
 *
 * A request that failed may show, but never settles. A discard leaves what the
 * origin's do, or whatever a power cut could have left while it was under way. With forget_discarded,
 * one in ordered mode may leave anything that the sector has held.
 */
#include "judge.h"

/* Sectors that are checked as one while their contents stay the same. */
#define GROUP_SECTORS 64U

enum rule {
	RULE_READS,
	RULE_ORDER,
	RULE_DURABILITY,
	NR_RULES
};

struct span {
	u32 content, from, until;
};

struct group {
	u32 contents[GROUP_SECTORS];
	u32 from, until; /* what the spans of those have in common */
};

struct judge {
	const struct recording *recording;
	bool keeps_order, keeps_pace;
	u32 *settled[NR_RULES]; /* for each event */
	u32 initial[USER_SECTORS];
	u32 start[USER_SECTORS + 1]; /* of each sector's part of @history */
	u32 *history; /* the events that changed it, oldest first */
	u32 *troubles, nr_troubles;
	/* The last span found for each sector, which the next question is likely to fit. */
	struct span spans[NR_RULES][USER_SECTORS];
	struct group groups[NR_RULES][USER_SECTORS / GROUP_SECTORS];
	u64 worst_lag_ns;
};

static bool is_change(const struct event *event)
{
	return event->source == SOURCE_USER && event->kind < EVENT_FLUSH;
}

static void index_history(struct judge *judge)
{
	const struct recording *recording = judge->recording;
	u32 i, s;

	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		for (s = 0; is_change(event) && s < event->sectors; s++)
			judge->start[event->sector + s]++;
	}
	for (s = 1; s <= USER_SECTORS; s++)
		judge->start[s] += judge->start[s - 1];

	judge->history = must_alloc(judge->start[USER_SECTORS], sizeof(u32));
	for (i = recording->nr_events; i--;) {
		const struct event *event = &recording->events[i];

		for (s = 0; is_change(event) && s < event->sectors; s++)
			judge->history[--judge->start[event->sector + s]] = i;
	}
}

struct judge *judge_new(const struct recording *recording, const u32 *initial, bool order_only)
{
	struct judge *judge = must_alloc(1, sizeof(*judge));
	u32 i;

	judge->recording = recording;
	judge->keeps_pace = order_only || recording->setup.placement != LOG_NONE;
	judge->keeps_order = judge->keeps_pace || recording->always_strict;
	if (initial)
		memcpy(judge->initial, initial, sizeof(judge->initial));
	judge->settled[RULE_READS] = must_alloc(recording->nr_events, sizeof(u32));
	judge->settled[RULE_ORDER] = recording_durability(recording, SOURCE_USER, false);
	judge->settled[RULE_DURABILITY] = recording_durability(recording, SOURCE_USER, true);
	judge->troubles = must_alloc(recording->nr_events, sizeof(u32));
	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		judge->settled[RULE_READS][i] = event->failed ? NEVER : event->end;
		if (order_only)
			judge->settled[RULE_DURABILITY][i] = NEVER;
		if (event->kind == EVENT_TROUBLE)
			judge->troubles[judge->nr_troubles++] = i;
	}
	index_history(judge);
	return judge;
}

void judge_free(struct judge *judge)
{
	int rule;

	for (rule = 0; rule < NR_RULES; rule++)
		free(judge->settled[rule]);
	free(judge->history);
	free(judge->troubles);
	free(judge);
}

u64 judge_worst_lag_ns(const struct judge *judge)
{
	return judge->worst_lag_ns;
}

/* When the first of @sector's requests from @next on, of those that began after @end, settled. */
static u32 replaced_at(const struct judge *judge, enum rule rule, u32 sector, u32 next, u32 end)
{
	u32 soonest = NEVER;

	for (; next < judge->start[sector + 1]; next++) {
		u32 index = judge->history[next], begin = judge->recording->events[index].begin;

		if (begin >= soonest)
			break;
		if (begin > end)
			soonest = rc_min(soonest, judge->settled[rule][index]);
	}
	return soonest;
}

static bool leaves(const struct judge *judge, u32 index, u32 sector, u32 content, u32 on_disk_until)
{
	const struct event *event = &judge->recording->events[index];

	if (event->kind == EVENT_WRITE)
		return recording_contents(judge->recording, index)[sector - event->sector] ==
		       content;
	if (event->kind == EVENT_ZERO)
		return content == CONTENT_ZEROES;
	if (judge->recording->setup.forgets && !event->honoured && on_disk_until)
		return true;
	return content == judge->recording->setup.discarded || event->begin < on_disk_until;
}

/* The last span that begins by @tick. It ends at 0 if there is none. */
static struct span find_span(const struct judge *judge, enum rule rule, u32 sector, u32 content,
			     u32 tick)
{
	enum rule disk_rule = rule == RULE_READS ? RULE_ORDER : rule;
	struct span span = { .content = content };
	u32 i = judge->start[sector], on_disk_until = 0, discard_end = 0;

	if (content == judge->initial[sector]) {
		span.until = replaced_at(judge, rule, sector, i, 0);
		on_disk_until = replaced_at(judge, disk_rule, sector, i, 0);
	}
	for (; i < judge->start[sector + 1] && span.until != NEVER; i++) {
		const struct event *event = &judge->recording->events[judge->history[i]];
		u32 end = rc_max(event->end, discard_end);

		if (event->begin > tick)
			break;
		if (event->kind == EVENT_DISCARD)
			discard_end = end;
		if (!leaves(judge, judge->history[i], sector, content, on_disk_until))
			continue;
		if (event->begin > span.until)
			span.from = event->begin;
		span.until = rc_max(span.until, replaced_at(judge, rule, sector, i + 1, end));
		on_disk_until = rc_max(on_disk_until,
				       replaced_at(judge, disk_rule, sector, i + 1, end));
	}
	return span;
}

/* One more than the last tick, up to @tick, at which @sector may hold @content; or 0. */
static inline u32 allowed_until(struct judge *judge, enum rule rule, u32 sector, u32 content,
				u32 tick)
{
	struct span *span = &judge->spans[rule][sector];

	if (span->content != content || tick < span->from || tick >= span->until)
		*span = find_span(judge, rule, sector, content, tick);
	return rc_min(span->until, tick + 1);
}

/* The first sector whose contents do not allow @tick; or USER_SECTORS. */
static u32 find_objector(struct judge *judge, enum rule rule, const u32 *image, u32 tick)
{
	struct group *group = judge->groups[rule];
	u32 first, sector;

	for (first = 0; first < USER_SECTORS; first += GROUP_SECTORS, group++) {
		u32 from = 0, until = NEVER;

		if (tick >= group->from && tick < group->until &&
		    !memcmp(group->contents, image + first, sizeof(group->contents)))
			continue;
		for (sector = first; sector < first + GROUP_SECTORS; sector++) {
			if (allowed_until(judge, rule, sector, image[sector], tick) <= tick)
				return sector;
			from = rc_max(from, judge->spans[rule][sector].from);
			until = rc_min(until, judge->spans[rule][sector].until);
		}
		memcpy(group->contents, image + first, sizeof(group->contents));
		group->from = from;
		group->until = until;
	}
	return USER_SECTORS;
}

static void print_history(const struct judge *judge, u32 sector, u32 tick)
{
	static const char *const kinds[] = { "write", "discard", "zeroes" };
	const u32 shown = 6;
	u32 i, end = judge->start[sector + 1];

	while (end > judge->start[sector] &&
	       judge->recording->events[judge->history[end - 1]].begin > tick)
		end--;
	for (i = rc_max(judge->start[sector], rc_excess(end, shown)); i < end; i++) {
		u32 index = judge->history[i];
		const struct event *event = &judge->recording->events[index];

		printf("  %s", kinds[event->kind]);
		if (event->kind == EVENT_WRITE)
			printf(" %u", content_write(*recording_contents(judge->recording, index)));
		printf(" of %u+%u, ticks %u to %d%s, flushed at %d, promised at %d\n",
		       event->sector, event->sectors, event->begin, event->end,
		       event->failed ? ", failed" : "", judge->settled[RULE_ORDER][index],
		       judge->settled[RULE_DURABILITY][index]);
	}
}

static bool convict(const struct judge *judge, u32 tick, const char *fault, u32 sector, u32 content)
{
	printf("at tick %u: %s: sector %u holds %s\n", tick, fault, sector,
	       content_name(content).text);
	print_history(judge, sector, tick);
	return false;
}

/* The first trouble of @disk that meets these ticks. */
static const struct event *find_trouble(const struct judge *judge, enum source disk, u32 from,
					u32 to)
{
	u32 i;

	for (i = 0; i < judge->nr_troubles; i++) {
		const struct event *trouble = &judge->recording->events[judge->troubles[i]];

		if (trouble->source == disk && trouble->begin <= to && trouble->end >= from)
			return trouble;
	}
	return NULL;
}

static bool judge_request(struct judge *judge, u32 index)
{
	const struct event *event = &judge->recording->events[index];
	const u32 *contents = recording_contents(judge->recording, index);
	u32 i;

	if (event->failed && !find_trouble(judge, SOURCE_ORIGIN, event->begin, event->end)) {
		printf("at tick %u: a request of kind %u failed, though the origin was sound\n",
		       event->end, event->kind);
		return false;
	}
	for (i = 0; event->kind == EVENT_READ && !event->failed && i < event->sectors; i++) {
		if (allowed_until(judge, RULE_READS, event->sector + i, contents[i], event->end) <=
		    event->begin)
			return convict(judge, event->end, "a read missed the last write",
				       event->sector + i, contents[i]);
	}
	return true;
}

bool judge_requests(struct judge *judge)
{
	u32 i;

	for (i = 0; i < judge->recording->nr_events; i++) {
		const struct event *event = &judge->recording->events[i];

		if (event->source == SOURCE_USER && event->end != NEVER && !judge_request(judge, i))
			return false;
	}
	return true;
}

/* The longest time, from @instant to @cut, for which no disk was in trouble. */
static u64 lag_ns(const struct judge *judge, u32 instant, u32 cut)
{
	const u64 *ns = judge->recording->tick_ns;
	u32 i, from = instant + 1;
	u64 longest = 0;

	for (i = 0; i < judge->nr_troubles && from < cut; i++) {
		const struct event *trouble = &judge->recording->events[judge->troubles[i]];

		longest = rc_max(longest, rc_excess(ns[rc_min(trouble->begin, cut)], ns[from]));
		from = rc_max(from, trouble->end);
	}
	return from < cut ? rc_max(longest, ns[cut] - ns[from]) : longest;
}

static bool is_recent(struct judge *judge, u32 instant, u32 cut)
{
	u64 lag = lag_ns(judge, instant, cut);

	judge->worst_lag_ns = rc_max(judge->worst_lag_ns, lag);
	if (lag > judge->recording->max_lag_ns)
		printf("at tick %u: the state is too old: that of tick %u, %.1f s earlier\n", cut,
		       instant, (double)lag / NS_PER_S);
	return lag <= judge->recording->max_lag_ns;
}

/* Go back in time until every sector agrees. */
static bool is_in_order(struct judge *judge, u32 cut, const u32 *image)
{
	u32 instant = cut, sector, oldest = 0;

	while ((sector = find_objector(judge, RULE_ORDER, image, instant)) < USER_SECTORS) {
		u32 until = allowed_until(judge, RULE_ORDER, sector, image[sector], instant);

		if (!until) {
			convict(judge, cut, "the state is that of no one instant", oldest,
				image[oldest]);
			return convict(judge, cut, "and yet", sector, image[sector]);
		}
		instant = until - 1;
		oldest = sector;
	}
	return !judge->keeps_pace || is_recent(judge, instant, cut);
}

static bool is_durable(struct judge *judge, u32 cut, const u32 *image)
{
	u32 sector = find_objector(judge, RULE_DURABILITY, image, cut);
	bool possible;

	if (sector == USER_SECTORS)
		return true;
	possible = allowed_until(judge, RULE_DURABILITY, sector, image[sector], cut);
	return convict(judge, cut, possible ? "a durable write was lost" : "impossible contents",
		       sector, image[sector]);
}

bool judge_image(struct judge *judge, u32 cut, const u32 *image)
{
	return is_durable(judge, cut, image) &&
	       (!judge->keeps_order || is_in_order(judge, cut, image));
}

static bool may_tear(const struct judge *judge, u32 cut)
{
	u32 i;

	for (i = 0; i < judge->nr_troubles; i++) {
		const struct event *trouble = &judge->recording->events[judge->troubles[i]];

		if (!trouble->honoured && trouble->begin <= cut && cut < trouble->end)
			return true;
	}
	return false;
}

/* What was committed goes home first, so without its log a torn origin lacks only the last. */
bool judge_torn(struct judge *judge, u32 cut, const u32 *image)
{
	u32 sector, oldest = cut;

	if (!may_tear(judge, cut)) {
		printf("at tick %u: the origin is torn, though no ordered cache had lost its log\n",
		       cut);
		return false;
	}
	if (find_trouble(judge, SOURCE_ORIGIN, cut, cut))
		return true;
	for (sector = 0; sector < USER_SECTORS; sector++)
		oldest = rc_min(oldest,
				allowed_until(judge, RULE_ORDER, sector, image[sector], cut) - 1);
	if (is_durable(judge, cut, image) && is_recent(judge, oldest, cut))
		return true;
	puts("so the origin was torn before the committed blocks were home");
	return false;
}
