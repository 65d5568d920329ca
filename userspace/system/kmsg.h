/* SPDX-License-Identifier: GPL-2.0 */
/* Reads what device-mapper writes to the kernel's log during one operation. */
#ifndef RAMCACHECTL_KMSG_H
#define RAMCACHECTL_KMSG_H

#include <stdbool.h>
#include <stddef.h>

/* A descriptor at the end of the log, or -1. */
int kmsg_open(void);
/* The last error since then, which sums up the others. False, with @out untouched, if none. */
bool kmsg_read_errors(int log, char *out, size_t size);

#endif
