/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Giving a volume a cache for good, and taking it away. Every step looks at what
 * is there, so both can be repeated; and their order leaves a machine that boots,
 * with all its data, wherever they are cut short.
 *
 *	plan_survey(&plan, "/srv/build", &settings, NULL);
 *	enable_set_up(&plan);
 *	entry_start(&plan.entry);	on, and cache_detach(plan.volume.mapped) off, at will
 *	disable_entry(&plan.entry);
 *
 * Call mapper_open() first. Functions that return int print why they failed.
 */
#ifndef RAMCACHECTL_ENABLE_H
#define RAMCACHECTL_ENABLE_H

#include <stdio.h>

#include "boot/entry.h"
#include "boot/fstab.h"
#include "manage/lvm.h"

/* Follows a logical volume's name in that of its log volume. */
#define LOG_SUFFIX "_ramcache"
#define SPEC_SIZE (2 * MAPPER_NAME_SIZE + 64)

/* The entry points into the plan, which therefore cannot be copied. */
struct plan {
	struct tab_entry entry; /* .attach tells a logical volume from a disk */
	bool listed; /* ramcachetab has it already */
	dev_t dev; /* 0 for a listed volume that is not active */
	struct lvm_name volume; /* if it is a logical one */
	const char *why_no_log; /* for a root filesystem that cannot have one */

	/* If there is a log. */
	uint64_t log_bytes; /* 0 if it is formatted already */
	bool makes_log; /* as a logical volume */
	const char *log_place; /* the physical volume for that, or NULL */

	/* Private. */
	struct tab tab;
	struct fstab_use fstab;
	char name[MAPPER_NAME_SIZE], origin[SPEC_SIZE], log[SPEC_SIZE], size[32];
};

/*
 * Changes nothing. What @wanted leaves open is chosen; its log is a device or "none".
 * @size is the cache's as it was typed, or NULL. Call plan_free() either way.
 */
int plan_survey(struct plan *plan, const char *typed, const struct settings *wanted,
		const char *size);
void plan_describe(const struct plan *plan, FILE *out);
void plan_free(struct plan *plan);

/* For a logical volume: everything but starting the cache. */
int enable_set_up(const struct plan *plan);
/* For a logical volume or a disk: takes the cache out, and undoes all of 'enable'. */
int disable_entry(const struct tab_entry *entry);

/* Between the files of this folder. */
int plan_log(struct plan *plan, const char *typed);
bool plan_name_log(const struct lvm_name *volume, struct lvm_name *log);

#endif
