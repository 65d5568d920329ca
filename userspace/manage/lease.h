/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In a shared volume group, lvmlockd gives a host a lease on each volume that it
 * activates. Another host would not see what a cache holds, nor the cache what
 * that host wrote, so the lease must be exclusive.
 *
 * 'lvchange -asy' makes it shared, and the cache is not told. But that command passes
 * over a volume with the activation-skip flag, so a cache pins the lease with the flag.
 */
#ifndef RAMCACHECTL_LEASE_H
#define RAMCACHECTL_LEASE_H

#include <sys/types.h>

/* Fails, saying why, if @dev is or stands on a shared group's volume without that lease. */
int lease_check(dev_t dev);

/* These run LVM's commands, so they must not be called under lvm_lock(). */

/* Pins each exclusive lease that @dev needs. Call it before the last lease_check(). */
int lease_pin(dev_t dev);
/* Undoes that, except for a volume on which a cache still stands. A failure is only a warning. */
void lease_unpin(dev_t dev);

#endif
