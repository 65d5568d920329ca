/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In a shared volume group, lvmlockd gives a host a lease on each volume that it
 * activates. Another host would not see what a cache holds, nor the cache what
 * that host wrote, so the lease must be exclusive.
 */
#ifndef RAMCACHECTL_LEASE_H
#define RAMCACHECTL_LEASE_H

#include <sys/types.h>

/* Fails, saying why, if @dev is or stands on a shared group's volume without that lease. */
int lease_check(dev_t dev);

#endif
