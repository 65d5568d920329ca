// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>
#include <stdio.h>
#include <sys/mman.h>

#include "recording.h"

/* Only address space: the arrays never move, and cost memory as they fill. */
#define MAX_EVENTS (1U << 20)
#define MAX_PAYLOAD (1ULL << 30)
#define SECTOR_WORDS (RC_SECTOR_SIZE / sizeof(u64))

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

size_t disk_size(const struct setup *setup, enum source disk)
{
	size_t blocks = USER_SECTORS / RC_BLOCK_SECTORS;

	if (disk == SOURCE_LOG)
		return setup->placement == LOG_EXTERNAL ? setup->log_blocks * RC_BLOCK_SIZE : 0;
	if (setup->placement != LOG_NONE)
		blocks += 2;
	if (setup->placement == LOG_INTERNAL)
		blocks += setup->log_blocks;
	return blocks * RC_BLOCK_SIZE;
}

static void *reserve(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		err(EXIT_TROUBLE, "mmap");
	return memory;
}

struct recording *recording_new(const struct setup *setup)
{
	struct recording *recording = must_alloc(1, sizeof(*recording));

	recording->setup = *setup;
	recording->log_failed = NEVER;
	recording->tick_ns = reserve(2 * sizeof(u64) * MAX_EVENTS);
	recording->events = reserve(sizeof(struct event) * MAX_EVENTS);
	recording->payload = reserve(MAX_PAYLOAD);
	recording->tick_ns[recording->nr_ticks++] = now_ns();
	return recording;
}

void recording_free(struct recording *recording)
{
	munmap(recording->tick_ns, 2 * sizeof(u64) * MAX_EVENTS);
	munmap(recording->events, sizeof(struct event) * MAX_EVENTS);
	munmap(recording->payload, MAX_PAYLOAD);
	free(recording);
}

static void transfer(FILE *file, void *data, size_t size, bool save)
{
	if ((save ? fwrite(data, 1, size, file) : fread(data, 1, size, file)) != size)
		errx(EXIT_TROUBLE, "cannot %s the whole recording", save ? "write" : "read");
}

static void transfer_all(struct recording *recording, const char *path, bool save)
{
	FILE *file = fopen(path, save ? "we" : "re");

	if (!file)
		err(EXIT_TROUBLE, "%s", path);
	transfer(file, recording, offsetof(struct recording, tick_ns), save);
	if (recording->nr_events >= MAX_EVENTS || recording->nr_ticks > 2 * MAX_EVENTS ||
	    recording->first_cut >= recording->nr_ticks || recording->payload_size > MAX_PAYLOAD)
		errx(EXIT_TROUBLE, "%s is not a recording", path);
	transfer(file, recording->tick_ns, recording->nr_ticks * sizeof(u64), save);
	transfer(file, recording->events, recording->nr_events * sizeof(struct event), save);
	transfer(file, recording->payload, recording->payload_size, save);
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
	struct recording *recording = recording_new(&(struct setup){});

	transfer_all(recording, path, false);
	return recording;
}

static u32 tick(struct recording *recording)
{
	recording->tick_ns[recording->nr_ticks] = now_ns();
	return recording->nr_ticks++;
}

u32 recording_begin(struct recording *recording, const struct event *event, const void *data)
{
	size_t size = data ? event->sectors * RC_SECTOR_SIZE : 0;
	struct event *kept;

	pthread_mutex_lock(&lock);
	if (recording->nr_events + 1 >= MAX_EVENTS || recording->payload_size + size > MAX_PAYLOAD)
		errx(EXIT_TROUBLE, "the recording is full");
	kept = &recording->events[recording->nr_events++];
	*kept = *event;
	kept->begin = tick(recording);
	kept->end = NEVER;
	kept->data = recording->payload_size;
	recording->payload_size += size;
	pthread_mutex_unlock(&lock);

	if (data)
		memcpy(recording->payload + kept->data, data, size);
	return kept - recording->events;
}

void recording_end(struct recording *recording, u32 index)
{
	pthread_mutex_lock(&lock);
	recording->events[index].end = tick(recording);
	pthread_mutex_unlock(&lock);
}

u32 recording_now(const struct recording *recording)
{
	u32 now;

	pthread_mutex_lock(&lock);
	now = recording->nr_ticks - 1;
	pthread_mutex_unlock(&lock);
	return now;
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

		if (event->source == source && event->kind == EVENT_FLUSH &&
		    (event->honoured || !only_honoured))
			flushed[event->begin] = event->end;
	}
	for (i = recording->nr_ticks - 1; i > 0; i--)
		flushed[i - 1] = rc_min(flushed[i - 1], flushed[i]);

	for (i = 0; i < recording->nr_events; i++) {
		const struct event *event = &recording->events[i];

		if (event->end == NEVER || (event->fua && (event->honoured || !only_honoured)))
			durable[i] = event->end;
		else
			durable[i] = flushed[event->end];
	}
	free(flushed);
	return durable;
}

static u64 content_word(u64 first, unsigned int i)
{
	return first * (2 * i + 1);
}

void content_fill(void *buffer, u32 index, u32 sector)
{
	u64 *words = buffer;
	unsigned int i;

	for (i = 0; i < SECTOR_WORDS; i++)
		words[i] = content_word((u64)(index + 1) << 32 | sector, i);
}

int content_identify(const void *buffer, u32 sector)
{
	const u64 *words = buffer;
	u64 first = words[0], differs = 0;
	unsigned int i;

	for (i = 0; i < SECTOR_WORDS; i++)
		differs |= words[i] ^ content_word(first, i);
	if (!differs && !first)
		return CONTENT_ZEROES;
	if (differs || (u32)first != sector || !(first >> 32) || first >> 32 > MAX_EVENTS)
		return CONTENT_GARBAGE;
	return (int)(first >> 32) - 1;
}
