/* SPDX-License-Identifier: GPL-2.0 */
/*
 * With every feature at work in every run, those that must meet for a bug to show
 * seldom do, and some keep others from happening at all. So most seeds have a focus:
 * a few kinds of request, of fault and of operator's deed, and much more of those.
 */
#ifndef CRASH_SIM_FOCUS_H
#define CRASH_SIM_FOCUS_H

#include "crash/workload.h"

enum fault {
	FAULT_NONE,
	FAULT_REFUSING, /* all but reads fail */
	FAULT_BAD_RANGE,
	FAULT_FLAKY, /* some requests fail */
	FAULT_FLUSH, /* flushes fail, and drop what the write cache holds */
	FAULT_SILENT, /* requests wait until the fault is over */
	/* Of the origin only: one kind of request fails. */
	FAULT_DATA, /* writes to the user's sectors */
	FAULT_STAMP,
	FAULT_ERASING, /* discards and write-zeroes */
	/* Of the log only. */
	FAULT_LATE, /* a write of a record fails, and lands later all the same */
	NR_FAULTS
};

enum deed {
	DEED_DURABILITY,
	DEED_WRITE_THROUGH,
	DEED_LIMITS,
	DEED_POLICY,
	DEED_RECLAIM,
	DEED_DRAIN,
	DEED_SUSPEND,
	DEED_RELOAD,
	DEED_GROW,
	DEED_SLEEP,
	DEED_STRIP_FLUSHES,
	NR_DEEDS
};

/* The arrays are weights. */
struct focus {
	const char *name;
	const struct mix *mix;
	u16 placements[NR_PLACEMENTS];
	u16 faults[NR_DISKS][NR_FAULTS]; /* that of FAULT_NONE is for a life without any */
	u16 deeds[NR_DEEDS];
	u32 lax_percent; /* of the lives, those that begin ordered or unsafe */
	u32 starved_percent; /* of the lives, those in which allocations fail */
	u32 fault_steps, deed_steps; /* the most between two */
	bool write_cache; /* the origin is sure to have one */
	bool roomy; /* dirty blocks stay long */
	bool nobarrier; /* writes of metadata stand for FLUSHes, so ordered must stay in force */
};

const struct focus *focus_of_seed(u64 seed);
/* What a seed with @focus works with: mostly that. It lasts until the next call. */
const struct focus *focus_draw(const struct focus *focus, u64 *random);
/* Exits if there is none. */
const struct focus *focus_named(const char *name);

#endif
