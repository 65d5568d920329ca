/* SPDX-License-Identifier: GPL-2.0 */
/* What a block device stands on, through any layers of dm, md and partitions. */
#ifndef RAMCACHECTL_STACK_H
#define RAMCACHECTL_STACK_H

#include <stdbool.h>
#include <sys/types.h>

/* Also if it is @other. */
bool stack_stands_on(dev_t dev, dev_t other);
bool stack_shares_disk(dev_t dev, dev_t other);
/* Does any of it lie on dm-crypt? */
bool stack_is_encrypted(dev_t dev);
/* Is it a device that pvmove is copying, or does it stand on one? */
bool stack_is_moving(dev_t dev);
unsigned int stack_sector_size(dev_t dev);

#endif
