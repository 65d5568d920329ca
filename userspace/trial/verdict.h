/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RAMCACHECTL_TRIAL_VERDICT_H
#define RAMCACHECTL_TRIAL_VERDICT_H

#include "spread.h"
#include "trial.h"

/* One measure, over the rounds that were completed. */
struct finding {
	struct spread sides[NR_SIDES];
	struct change change;
};

struct finding trial_finding(const struct trial *trial, enum measure measure);
/* Did every period so far pass with no read or write of the volume? */
bool trial_untouched(const struct trial *trial);
/* The outcome, its grounds, and what to do next. */
void trial_add_verdict(struct report *report, const struct trial *trial);

#endif
