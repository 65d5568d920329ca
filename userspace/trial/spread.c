// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdlib.h>

#include "cli.h"
#include "spread.h"

struct spread spread_of(const double *samples, int count)
{
	struct spread spread = { 0, NAN, NAN, NAN, NAN };
	double sum = 0, squares = 0;

	for (int i = 0; i < count; i++) {
		if (isnan(samples[i]))
			continue;
		spread.count++;
		sum += samples[i];
		spread.min = fmin(spread.min, samples[i]);
		spread.max = fmax(spread.max, samples[i]);
	}
	if (spread.count)
		spread.mean = sum / spread.count;
	for (int i = 0; i < count; i++)
		if (!isnan(samples[i]))
			squares += pow(samples[i] - spread.mean, 2);
	if (spread.count > 1)
		spread.deviation = sqrt(squares / (spread.count - 1));
	return spread;
}

/* The 97.5th percentile of Student's t. Past the table, its series is within 0.1%. */
static double student_t(int freedom)
{
	static const double table[] = { NAN, 12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365 };

	if (freedom < (int)ARRAY_SIZE(table))
		return freedom > 0 ? table[freedom] : NAN;
	return 1.95996 + 2.37227 / freedom + 2.82250 / pow(freedom, 2) + 2.55585 / pow(freedom, 3);
}

struct change paired_change(const double *before, const double *after, int count)
{
	double *differences = xcalloc(count, sizeof(*differences));
	double base = 0, margin;
	struct spread spread;

	for (int i = 0; i < count; i++) {
		differences[i] = after[i] - before[i];
		if (!isnan(differences[i]))
			base += before[i];
	}
	spread = spread_of(differences, count);
	free(differences);
	if (base <= 0)
		return (struct change){ NAN, NAN, NAN };
	base /= spread.count;
	margin = student_t(spread.count - 1) * spread.deviation / sqrt(spread.count);
	return (struct change){ spread.mean / base, (spread.mean - margin) / base,
				(spread.mean + margin) / base };
}
