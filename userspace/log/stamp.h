/* SPDX-License-Identifier: GPL-2.0 */
/* Finding, reading and writing the stamp, the locator and the log's header. Nothing is printed. */
#ifndef RAMCACHECTL_STAMP_H
#define RAMCACHECTL_STAMP_H

#include "format/format.h"
#include "log/volume.h"

/* The stamp of an origin that was formatted with a size of @sectors. */
enum rc_format_error stamp_read(const struct volume *origin, u64 sectors, struct rc_stamp *stamp);
/* By the locator, or else near the end of the origin or of its filesystem. Quick. */
enum rc_format_error stamp_find(const struct volume *origin, struct rc_stamp *stamp);
/* Reads the origin backwards until it meets a stamp: all of it, if there is none. */
enum rc_format_error stamp_search(const struct volume *origin, struct rc_stamp *stamp);

enum rc_format_error locator_read(const struct volume *origin, u64 *sectors);
enum rc_format_error header_read(const struct volume *log, u64 block, struct rc_header *header);

/* Where the header stands, on the origin or on the log's own device. */
static inline u64 header_block(const struct rc_stamp *stamp)
{
	return stamp->internal ? rc_stamp_block(stamp->sectors) + 1 : 0;
}

/* Each flushes what it wrote, and returns 0, or -1 with errno set. */
int stamp_write(const struct volume *origin, const struct rc_stamp *stamp);
int locator_write(const struct volume *origin, const struct rc_stamp *stamp);
int header_write(const struct volume *log, const struct rc_stamp *stamp);

#endif
