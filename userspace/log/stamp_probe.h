/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A quick look at a device or image: is it a formatted origin, or a log? These
 * read a few blocks, work on a device that is in use, and print nothing.
 */
#ifndef RAMCACHECTL_STAMP_PROBE_H
#define RAMCACHECTL_STAMP_PROBE_H

#include <stdbool.h>
#include <stdint.h>

#define STAMP_UUID_TEXT_SIZE 37

struct stamp_probe {
	bool found; /* if not, the rest is zero */
	uint64_t sectors; /* the formatted size, which is the table's length */
	bool internal;
	bool clean; /* never while a cache is using the log */
	char uuid[STAMP_UUID_TEXT_SIZE]; /* pairs origin and log */
};

/*
 * Returns NULL, with or without a stamp found, or a phrase that says why @path
 * or its stamp cannot be read. An origin that has grown since it was formatted
 * has lost its locator, and its stamp is found only near the end of the device
 * or of its filesystem.
 */
const char *stamp_probe(const char *path, struct stamp_probe *probe);

/* Does @path begin with a log's header? If so, fills in its pairing @uuid. */
bool log_probe(const char *path, char uuid[STAMP_UUID_TEXT_SIZE]);

#endif
