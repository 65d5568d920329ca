/* SPDX-License-Identifier: GPL-2.0 */
/*
 * After a power cut an ordered cache is as it was some seconds earlier, and any
 * other device is not. So whatever spans the two can come back inconsistent.
 */
#ifndef RAMCACHECTL_SPANNING_H
#define RAMCACHECTL_SPANNING_H

#include "cache.h"

/* Warns of each md or dm device, and each btrfs, that joins @cache with something else. */
void warn_if_spanned(const struct cache *cache);

#endif
