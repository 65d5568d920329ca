/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the kernel offers is found by compiling, since vendors backport interfaces and keep
 * the version number. Kbuild compiles this file once for each RC_PROBE_NAME, and defines
 * RC_HAVE_NAME as 1 or 0 for compat.h. Warnings are off: a probe must fail with an error,
 * which a mere call of an undeclared function is not.
 *
 * A macro needs no probe. The host's answers are in userspace/host/module.mk.
 */

#ifdef RC_PROBE_BDEV_FILE /* Linux 6.9 */
#include <linux/blkdev.h>
void *probe = bdev_file_open_by_dev;
#endif

#ifdef RC_PROBE_BDEV_HANDLE /* 6.7 and 6.8 */
#include <linux/blkdev.h>
void *probe = bdev_open_by_dev;
#endif

#ifdef RC_PROBE_BDEV_HOLDER_OPS /* 6.5 to 6.7 */
#include <linux/blkdev.h>
void *declared = blkdev_get_by_dev;
typeof(blkdev_get_by_dev(0, 0, NULL, NULL)) probe;
#endif

#ifdef RC_PROBE_BDEV_MAPPING /* 6.10 */
#include <linux/blkdev.h>
int probe = offsetof(struct block_device, bd_mapping);
#endif

#ifdef RC_PROBE_BDEV_NONROT /* gone by 7.3 */
#include <linux/blkdev.h>
void *probe = bdev_nonrot;
#endif

#ifdef RC_PROBE_MAX_USER_SECTORS /* 6.3 */
#include <linux/blkdev.h>
int probe = offsetof(struct queue_limits, max_user_sectors);
#endif

#ifdef RC_PROBE_SHRINKER_ALLOC /* 6.7 */
#include <linux/mm.h>
void *probe = shrinker_alloc;
#endif

#ifdef RC_PROBE_SHRINKER_NAME /* 6.0 to 6.6 */
#include <linux/mm.h>
void *declared = register_shrinker;
typeof(register_shrinker(NULL, "name")) probe;
#endif

#ifdef RC_PROBE_WQ_PERCPU /* 6.17 */
#include <linux/workqueue.h>
int probe = WQ_PERCPU;
#endif

#ifdef RC_PROBE_BI_OFFSET /* 7.3 */
#include <linux/bvec.h>
int probe = offsetof(struct bvec_iter, bi_offset);
#endif

#ifdef RC_PROBE_ACCOUNT_RECLAIMED /* 6.4 */
#include <linux/swap.h>
void *probe = mm_account_reclaimed_pages;
#endif
