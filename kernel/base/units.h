/* SPDX-License-Identifier: GPL-2.0 */
/* The clocks, and sectors as blocks. */
#ifndef RC_UNITS_H
#define RC_UNITS_H

#include <linux/jiffies.h>
#include <linux/ktime.h>

#include "portable.h"

static inline u64 rc_now_ms(void)
{
	return jiffies64_to_msecs(get_jiffies_64());
}

static inline u64 rc_now_us(void)
{
	return ktime_to_us(ktime_get());
}

static inline u64 rc_block_of(sector_t sector)
{
	return sector / RC_BLOCK_SECTORS;
}

static inline sector_t rc_sector_of(u64 nr)
{
	return nr * RC_BLOCK_SECTORS;
}

/* The first block that lies wholly at or after @sector. */
static inline u64 rc_block_after(sector_t sector)
{
	return rc_block_of(sector + RC_BLOCK_SECTORS - 1);
}

/* The sectors of block @nr that lie in [@start, @end). */
static inline u8 rc_sector_mask(u64 nr, sector_t start, sector_t end)
{
	unsigned int from = rc_min(rc_excess(start, rc_sector_of(nr)), RC_BLOCK_SECTORS);
	unsigned int to = rc_min(rc_excess(end, rc_sector_of(nr)), RC_BLOCK_SECTORS);

	return ((1U << to) - 1) & ~((1U << from) - 1);
}

#endif
