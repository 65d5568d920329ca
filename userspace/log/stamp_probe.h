/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A quick look at a device or image: is it a formatted origin, or a log? These
 * work on a device that is in use, and print nothing about it.
 */
#ifndef RAMCACHECTL_STAMP_PROBE_H
#define RAMCACHECTL_STAMP_PROBE_H

#include "log/pairings.h"

#define STAMP_UUID_TEXT_SIZE PAIRING_UUID_SIZE

struct stamp_probe {
	/* If none of these four holds, the device is plain, or cannot be read. */
	bool found;
	bool unusable; /* it has a stamp, but a damaged or newer one, or one that is covered */
	bool lost; /* the record says that it has a log, and no stamp is found */
	bool member; /* it shows the stamp of an array that it belongs to */

	struct pairing pairing; /* if found or lost */
	bool internal; /* if found */
	bool remade; /* if lost: its contents now reach over the stamp's place */
};

/* Returns NULL, with or without a stamp, or a phrase for why @path or its stamp is unreadable. */
const char *stamp_probe(const char *path, struct stamp_probe *probe);
/* The same for an origin whose first @user_sectors are known to be its user's. */
const char *stamp_probe_beyond(const char *path, uint64_t user_sectors, struct stamp_probe *probe);

/* Does @path begin with a log's header of its own? If so, fills in its pairing @uuid. */
bool log_probe(const char *path, char uuid[STAMP_UUID_TEXT_SIZE]);

#endif
