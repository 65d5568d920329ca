/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This machine's record of its formatted origins. It finds a stamp that the
 * origin has outgrown, and tells a stamp that is lost from one that never was.
 */
#ifndef RAMCACHECTL_PAIRINGS_H
#define RAMCACHECTL_PAIRINGS_H

#include <sys/types.h>

#include "format/search.h"

#define PAIRINGS_PATH "/etc/ramcache/pairings"
#define PAIRING_UUID_SIZE 37
#define PAIRING_WORD_SIZE 256

struct pairing {
	char uuid[PAIRING_UUID_SIZE];
	struct rc_known_size size;
	/* These may be empty. */
	char device[PAIRING_WORD_SIZE]; /* from pairing_identify() */
	char cache[PAIRING_WORD_SIZE]; /* the entry of ramcachetab that starts it */
};

/* Sets the name that @dev keeps across boots and growth, or none if it has no such name. */
void pairing_identify(struct pairing *pairing, dev_t dev);

/*
 * Fills in up to RC_MAX_KNOWN_SIZES @sizes, and returns how many. With a @key, it
 * leaves out the origins that are recorded as other devices than that one's.
 */
unsigned int pairings_sizes(const struct pairing *key, struct rc_known_size *sizes);
/* Is there a record with the device or the cache of @key? If so, @key becomes that. */
bool pairings_find(struct pairing *key);

/* These also tell the module. They return 0, or CLI_EXIT_FAILURE after a warning. */

/* Replaces what was recorded of the same device. */
int pairings_add(const struct pairing *pairing);
/* Records only the UUID and the size, if they are new, of a stamp that may be anybody's. */
int pairings_note(const struct pairing *pairing);
/* Removes the record of this origin, but not those of its copies on other devices. */
int pairings_remove(const struct pairing *pairing);
/* Removes every record with @uuid. It is an error if there is none. */
int pairings_forget(const char *uuid);

#endif
