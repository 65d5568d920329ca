/* SPDX-License-Identifier: GPL-2.0 */
/* Statistics of a few samples. Samples that are NAN are left out, and so is NAN returned. */
#ifndef RAMCACHECTL_TRIAL_SPREAD_H
#define RAMCACHECTL_TRIAL_SPREAD_H

struct spread {
	int count;
	double mean, deviation, min, max;
};

/* A change as a share of the mean before it, with its 95% confidence interval. */
struct change {
	double share, low, high;
};

struct spread spread_of(const double *samples, int count);
/* Student's t on the differences between @before[i] and @after[i]. */
struct change paired_change(const double *before, const double *after, int count);

#endif
