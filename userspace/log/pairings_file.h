/* SPDX-License-Identifier: GPL-2.0 */
/* Reading and writing the record of pairings, for pairings.c. */
#ifndef RAMCACHECTL_PAIRINGS_FILE_H
#define RAMCACHECTL_PAIRINGS_FILE_H

#include "log/pairings.h"

struct pairings {
	struct pairing *list;
	size_t count;
	char *unparsed; /* the faulty lines, which are kept for whoever mends them */
};

/* Warns of what it cannot read. */
void pairings_load(struct pairings *all);
void pairings_release(struct pairings *all);
void pairings_append(struct pairings *all, const struct pairing *pairing);
/* Up to RC_MAX_KNOWN_SIZES, each one once, and the latest first. */
unsigned int pairings_list_sizes(const struct pairings *all, struct rc_known_size *sizes);

/* Returns whether it changed anything. */
typedef bool (*pairings_edit_fn)(struct pairings *all, const struct pairing *pairing);

/* Loads, edits and saves under a lock. Returns 0, or CLI_EXIT_FAILURE after a warning. */
int pairings_update(pairings_edit_fn edit, const struct pairing *pairing, bool *changed);

#endif
