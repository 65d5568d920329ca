/* SPDX-License-Identifier: GPL-2.0 */
/* A distribution in fixed memory. Percentiles are within 0.4%; the rest is exact. */
#ifndef RAMCACHECTL_HISTOGRAM_H
#define RAMCACHECTL_HISTOGRAM_H

#include <stdint.h>

/* Each power of two is cut into 2^HISTOGRAM_BITS buckets. */
#define HISTOGRAM_BITS 7
#define HISTOGRAM_BUCKETS ((65 - HISTOGRAM_BITS) << HISTOGRAM_BITS)

/* Starts zeroed. */
struct histogram {
	uint64_t count, min, max;
	double mean, squares; /* the sum of squared distances from the mean */
	uint64_t buckets[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *histogram, uint64_t value);
/* How many values lie from @low up to but not including @high, both powers of two or 0. */
uint64_t histogram_between(const struct histogram *histogram, uint64_t low, uint64_t high);

/* These return NAN if it is empty. */
double histogram_mean(const struct histogram *histogram);
double histogram_deviation(const struct histogram *histogram);
double histogram_max(const struct histogram *histogram);
/* The least value that @percent of all do not exceed. */
double histogram_percentile(const struct histogram *histogram, double percent);

#endif
