/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_SUMMARY_H
#define RAMCACHECTL_SUMMARY_H

#include "cache/cache.h"

/* A cache's status in sentences, as "status" and "top" show it. */
void print_summary(const struct cache *cache);

#endif
