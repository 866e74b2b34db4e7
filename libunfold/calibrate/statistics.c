// SPDX-License-Identifier: MIT
#include "calibrate/statistics.h"

#include <math.h>

#include "calibrate/tuning.h"

#define PROBES 512

bool all_finite(const double *samples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (!isfinite(samples[i]))
			return false;
	}
	return true;
}

double mean_of(const double *values, size_t count)
{
	double sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += values[i];
	return sum / (double)count;
}

/* Hoare's selection. qsort() would allocate. */
double quantile(double *values, size_t count, double share)
{
	ptrdiff_t rank = lround(share * (double)(count - 1));
	ptrdiff_t first = 0, last = (ptrdiff_t)count - 1;

	while (first < last) {
		double pivot = values[rank];
		ptrdiff_t left = first, right = last;

		while (left <= right) {
			while (values[left] < pivot)
				left++;
			while (values[right] > pivot)
				right--;
			if (left <= right) {
				double held = values[left];

				values[left++] = values[right];
				values[right--] = held;
			}
		}
		if (right < rank)
			first = left;
		if (rank < left)
			last = right;
	}
	return values[rank];
}

static double lesser(double a, double b)
{
	return a < b ? a : b;
}

static double greater(double a, double b)
{
	return a > b ? a : b;
}

/* Neither the least nor the greatest of the first four can be the median. */
static double median_of_five(const double *x)
{
	double a = greater(lesser(x[0], x[1]), lesser(x[2], x[3]));
	double b = lesser(greater(x[0], x[1]), greater(x[2], x[3]));

	return greater(lesser(a, b), lesser(greater(a, b), x[4]));
}

void range_include(struct range *range, double value)
{
	range->low = lesser(range->low, value);
	range->high = greater(range->high, value);
}

/* Multiples of the golden ratio spread evenly, and fall in step with no period of the signal. */
static void include_frequent(struct range *range, const double *samples, size_t count)
{
	double probes[PROBES];

	for (size_t i = 0; i < PROBES; i++) {
		double turns = 0.6180339887498949 * (double)i;

		probes[i] = samples[(size_t)((turns - floor(turns)) * (double)count)];
	}
	range_include(range, quantile(probes, PROBES, 0.025));
	range_include(range, quantile(probes, PROBES, 0.975));
}

struct range sustained_range(const double *samples, size_t count)
{
	struct range range = { INFINITY, -INFINITY };

	for (size_t i = 0; count < 5 && i < count; i++)
		range_include(&range, samples[i]);
	for (size_t i = 0; i + 5 <= count; i++)
		range_include(&range, median_of_five(samples + i));
	if (count >= PROBES / 4)
		include_frequent(&range, samples, count);
	return range;
}

/* Whether the two samples on each side of sample i differ by more than the limit. */
static bool is_busy(const double *samples, size_t count, size_t i, double limit)
{
	if (i < 2 || i + 2 >= count)
		return false;

	const double *x = samples + i;

	return greater(greater(x[-2], x[-1]), greater(x[1], x[2])) -
		       lesser(lesser(x[-2], x[-1]), lesser(x[1], x[2])) >
	       limit;
}

/*
 * Outliers strike anywhere. If the signal is mostly calm and the far samples come just where it is
 * not, they are brief peaks.
 */
struct range full_range(const double *samples, size_t count, struct range sustained)
{
	double reach = REACH * range_width(sustained);
	struct range near = sustained, with_peaks = sustained;
	size_t busy = 0, far = 0, far_and_busy = 0;

	for (size_t i = 0; i < count; i++) {
		bool is_far =
			samples[i] < sustained.low - reach || samples[i] > sustained.high + reach;
		bool busy_here = is_busy(samples, count, i, reach);

		if (!is_far)
			range_include(&near, samples[i]);
		if (!is_far || busy_here)
			range_include(&with_peaks, samples[i]);
		busy += busy_here;
		far += is_far;
		far_and_busy += is_far && busy_here;
	}
	return 4 * busy < count && far_and_busy >= 4 && 4 * far_and_busy > 3 * far ? with_peaks :
										     near;
}

/* A fast signal dwells nowhere, but then a good share of its samples fall in the middle. */
bool visits_middle(const double *samples, size_t count, struct range range)
{
	size_t run = 0, inside = 0;

	for (size_t i = 0; i < count && run < 3; i++) {
		run = fabs(samples[i] - range_middle(range)) < range_width(range) / 4 ? run + 1 : 0;
		inside += run != 0;
	}
	return run == 3 || inside > count / 5;
}
