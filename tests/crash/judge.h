/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Were the promises kept? The judge knows only what users asked and were told.
 * Each verdict is true if they were, and otherwise is printed with its reason.
 */
#ifndef CRASH_JUDGE_H
#define CRASH_JUDGE_H

#include "recording.h"

struct judge;

/*
 * @initial is what the volume held when the recording began; NULL for zeroes. With
 * @order_only, no FLUSH or FUA counts as honoured, and order must be kept without a log too.
 */
struct judge *judge_new(const struct recording *recording, const u32 *initial, bool order_only);
void judge_free(struct judge *judge);

/* Did each read return the last write, and did requests fail only while the origin did? */
bool judge_requests(struct judge *judge);
/* May the volume be @image, once recovered from a cut at @cut? */
bool judge_image(struct judge *judge, u32 cut, const u32 *image);
/* May the stamp say that the origin, which is @image, is torn? */
bool judge_torn(struct judge *judge, u32 cut, const u32 *image);

/* The furthest that any image so far lay behind its cut. */
u64 judge_worst_lag_ns(const struct judge *judge);

#endif
