/* SPDX-License-Identifier: GPL-2.0 */
/* Replay without the module. */
#ifndef RAMCACHECTL_RECOVER_H
#define RAMCACHECTL_RECOVER_H

#include "portable.h"

struct pair;

/* The options of "ramcachectl recover". All false is what the module does. */
struct recover_request {
	bool dry_run;
	bool abandon;
	bool salvage;
	bool ignore_damage, ignore_changed, ignore_torn;
};

/*
 * Needs the origin, the log and the stamp of @pair, and the rest zeroed. Prints
 * the outcome, and returns 0 if the origin is clean, or else CLI_EXIT_FAILURE.
 */
int pair_recover(struct pair *pair, const struct recover_request *request);
/* The same as the module would do it, for devices that are not open. @log may be "internal". */
int recover_devices(const char *origin, const char *log, u64 sectors);

#endif
