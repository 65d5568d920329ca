// SPDX-License-Identifier: GPL-2.0
/*
 * Two jobs that fsync without pause fall out of step: each arrives just after the other's
 * round has begun, and so waits for two rounds. A short wait for those that the last round
 * has released puts them into one.
 */

#include "sync/sync.h"

/* If they do not come back, the wait costs the others this part of a round. */
#define WAIT_FRACTION 4U
#define MAX_WAIT_US 2000U

void rc_gather_init(struct rc_gather *gather)
{
	init_waitqueue_head(&gather->wait);
}

static bool is_complete(struct rc_gather *gather)
{
	return READ_ONCE(gather->arrived) >= READ_ONCE(gather->expected);
}

void rc_gather_arrive(struct rc_gather *gather)
{
	WRITE_ONCE(gather->arrived, gather->arrived + 1);
	if (gather->arrived == gather->expected)
		wake_up(&gather->wait);
}

void rc_gather_begin(struct rc_gather *gather)
{
	gather->served = gather->arrived;
	gather->began_us = rc_now_us();
	WRITE_ONCE(gather->arrived, 0);
}

void rc_gather_end(struct rc_gather *gather)
{
	u64 now_us = rc_now_us();

	WRITE_ONCE(gather->expected, gather->served + gather->arrived);
	gather->until_us = now_us +
			   rc_min(div_u64(now_us - gather->began_us, WAIT_FRACTION), MAX_WAIT_US);
}

void rc_gather_wait(struct rc_gather *gather)
{
	u64 left_us = rc_excess(gather->until_us, rc_now_us());

	if (left_us && READ_ONCE(gather->arrived))
		wait_event_hrtimeout(gather->wait, is_complete(gather),
				     ns_to_ktime(left_us * NSEC_PER_USEC));
}
