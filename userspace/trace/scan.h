/* SPDX-License-Identifier: GPL-2.0 */
/* The pieces of a line that the kernel or blkparse printed. */
#ifndef RAMCACHECTL_TRACE_SCAN_H
#define RAMCACHECTL_TRACE_SCAN_H

#include "event.h"

#define SCAN_BLANKS " \t"

/* Each skips blanks, and moves @text past what it takes. */
bool scan_number(const char **text, uint64_t *number);
bool scan_mark(const char **text, char mark);
/* "8,16", which it packs as the kernel does. */
bool scan_device(const char **text, uint64_t *number);
/* "12.000345", in nanoseconds; TRACE_UNKNOWN if that does not fit. */
bool scan_seconds(const char **text, uint64_t *ns);
/* A run of letters. Returns its length. */
size_t scan_word(const char **text, const char **word);
/*
 * What follows the sector of an event of @event->kind: "+ 8", or "/ 2056" for a
 * split, or "+ 8 <- (8,17" for a remap. Elsewhere the length may be absent.
 */
bool scan_extent(const char **text, struct trace_event *event);

#endif
