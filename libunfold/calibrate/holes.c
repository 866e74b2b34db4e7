// SPDX-License-Identifier: MIT
#include "calibrate/holes.h"

#include <math.h>

#include "calibrate/statistics.h"
#include "calibrate/tuning.h"

/*
 * Fills y[0] to y[length - 1] by the cubic through two samples on each side. The width of the range
 * stands in for the step, and is near enough: a wrong value only silences the cells around it.
 */
static void fill(double *y, size_t length, const double *after, struct range range)
{
	const double times[4] = { -2, -1, (double)length, (double)length + 1 };
	double values[4] = { y[-2], y[-1], after[0], after[1] }, width = range_width(range);
	double before = remainder(values[1] - values[0], width);
	double later = remainder(values[3] - values[2], width);
	double across = (before + later) / 2 * ((double)length + 1);

	values[0] = values[1] - before;
	values[2] = values[1] + across + remainder(values[2] - values[1] - across, width);
	values[3] = values[2] + later;
	for (size_t n = 0; n < length; n++) {
		double sum = 0;

		for (int i = 0; i < 4; i++) {
			double term = values[i];

			for (int j = 0; j < 4; j++)
				term *= i == j ? 1 : ((double)n - times[j]) / (times[i] - times[j]);
			sum += term;
		}
		y[n] = range_middle(range) + remainder(sum - range_middle(range), width);
	}
}

size_t drop_holes(double *to, const double *samples, size_t count)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++) {
		if (!isnan(samples[i]))
			to[kept++] = samples[i];
	}
	return kept;
}

size_t close_holes(double *to, const double *samples, size_t count)
{
	size_t kept = drop_holes(to, samples, count);

	if (kept == 0)
		return 0;

	struct range range = full_range(to, kept, sustained_range(to, kept));

	if (!isnormal(range_width(range)))
		return kept;
	kept = 0;
	for (size_t i = 0, length = 0; i < count; i++) {
		if (isnan(samples[i])) {
			length++;
			continue;
		}
		if (length && length <= LONGEST_HOLE && kept >= 2 && i + 1 < count &&
		    !isnan(samples[i + 1])) {
			fill(to + kept, length, samples + i, range);
			kept += length;
		}
		to[kept++] = samples[i];
		length = 0;
	}
	return kept;
}
