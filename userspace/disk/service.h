/* SPDX-License-Identifier: GPL-2.0 */
/* What the kinds of disk share. Only this folder includes it. */
#ifndef RAMCACHECTL_DISK_SERVICE_H
#define RAMCACHECTL_DISK_SERVICE_H

#include "model.h"

static inline uint64_t later(uint64_t a_ns, uint64_t b_ns)
{
	return a_ns > b_ns ? a_ns : b_ns;
}

static inline uint64_t to_ns(const struct disk *disk, double seconds)
{
	return (uint64_t)(seconds * disk->model.slowness * 1e9);
}

static inline void keep_busy(struct disk *disk, uint64_t until_ns)
{
	if (until_ns <= disk->busy_until_ns)
		return;
	disk->busy_ns += until_ns - later(disk->now_ns, disk->busy_until_ns);
	disk->busy_until_ns = until_ns;
}

/* @request, which is on no list, leaves the disk at @done_ns. */
static inline void complete_at(struct disk *disk, struct disk_request *request, uint64_t done_ns)
{
	struct disk_request **link = &disk->started;

	request->done_ns = done_ns + disk->model.round_trip_ns;
	while (*link && (*link)->done_ns <= request->done_ns)
		link = &(*link)->next;
	request->next = *link;
	*link = request;
	keep_busy(disk, done_ns);
}

void spinning_submit(struct disk *disk, struct disk_request *request);
/* Starts whatever can start at the disk's present time. */
void spinning_run(struct disk *disk);
/* When spinning_run() may next find something to start. */
uint64_t spinning_next_ns(const struct disk *disk);

#endif
