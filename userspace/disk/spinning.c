// SPDX-License-Identifier: GPL-2.0
/*
 * Disks of 7200 rpm. An arm serves the queue nearest first, and pays for a
 * seek, the wait for the first sector to come round, and the transfer. An array
 * stripes over several arms, and a request is done when all its parts are.
 *
 * A write cache takes writes at the speed of the bus. The arm empties it when
 * no request wants the arm, or the oldest is waiting for room. As on SATA, a
 * flush holds back everything that comes after it.
 */
#include <math.h>
#include <stddef.h>

#include "service.h"

#define REVOLUTION_S (60.0 / 7200)
#define FULL_STROKE_S 0.0145
/* The firmware does not let requests near the arm starve another for longer. */
#define LONGEST_WAIT_NS 500000000ULL
#define CHUNK_BYTES (256ULL << 10)

#define BUS_ACCESS_S 100e-6
#define BUS_BYTES_PER_S 500e6
/* Adjacent writes join in the cache up to this, which bounds a read's wait for the arm. */
#define LONGEST_EXTENT (2ULL << 20)

/* How many of the array's bytes before @offset lie under arm number @arm. */
static uint64_t offset_on_arm(const struct disk *disk, unsigned int arm, uint64_t offset)
{
	uint64_t stripe, within, first = arm * CHUNK_BYTES;

	if (disk->model.arms == 1)
		return offset;
	stripe = disk->model.arms * CHUNK_BYTES;
	within = offset % stripe > first ? offset % stripe - first : 0;
	return offset / stripe * CHUNK_BYTES + (within < CHUNK_BYTES ? within : CHUNK_BYTES);
}

static struct disk_extent part_on_arm(const struct disk *disk, unsigned int arm,
				      const struct disk_request *request)
{
	uint64_t start = offset_on_arm(disk, arm, request->offset);
	uint64_t end = offset_on_arm(disk, arm, request->offset + request->bytes);

	return (struct disk_extent){ start, end - start };
}

static uint64_t gap(const struct disk_arm *arm, uint64_t offset)
{
	return offset > arm->position ? offset - arm->position : arm->position - offset;
}

static double positioning_s(const struct disk *disk, const struct disk_arm *arm, uint64_t offset)
{
	const struct disk_model *model = &disk->model;
	double distance = (double)offset - (double)arm->position;
	double idle_s = (double)(disk->now_ns - arm->free_ns) / 1e9 / model->slowness;
	double stroke = fmin(fabs(distance) * model->arms / (double)model->bytes, 1);
	double track = model->bytes_per_s * REVOLUTION_S, seek_s = 0, turns;

	if (fabs(distance) >= track)
		seek_s = model->access_s + FULL_STROKE_S * sqrt(stroke);
	turns = distance / track - (idle_s + seek_s) / REVOLUTION_S;
	return seek_s + (turns - floor(turns)) * REVOLUTION_S;
}

/* The disk's buffer bridges a pause in a stream, unless the data is due @on_platter. */
static void move_arm(struct disk *disk, struct disk_arm *arm, struct disk_extent extent,
		     bool on_platter)
{
	double seconds = (double)extent.bytes / disk->model.bytes_per_s;

	if (on_platter || extent.offset != arm->position)
		seconds += positioning_s(disk, arm, extent.offset);
	arm->position = extent.offset + extent.bytes;
	arm->free_ns = disk->now_ns + later(to_ns(disk, seconds), 1);
	keep_busy(disk, arm->free_ns);
}

static void start(struct disk *disk, struct disk_request **link, uint64_t done_ns)
{
	struct disk_request *request = *link;

	*link = request->next;
	complete_at(disk, request, done_ns);
}

/* Whether the disk may look at @request, which has @ahead others waiting before it. */
static bool in_view(const struct disk *disk, const struct disk_request *request, unsigned int ahead)
{
	return request && request->op != DISK_FLUSH && ahead < disk->model.queue_depth;
}

static struct disk_request **choose_request(struct disk *disk, unsigned int arm)
{
	struct disk_request **link = &disk->waiting, **best = NULL;
	uint64_t least = UINT64_MAX;

	for (unsigned int i = 0; in_view(disk, *link, i); i++, link = &(*link)->next) {
		uint64_t distance;

		if (!((*link)->arms & 1U << arm))
			continue;
		if (!best && disk->now_ns - (*link)->arrived_ns >= LONGEST_WAIT_NS)
			return link;
		distance = gap(&disk->arms[arm], offset_on_arm(disk, arm, (*link)->offset));
		if (distance < least) {
			least = distance;
			best = link;
		}
	}
	return best;
}

