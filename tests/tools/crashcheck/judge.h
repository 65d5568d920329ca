/* SPDX-License-Identifier: GPL-2.0 */
/* Does an image keep the promises? Knows only what users asked and were told. */
#ifndef CRASHCHECK_JUDGE_H
#define CRASHCHECK_JUDGE_H

#include "crash.h"

struct judge;

/* With @order_only, no FLUSH or FUA counts as honoured. */
struct judge *judge_new(const struct recording *recording, bool order_only);
void judge_free(struct judge *judge);

/* May recovery refuse with @error after a cut at @cut? Prints why not. */
bool judge_refusal(const struct judge *judge, u32 cut, enum rc_format_error error);
/* May the recovered origin be @image? Prints why not. */
bool judge_image(struct judge *judge, u32 cut, const u8 *image);

/* The furthest that any image so far lay behind its cut. */
double judge_worst_lag(const struct judge *judge);

#endif
