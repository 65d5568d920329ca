/* SPDX-License-Identifier: GPL-2.0 */
/* One run of a workload, through the module or on the bare disk. */
#ifndef RAMCACHECTL_SIM_REPLAY_H
#define RAMCACHECTL_SIM_REPLAY_H

#include "disk/model.h"
#include "format/format.h"
#include "workload.h"

/* Safest first, and among the logs, the one that needs least. */
enum sim_durability {
	SIM_STRICT,
	SIM_ORDERED,
	SIM_UNSAFE,
};

enum sim_log {
	SIM_NO_LOG,
	SIM_INTERNAL_LOG,
	SIM_DEVICE_LOG,
};

/* As in a table line, and ending with NULL. */
extern const char *const sim_durability_names[];
extern const char *const sim_log_names[];

#define SIM_AUTO_AGE UINT32_MAX
#define SIM_DEFAULT_DIRTY_PERCENT 25
/* The sizes that "format" takes. */
#define SIM_SMALLEST_LOG ((RC_MIN_RING_BLOCKS + 1) * RC_BLOCK_SIZE)
#define SIM_LARGEST_LOG (RC_MAX_RING_BLOCKS * RC_BLOCK_SIZE)

/* The module's other settings keep their defaults. */
struct sim_settings {
	uint64_t cache_bytes; /* 0 for the bare disk */
	uint32_t max_age_s;
	enum sim_durability durability;
	enum sim_log log;
};

/* What stays the same from run to run. */
struct sim_machine {
	struct disk_model origin;
	struct disk_model log_device;
	uint64_t log_bytes; /* 0: as large as the cache, if a log can be */
	unsigned int dirty_percent;
};

static inline uint64_t sim_log_bytes(const struct sim_machine *machine,
				     const struct sim_settings *settings)
{
	return machine->log_bytes ?: rc_min(settings->cache_bytes, SIM_LARGEST_LOG);
}

/* The percentile that is called quick. */
#define SIM_QUICK_PERCENT 10

/* A mean of nothing is NAN. */
struct sim_result {
	double read_mean_ms, read_p99_ms, write_mean_ms, flush_mean_ms;
	double median_ns[TRACE_NR_OPS], quick_ns[TRACE_NR_OPS];
	double elapsed_s; /* until the last request completes */
	double wait_s; /* with a read, a synchronous write or a flush in flight */
	double occupied_s; /* with any request in flight */
	double busy_s; /* of the origin, the last drain included */
	uint64_t read_hits, read_misses; /* as the module's status counts them */
	uint64_t origin_read_bytes;
	uint64_t origin_write_bytes; /* the last drain included, and an internal log not */
	uint64_t logged_bytes;
	uint64_t dirty_peak_bytes, at_risk_peak_bytes;
};

/* Returns 0, or CLI_EXIT_FAILURE after printing why. On the bare disk it cannot fail. */
int sim_replay(const struct workload *workload, const struct sim_machine *machine,
	       const struct sim_settings *settings, struct sim_result *result);

#endif
