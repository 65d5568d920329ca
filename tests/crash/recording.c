// SPDX-License-Identifier: GPL-2.0
#include "recording.h"

struct recording *recording_new(const struct setup *setup, uint64_t (*clock)(void))
{
	struct recording *recording = must_alloc(1, sizeof(*recording));

	recording->setup = *setup;
	recording->clock = clock;
	recording->payload = make_room(NULL, &recording->payload_room, 1, sizeof(u32));
	if (clock)
		recording_tick(recording);
	return recording;
}

void recording_free(struct recording *recording)
{
	free(recording->tick_ns);
	free(recording->events);
	free(recording->payload);
	free(recording);
}

static void grow(struct recording *recording)
{
	recording->tick_ns = make_room(recording->tick_ns, &recording->tick_room,
				       recording->nr_ticks, sizeof(u64));
	recording->events = make_room(recording->events, &recording->event_room,
				      recording->nr_events, sizeof(struct event));
	recording->payload = make_room(recording->payload, &recording->payload_room,
				       recording->payload_size, sizeof(u32));
}

static void transfer_all(struct recording *recording, const char *path, bool save)
{
	FILE *file = fopen(path, save ? "we" : "re");

	if (!file)
		err(EXIT_TROUBLE, "%s", path);
	transfer(file, recording, offsetof(struct recording, tick_ns), save);
	if (recording->first_cut >= recording->nr_ticks)
		errx(EXIT_TROUBLE, "%s is not a recording", path);
	grow(recording);
	transfer(file, recording->tick_ns, recording->nr_ticks * sizeof(u64), save);
	transfer(file, recording->events, recording->nr_events * sizeof(struct event), save);
	transfer(file, recording->payload, recording->payload_size * sizeof(u32), save);
	content_transfer(file, save);
	if (fclose(file))
		err(EXIT_TROUBLE, "%s", path);
}

void recording_save(const struct recording *recording, const char *path)
{
	struct recording copy = *recording;

	transfer_all(&copy, path, true);
}

struct recording *recording_load(const char *path)
{
	struct recording *recording = recording_new(&(struct setup){}, NULL);

	transfer_all(recording, path, false);
	return recording;
}

u32 recording_tick(struct recording *recording)
{
	u32 tick = recording->nr_ticks++;

	grow(recording);
	recording->tick_ns[tick] = recording->clock();
	return tick;
}

u32 recording_begin(struct recording *recording, struct event event)
{
	u32 index = recording->nr_events++;

	event.data = recording->payload_size;
	if (event.kind == EVENT_WRITE || event.kind == EVENT_READ)
		recording->payload_size += event.sectors;
	event.begin = recording_tick(recording);
	event.end = NEVER;
	event.dropped = NEVER;
	recording->events[index] = event;
	return index;
}

void recording_end(struct recording *recording, u32 index, bool failed)
{
	u32 tick = recording_tick(recording);

	recording->events[index].end = tick;
	recording->events[index].failed = failed;
}

u32 recording_begin_disk(struct recording *recording, struct event event, u64 address, u64 sectors)
{
	const struct setup *setup = &recording->setup;
	u64 granule = rc_max(setup->discard_granule, 1), end = address + sectors;

	if (event.kind == EVENT_DISCARD) {
		address = rc_min((address + granule - 1) / granule * granule, end);
		end = rc_max(end / granule * granule, address);
	}
	event.sector = setup_place(setup, event.source, address);
	event.sectors = setup_place(setup, event.source, end) - event.sector;
	if (event.kind == EVENT_WRITE && event.sectors != sectors)
		errx(EXIT_FAILURE, "a write at sector %llu, where no user has written",
		     (unsigned long long)address);
	return recording_begin(recording, event);
}

void recording_apply(const struct recording *recording, u32 index, u32 first, u32 count,
		     struct images *images)
{
	const struct event *event = &recording->events[index];
	u32 i;

	images_store(images, event->source, event->sector + first, count,
		     event->kind == EVENT_WRITE ? recording_contents(recording, index) + first :
						  NULL);
	for (i = 0; event->kind == EVENT_DISCARD && i < count; i++)
		images->disk[event->source][event->sector + first + i] = recording->setup.discarded;
}

void recording_complete(struct recording *recording, u32 index, struct images *images)
{
	recording_apply(recording, index, 0, recording->events[index].sectors, images);
	recording_end(recording, index, false);
}

u32 *recording_durability(const struct recording *recording, enum source source, bool only_honoured)
{
	/* The earliest end of a flush that begins at a given tick or later. */
	u32 *flushed = must_alloc(recording->nr_ticks, sizeof(u32));
	u32 *durable = must_alloc(recording->nr_events, sizeof(u32));
	u32 i;

	memset(flushed, 0xff, recording->nr_ticks * sizeof(u32));
	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		if (event->source == source && event->kind == EVENT_FLUSH && !event->failed &&
		    (event->honoured || !only_honoured))
			flushed[event->begin] = event->end;
	}
	for (i = recording->nr_ticks - 1; i > 0; i--)
		flushed[i - 1] = rc_min(flushed[i - 1], flushed[i]);

	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		if (event->end == NEVER || event->failed || event->dropped != NEVER)
			durable[i] = NEVER;
		else if (event->fua && (event->honoured || !only_honoured))
			durable[i] = event->end;
		else
			durable[i] = flushed[event->end];
	}
	free(flushed);
	return durable;
}

u32 recording_count_bypassed(const struct recording *recording)
{
	enum {
		LOGGED = 1,
		WRITTEN = 2
	};
	u8 *fates = must_alloc(content_write(INT32_MAX) + 1, 1);
	u32 i, s, count = 0;

	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];
		bool to_log = event->source == SOURCE_LOG || event->sector >= USER_SECTORS;

		if (event->source == SOURCE_USER || event->kind != EVENT_WRITE)
			continue;
		for (s = 0; s < event->sectors; s++)
			fates[content_write(recording_contents(recording, i)[s])] |=
				to_log ? LOGGED : WRITTEN;
	}
	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		count += event->source == SOURCE_USER && event->kind == EVENT_WRITE &&
			 fates[content_write(*recording_contents(recording, i))] == WRITTEN;
	}
	free(fates);
	return count;
}
