// SPDX-License-Identifier: GPL-2.0
/*
 * dm sends a write with PREFLUSH as an empty flush, and then the payload. Older kernels send
 * the payload even if the flush failed, and report only how the payload fared. A journal's
 * commit would then be acknowledged, and stored, without the blocks that it commits.
 *
 * So until a FLUSH succeeds again, whatever may be such a payload has to fail. Nothing marks
 * one, and it may be that of another dm device above, with other sectors and pages. But it has
 * always been through dm's worker, and can only have passed to other kernel threads since. And
 * it is synchronous: no filesystem sends a PREFLUSH with a write that it does not wait for.
 */

#include <linux/kthread.h>
#include <linux/moduleparam.h>

#include "compat.h"
#include "write/admit.h"

static bool guard = !RC_DM_REPORTS_PREFLUSH;
module_param_named(guard_preflush, guard, bool, 0644);
MODULE_PARM_DESC(guard_preflush, "Fail writes that may be the payload of a failed PREFLUSH");

bool rc_may_follow_failed_flush(struct rc_sync *sync, struct bio *bio)
{
	if (likely(!READ_ONCE(sync->flush_refused)) || !READ_ONCE(guard))
		return false;
	return kthread_func(current) && (bio->bi_opf & (REQ_SYNC | REQ_FUA));
}
