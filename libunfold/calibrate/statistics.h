/* SPDX-License-Identifier: MIT */
/* Summaries of samples, most of them proof against outliers. Nothing here allocates. */
#ifndef UNFOLD_CALIBRATE_STATISTICS_H
#define UNFOLD_CALIBRATE_STATISTICS_H

#include <stdbool.h>
#include <stddef.h>

struct range {
	double low;
	double high;
};

static inline double range_width(struct range range)
{
	return range.high - range.low;
}

static inline double range_middle(struct range range)
{
	return range.low / 2 + range.high / 2;
}

void range_include(struct range *range, double value);

bool all_finite(const double *samples, size_t count);

double mean_of(const double *values, size_t count);

/* The value that the given share of the values lies below. It reorders them; count is not 0. */
double quantile(double *values, size_t count, double share);

/* The extremes that three of five neighbours reach, or one sample in 40; count is not 0. */
struct range sustained_range(const double *samples, size_t count);

/* Widens a sustained range to every sample that is no outlier. */
struct range full_range(const double *samples, size_t count, struct range sustained);

/* Whether the signal ever dwells in the middle half of its range, as a square wave does not. */
bool visits_middle(const double *samples, size_t count, struct range range);

#endif
