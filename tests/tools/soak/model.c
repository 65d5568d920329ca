// SPDX-License-Identifier: GPL-2.0
/*
 * A clock ticks whenever a change starts or ends, and a change's version is
 * the tick of its start. Written sectors name their position and version.
 *
 * A change is dead once another has started after its end and succeeded. So
 * each sector keeps a floor, the latest start of a successful change, and a
 * read may return any change that had not ended below the floor as it stood
 * when the read began. A failed change does not raise the floor: it may have
 * landed or not. A discard allows zeroes and anything the sector ever held.
 *
 * Either of two overlapping writes may win, but the first read after them
 * settles which, and later reads must agree.
 */
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "model.h"

#define SECTOR_WORDS (SECTOR_BYTES / sizeof(uint64_t))
#define MAX_TICKS (1U << 28) /* the file is sparse */
#define ZEROES 0U /* the version of a sector of zeroes */
#define GARBAGE UINT32_MAX
#define IN_FLIGHT UINT32_MAX

struct sector {
	uint32_t floor;
	uint32_t changed; /* the last tick at which a change started or ended */
	uint32_t zeroed; /* the last end of a zeroing */
	uint32_t discarded; /* the last end of a discard, or 0 */
	uint32_t failed; /* the last end of a failed change, or 0 */
	uint32_t settled; /* the version that won, if is_settled */
	uint8_t in_flight[CHANGE_DISCARD + 1];
	bool is_settled;
};

struct model {
	uint64_t nr_sectors;
	uint32_t clock;
	uint32_t ended[MAX_TICKS]; /* by version */
	struct sector sectors[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

struct model *model_open(const char *path, uint64_t sectors)
{
	size_t size = sizeof(struct model) + sectors * sizeof(struct sector);
	int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	struct model *model;

	if (fd < 0 || posix_fallocate(fd, (off_t)size - 1, 1))
		err(2, "%s", path);
	model = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (model == MAP_FAILED)
		err(2, "%s", path);
	close(fd);

	if (!model->nr_sectors)
		model->nr_sectors = sectors;
	if (model->nr_sectors != sectors)
		errx(2, "%s describes %" PRIu64 " sectors, not %" PRIu64, path, model->nr_sectors,
		     sectors);
	return model;
}

static uint32_t tick(struct model *model)
{
	if (++model->clock == MAX_TICKS)
		errx(2, "the model is full");
	return model->clock;
}

static uint64_t word_of(uint64_t position, uint32_t version, unsigned int index)
{
	if (version == ZEROES)
		return 0;
	return (position << 32 | version) * (2 * index + 1);
}

static uint32_t version_of(uint64_t position, const uint64_t *words)
{
	uint32_t version = (uint32_t)words[0];

	for (unsigned int i = 0; i < SECTOR_WORDS; i++)
		if (words[i] != word_of(position, version, i))
			return GARBAGE;
	return version;
}

void model_fill(const struct change *change, void *data)
{
	uint64_t *words = data;

	for (uint32_t n = 0; n < change->range.count; n++)
		for (unsigned int i = 0; i < SECTOR_WORDS; i++)
			*words++ = word_of(change->range.first + n, change->version, i);
}

void model_begin_change(struct model *model, struct change *change)
{
	struct sector *sector = &model->sectors[change->range.first];

	pthread_mutex_lock(&lock);
	change->version = tick(model);
	model->ended[change->version] = IN_FLIGHT;
	for (uint32_t n = 0; n < change->range.count; n++, sector++) {
		sector->in_flight[change->kind]++;
		sector->changed = change->version;
		sector->is_settled = false;
	}
	pthread_mutex_unlock(&lock);
}

void model_end_change(struct model *model, const struct change *change, bool succeeded)
{
	struct sector *sector = &model->sectors[change->range.first];
	uint32_t now;

	pthread_mutex_lock(&lock);
	now = tick(model);
	model->ended[change->version] = now;
	for (uint32_t n = 0; n < change->range.count; n++, sector++) {
		sector->in_flight[change->kind]--;
		sector->changed = now;
		if (change->kind == CHANGE_ZERO)
			sector->zeroed = now;
		if (change->kind == CHANGE_DISCARD)
			sector->discarded = now;
		if (!succeeded)
			sector->failed = now;
		else if (change->version > sector->floor)
			sector->floor = change->version;
	}
	pthread_mutex_unlock(&lock);
}

void model_begin_read(struct model *model, struct range range, struct sector_view *views)
{
	const struct sector *sector = &model->sectors[range.first];

	pthread_mutex_lock(&lock);
	for (uint32_t n = 0; n < range.count; n++, sector++)
		views[n] = (struct sector_view){ sector->floor, sector->changed };
	pthread_mutex_unlock(&lock);
}

static bool is_stable(const struct sector *sector, const struct sector_view *view)
{
	return sector->changed == view->changed && !sector->in_flight[CHANGE_WRITE] &&
	       !sector->in_flight[CHANGE_ZERO] && sector->failed <= view->floor;
}

/* Returns what is wrong with reading @version, or NULL. */
static const char *judge(const struct model *model, struct sector *sector,
			 const struct sector_view *view, uint32_t version)
{
	if (version > model->clock)
		return "foreign or torn data";
	if (sector->in_flight[CHANGE_DISCARD] || sector->discarded > view->floor)
		return NULL;

	if (version != ZEROES && model->ended[version] < view->floor)
		return "stale data";
	if (version == ZEROES && !sector->in_flight[CHANGE_ZERO] && sector->zeroed < view->floor)
		return "stale zeroes";

	if (!is_stable(sector, view))
		return NULL;
	if (sector->is_settled && sector->settled != version)
		return "data that changed without a write";
	sector->settled = version;
	sector->is_settled = true;
	return NULL;
}

static void report(const struct model *model, uint64_t position, const struct sector_view *view,
		   const uint64_t *words, const char *fault)
{
	const struct sector *sector = &model->sectors[position];

	warnx("sector %" PRIu64 " holds %s: it claims sector %" PRIu64 ", version %" PRIu32,
	      position, fault, words[0] >> 32, (uint32_t)words[0]);
	warnx("clock %u, floor %u, changed %u, zeroed %u, discarded %u, failed %u, settled %u",
	      model->clock, view->floor, sector->changed, sector->zeroed, sector->discarded,
	      sector->failed, sector->settled);
}

bool model_check_read(struct model *model, struct range range, const struct sector_view *views,
		      const void *data)
{
	const uint64_t *words = data;
	uint32_t wrong = 0;

	pthread_mutex_lock(&lock);
	for (uint32_t n = 0; n < range.count; n++, words += SECTOR_WORDS) {
		uint64_t position = range.first + n;
		const char *fault = judge(model, &model->sectors[position], &views[n],
					  version_of(position, words));

		if (fault && !wrong++)
			report(model, position, &views[n], words, fault);
	}
	pthread_mutex_unlock(&lock);

	if (wrong)
		warnx("%u wrong in a read of %u sectors at %" PRIu64, wrong, range.count,
		      range.first);
	return !wrong;
}
