// SPDX-License-Identifier: GPL-2.0
/*
 * The table of models, the passing of time, and the disks without moving parts.
 * Those serve requests in order of arrival, several at a time, over one bus.
 */
#include <string.h>

#include "service.h"

#define COMMON .slowness = 1, .bytes = 1000000000000ULL
#define SPINDLE COMMON, .access_s = 800e-6, .bytes_per_s = 160e6

const struct disk_model disk_models[] = {
	{ .name = "hdd", SPINDLE, .queue_depth = 32, .arms = 1 },
	{ .name = "hdd-cache", SPINDLE, .queue_depth = 32, .arms = 1, .cache_bytes = 32 << 20 },
	{ .name = "array", SPINDLE, .queue_depth = 128, .arms = DISK_MAX_ARMS },
	{ .name = "cloud",
	  COMMON,
	  .queue_depth = 32,
	  .channels = 32,
	  .access_s = 1e-3,
	  .bytes_per_s = 125 << 20,
	  .requests_per_s = 3000 },
	{ .name = "ssd",
	  COMMON,
	  .queue_depth = 32,
	  .channels = 8,
	  .access_s = 100e-6,
	  .bytes_per_s = 500e6,
	  .flush_s = 1e-3 },
	{ .name = "nvme",
	  COMMON,
	  .queue_depth = 32,
	  .channels = 32,
	  .access_s = 40e-6,
	  .bytes_per_s = 2500e6,
	  .flush_s = 100e-6 },
	{},
};

const struct disk_model *disk_model_named(const char *name)
{
	for (const struct disk_model *model = disk_models; model->name; model++)
		if (!strcmp(model->name, name))
			return model;
	return NULL;
}

void disk_init(struct disk *disk, const struct disk_model *model)
{
	*disk = (struct disk){ .model = *model };
}

static uint64_t *soonest_channel(struct disk *disk)
{
	uint64_t *best = disk->channel_free_ns;

	for (unsigned int i = 1; i < disk->model.channels && disk->now_ns < *best; i++)
		if (disk->channel_free_ns[i] < *best)
			best = &disk->channel_free_ns[i];
	return best;
}

static uint64_t transfer(struct disk *disk, const struct disk_request *request, uint64_t start_ns)
{
	const struct disk_model *model = &disk->model;

	if (model->requests_per_s > 0) {
		start_ns = later(start_ns, disk->next_start_ns);
		disk->next_start_ns = start_ns + to_ns(disk, 1 / model->requests_per_s);
	}
	disk->bus_free_ns = later(start_ns + to_ns(disk, model->access_s), disk->bus_free_ns) +
			    to_ns(disk, (double)request->bytes / model->bytes_per_s);
	return disk->bus_free_ns;
}

static void solid_submit(struct disk *disk, struct disk_request *request)
{
	uint64_t *free_ns = soonest_channel(disk);

	*free_ns = later(*free_ns, disk->now_ns);
	if (request->op != DISK_FLUSH)
		*free_ns = transfer(disk, request, *free_ns);
	if (request->op == DISK_FLUSH || request->op == DISK_WRITE_FUA)
		*free_ns += to_ns(disk, disk->model.flush_s);
	complete_at(disk, request, *free_ns);
}

/* A caller that comes late does not hold the disk up. */
static void advance(struct disk *disk, uint64_t now_ns)
{
	uint64_t next_ns;

	while ((next_ns = spinning_next_ns(disk)) <= now_ns) {
		disk->now_ns = next_ns;
		spinning_run(disk);
	}
	disk->now_ns = now_ns;
}

void disk_submit(struct disk *disk, struct disk_request *request, uint64_t now_ns)
{
	advance(disk, now_ns);
	request->arrived_ns = now_ns;
	if (request->op == DISK_FLUSH && !disk_has_write_cache(&disk->model))
		complete_at(disk, request, now_ns);
	else if (disk->model.arms)
		spinning_submit(disk, request);
	else
		solid_submit(disk, request);
}

struct disk_request *disk_complete(struct disk *disk, uint64_t now_ns)
{
	struct disk_request *request;

	advance(disk, now_ns);
	request = disk->started;
	if (!request || request->done_ns > now_ns)
		return NULL;
	disk->started = request->next;
	return request;
}

uint64_t disk_next_ns(const struct disk *disk)
{
	uint64_t next_ns = spinning_next_ns(disk);

	return disk->started && disk->started->done_ns < next_ns ? disk->started->done_ns : next_ns;
}
