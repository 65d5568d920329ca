/* SPDX-License-Identifier: GPL-2.0 */
/* Finding, reading and writing the stamp, the locator and the log's header. */
#ifndef RAMCACHECTL_STAMP_H
#define RAMCACHECTL_STAMP_H

#include "log/pairings.h"
#include "log/volume.h"

/* The stamp of an origin that was formatted with a size of @sectors. */
enum rc_format_error stamp_read(const struct volume *origin, u64 sectors, struct rc_stamp *stamp);
/* As the module does, and then near the origin's end. Quick. */
enum rc_format_error stamp_find(const struct volume *origin, struct rc_stamp *stamp);
/* The same under a table of @user_sectors, whose own sectors are left alone. */
enum rc_format_error stamp_find_beyond(const struct volume *origin, u64 user_sectors,
				       struct rc_stamp *stamp);
/* Reads the origin backwards until it meets a stamp, or the end of its contents. */
enum rc_format_error stamp_search(const struct volume *origin, struct rc_stamp *stamp);

/* What the record of pairings should say of this origin. */
struct pairing stamp_pairing(const struct volume *origin, const struct rc_stamp *stamp);

struct rc_contents contents_read(const struct volume *origin);
enum rc_format_error locator_read(const struct volume *origin, u64 *sectors);
enum rc_format_error header_read(const struct volume *log, u64 block, struct rc_header *header);

/* Where the header stands, on the origin or on the log's own device. */
static inline u64 header_block(const struct rc_stamp *stamp)
{
	return stamp->internal ? rc_stamp_block(stamp->sectors) + 1 : 0;
}

/* Each flushes what it wrote, and returns 0, or -1 with errno set. */
int stamp_write(const struct volume *origin, const struct rc_stamp *stamp);
int stamp_erase(const struct volume *origin, const struct rc_stamp *stamp); /* and its record */
int locator_write(const struct volume *origin, const struct rc_stamp *stamp);
int header_write(const struct volume *log, const struct rc_stamp *stamp);

#endif
