/* SPDX-License-Identifier: GPL-2.0 */
/* The module on a booted host machine: set up as an operator would, and read through its status. */
#ifndef RAMCACHECTL_SIM_CACHE_H
#define RAMCACHECTL_SIM_CACHE_H

#include "queue.h"
#include "replay.h"

struct sim_cache {
	struct host_device *device;
	struct queue log_device;
	bool logged;

	struct budget *budget;
	uint64_t memory_at_start, memory_taken;

	uint64_t writing_bytes; /* in whole blocks, of the writes under way */
	uint64_t at_risk_bound; /* no more than this can be at risk now */
	uint64_t at_risk_peak;
};

/* Enlarges @origin to make room for a log. Returns false after printing why. */
bool sim_cache_create(struct sim_cache *cache, struct queue *origin,
		      const struct sim_machine *machine, const struct sim_settings *settings,
		      struct budget *budget);
/* Call it when the machine has stopped, even if creating failed. */
void sim_cache_free(struct sim_cache *cache);

void sim_cache_submit(struct sim_cache *cache, struct host_io *io);
/* For the request's done() to call. */
void sim_cache_note_done(struct sim_cache *cache, const struct host_io *io);
/* Keeps track of peaks and memory. Returns false, after printing why, if the budget refuses. */
bool sim_cache_watch(struct sim_cache *cache);

bool sim_cache_is_clean(struct sim_cache *cache);
/* Drains, and fills in what the module has counted. Returns false after printing why. */
bool sim_cache_finish(struct sim_cache *cache, struct sim_result *result);

#endif
