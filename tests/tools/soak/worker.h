/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SOAK_WORKER_H
#define SOAK_WORKER_H

#include <stdatomic.h>

#include "model.h"

enum op {
	OP_READ,
	OP_STREAM,
	OP_WRITE,
	OP_APPEND,
	OP_FUA,
	OP_FLUSH,
	OP_DISCARD,
	OP_ZERO,
	NR_OPS
};

/* Shared by the workers of one run. */
struct job {
	struct model *model;
	int fd;
	uint64_t offset; /* of the tested area, in sectors */
	uint64_t sectors;
	uint32_t alignment; /* the device's logical block, in sectors */
	uint32_t seed;
	unsigned int ops; /* a bit for each enum op in use */
	bool allow_errors;

	atomic_bool stop;
	atomic_bool failed;
	atomic_uint workers;
	atomic_ulong requests;
	atomic_ulong errors;
};

/* Returns the enum op called @name, or -1. */
int op_by_name(const char *name);

/* A thread's body: random requests until @job is stopped. */
void *worker_run(void *job);

/* Reads the whole area once. */
void worker_check_all(struct job *job);

#endif
