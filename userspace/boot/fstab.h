/* SPDX-License-Identifier: GPL-2.0 */
/* The first field of /etc/fstab, its source. Sources are given and compared without quotes. */
#ifndef RAMCACHECTL_FSTAB_H
#define RAMCACHECTL_FSTAB_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct fstab_use {
	char source[PATH_MAX]; /* empty if no line means the device */
	bool netdev;
	bool ambiguous; /* other lines spell it otherwise */
};

struct fstab_use fstab_find(dev_t dev);
bool fstab_has_source(const char *source);
/* Changes every line with @old, and no other byte. Prints why it failed. */
int fstab_replace_source(const char *old, const char *source);

#endif
