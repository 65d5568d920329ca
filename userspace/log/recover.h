/* SPDX-License-Identifier: GPL-2.0 */
/* Replay without the module. */
#ifndef RAMCACHECTL_RECOVER_H
#define RAMCACHECTL_RECOVER_H

#include "log/pair.h"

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

#endif
