// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "histogram.h"

#define STEPS (1U << HISTOGRAM_BITS)

static unsigned int bucket_of(uint64_t value)
{
	unsigned int shift;

	if (value < STEPS)
		return value;
	shift = 63 - __builtin_clzll(value) - HISTOGRAM_BITS;
	return shift * STEPS + (value >> shift);
}

static double middle_of(unsigned int bucket)
{
	int shift = (int)(bucket >> HISTOGRAM_BITS) - 1;

	if (shift <= 0)
		return bucket;
	return ldexp(bucket % STEPS + STEPS + 0.5, shift);
}

void histogram_add(struct histogram *histogram, uint64_t value)
{
	double distance = (double)value - histogram->mean;

	if (!histogram->count++ || value < histogram->min)
		histogram->min = value;
	if (value > histogram->max)
		histogram->max = value;
	histogram->mean += distance / (double)histogram->count;
	histogram->squares += distance * ((double)value - histogram->mean);
	histogram->buckets[bucket_of(value)]++;
}

uint64_t histogram_between(const struct histogram *histogram, uint64_t low, uint64_t high)
{
	uint64_t count = 0;

	for (unsigned int i = bucket_of(low); i < bucket_of(high); i++)
		count += histogram->buckets[i];
	return count;
}

double histogram_mean(const struct histogram *histogram)
{
	return histogram->count ? histogram->mean : NAN;
}

double histogram_deviation(const struct histogram *histogram)
{
	return histogram->count ? sqrt(histogram->squares / (double)histogram->count) : NAN;
}

double histogram_max(const struct histogram *histogram)
{
	return histogram->count ? (double)histogram->max : NAN;
}

double histogram_percentile(const struct histogram *histogram, double percent)
{
	double rank = fmax(ceil((double)histogram->count * percent / 100 - 1e-9), 1);
	uint64_t seen = 0;

	if (rank >= (double)histogram->count)
		return histogram_max(histogram);
	for (unsigned int i = 0; i < HISTOGRAM_BUCKETS; i++) {
		seen += histogram->buckets[i];
		if ((double)seen >= rank)
			return fmin(fmax(middle_of(i), (double)histogram->min),
				    (double)histogram->max);
	}
	return NAN;
}