static void serve_request(struct disk *disk, unsigned int arm, struct disk_request **link)
{
	struct disk_request *request = *link;

	move_arm(disk, &disk->arms[arm], part_on_arm(disk, arm, request),
		 request->op == DISK_WRITE_FUA);
	request->done_ns = later(request->done_ns, disk->arms[arm].free_ns);
	request->arms &= ~(1U << arm);
	if (!request->arms)
		start(disk, link, request->done_ns);
}

static bool is_cacheable(const struct disk *disk, const struct disk_request *request)
{
	return request->op == DISK_WRITE && request->bytes <= disk->model.cache_bytes;
}

/* Returns false if there is no room. */
static bool add_to_cache(struct disk *disk, const struct disk_request *write)
{
	struct disk_extent *extent = disk->cached, *end = extent + disk->nr_cached;

	if (disk->cached_bytes + write->bytes > disk->model.cache_bytes)
		return false;
	for (; extent < end; extent++) {
		if (write->offset >= extent->offset &&
		    write->offset + write->bytes <= extent->offset + extent->bytes)
			return true;
		if (write->offset == extent->offset + extent->bytes &&
		    extent->bytes + write->bytes <= LONGEST_EXTENT)
			break;
	}
	if (extent == disk->cached + DISK_CACHE_EXTENTS)
		return false;
	if (extent == end)
		disk->cached[disk->nr_cached++] = (struct disk_extent){ .offset = write->offset };
	extent->bytes += write->bytes;
	disk->cached_bytes += write->bytes;
	return true;
}

static void fill_cache(struct disk *disk)
{
	struct disk_request **link = &disk->waiting;

	while (*link && (*link)->op == DISK_FLUSH && !disk->nr_cached &&
	       disk->arms->free_ns <= disk->now_ns)
		start(disk, link, disk->now_ns + to_ns(disk, BUS_ACCESS_S));

	for (unsigned int ahead = 0; in_view(disk, *link, ahead);) {
		if (!is_cacheable(disk, *link)) {
			link = &(*link)->next;
			ahead++;
			continue;
		}
		if (!add_to_cache(disk, *link))
			return;
		disk->bus_free_ns = later(disk->bus_free_ns, disk->now_ns) +
				    to_ns(disk, (double)(*link)->bytes / BUS_BYTES_PER_S);
		start(disk, link, disk->bus_free_ns + to_ns(disk, BUS_ACCESS_S));
	}
}

static void write_from_cache(struct disk *disk)
{
	struct disk_extent *best = disk->cached;

	for (unsigned int i = 1; i < disk->nr_cached; i++)
		if (gap(disk->arms, disk->cached[i].offset) < gap(disk->arms, best->offset))
			best = &disk->cached[i];
	move_arm(disk, disk->arms, *best, true);
	disk->cached_bytes -= best->bytes;
	*best = disk->cached[--disk->nr_cached];
}

static void run_arm(struct disk *disk, unsigned int arm)
{
	struct disk_request **link = choose_request(disk, arm);

	if (link && !is_cacheable(disk, disk->waiting))
		serve_request(disk, arm, link);
	else if (disk->nr_cached)
		write_from_cache(disk);
}

void spinning_run(struct disk *disk)
{
	if (disk->model.cache_bytes)
		fill_cache(disk);
	for (unsigned int arm = 0; arm < disk->model.arms; arm++)
		if (disk->arms[arm].free_ns <= disk->now_ns)
			run_arm(disk, arm);
	/* The arm may have made room. */
	if (disk->model.cache_bytes)
		fill_cache(disk);
}

void spinning_submit(struct disk *disk, struct disk_request *request)
{
	struct disk_request **tail = &disk->waiting;

	request->next = NULL;
	request->done_ns = 0;
	request->arms = 0;
	if (request->op != DISK_FLUSH && !is_cacheable(disk, request))
		for (unsigned int arm = 0; arm < disk->model.arms; arm++)
			if (part_on_arm(disk, arm, request).bytes)
				request->arms |= 1U << arm;
	while (*tail)
		tail = &(*tail)->next;
	*tail = request;
	spinning_run(disk);
}

uint64_t spinning_next_ns(const struct disk *disk)
{
	uint64_t next_ns = DISK_NEVER;

	if (!disk->waiting && !disk->nr_cached)
		return DISK_NEVER;
	for (unsigned int arm = 0; arm < disk->model.arms; arm++)
		if (disk->arms[arm].free_ns > disk->now_ns && disk->arms[arm].free_ns < next_ns)
			next_ns = disk->arms[arm].free_ns;
	return next_ns;
}
