/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What each sector of a disk may hold while requests overlap and fail.
 * Every call is thread-safe.
 */
#ifndef SOAK_MODEL_H
#define SOAK_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#define SECTOR_BYTES 512

struct model;

struct range {
	uint64_t first;
	uint32_t count;
};

enum change_kind {
	CHANGE_WRITE,
	CHANGE_ZERO,
	CHANGE_DISCARD
};

struct change {
	enum change_kind kind;
	struct range range;
	uint32_t version; /* set by model_begin_change() */
};

/* What a read notes about one sector before it starts. */
struct sector_view {
	uint32_t floor;
	uint32_t changed;
};

/* A new file describes a disk of zeroes. Exits on failure. */
struct model *model_open(const char *path, uint64_t sectors);

void model_begin_change(struct model *model, struct change *change);
void model_fill(const struct change *change, void *data);
void model_end_change(struct model *model, const struct change *change, bool succeeded);

void model_begin_read(struct model *model, struct range range, struct sector_view *views);

/* Returns false, having said why, if the disk may not hold @data. */
bool model_check_read(struct model *model, struct range range, const struct sector_view *views,
		      const void *data);

#endif
