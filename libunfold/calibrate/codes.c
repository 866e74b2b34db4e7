// SPDX-License-Identifier: MIT
#include "calibrate/codes.h"

#include <math.h>
#include <stdlib.h>

#include "calibrate/statistics.h"
#include "calibrate/tuning.h"

#define KEPT_FOLDS 1024

static struct range extremes(const double *samples, size_t count)
{
	struct range range = { INFINITY, -INFINITY };

	for (size_t i = 0; i < count; i++)
		range_include(&range, samples[i]);
	return range;
}

/* Audio comes scaled to +-1, so a word of up to 24 bits need not hold whole numbers. */
static bool are_codes(const double *samples, size_t count, double modulus)
{
	double quantum = fmin(1, 0x1p-24 * modulus);

	for (size_t i = 0; i < count; i++) {
		if (samples[i] / quantum != rint(samples[i] / quantum))
			return false;
	}
	return true;
}

/* Counts jumps that wrapping makes short. Those of noise stay a quarter of the modulus long. */
static size_t count_wraps(const double *samples, size_t count, double modulus)
{
	size_t jumps = 0;
	double left = 0;

	for (size_t i = 1; i < count; i++) {
		double jump = fabs(samples[i] - samples[i - 1]);

		jumps += jump > modulus / 2;
		left += jump > modulus / 2 ? 1 - jump / modulus : 0;
	}
	return left < CLEAR_RMS * (double)jumps ? jumps : 0;
}

void snap_to_overflow(const double *samples, size_t count, struct unfold_calibration *result)
{
	struct range range = extremes(samples, count);
	double modulus = exp2(ceil(log2(range_width(range))));
	double low = range.low < 0 ? -modulus / 2 : 0;

	if (range.low < low || range.high >= low + modulus || !are_codes(samples, count, modulus))
		return;
	if (result->fit == UNFOLD_FIT_FOUND) {
		if (fabs(result->step - modulus) > 6 * result->step_error + PRECISE_ERROR * modulus)
			return;
	} else {
		size_t wraps = count_wraps(samples, count, modulus);

		if (!wraps || range_width(range) < (1 - TOLERANCE) * modulus ||
		    !visits_middle(samples, count, range))
			return;
		result->folds = wraps;
	}
	result->fit = UNFOLD_FIT_FOUND;
	result->step = modulus;
	result->step_error = 0;
	result->offset = low + modulus / 2;
}

/* The samples on both sides of a fold. */
struct fold {
	double before, after;
};

static int compare_folds(const void *a, const void *b)
{
	const struct fold *first = a, *second = b;

	if (first->before != second->before)
		return first->before < second->before ? -1 : 1;
	return (first->after > second->after) - (first->after < second->after);
}

/* Values on a grid, and their differences of any order, are 0 or at least its spacing. */
static double quantum_of(const double *samples, size_t count, double step)
{
	double least = step;

	for (size_t i = 2; i < count; i++) {
		double slope = samples[i] - samples[i - 1];
		double bend = slope - (samples[i - 1] - samples[i - 2]);

		for (int order = 0; order < 2; order++) {
			double size = fabs(order ? bend : slope);

			/* Below this it is the rounding of a float. */
			if (size > 0x1p-21 * (step + fabs(samples[i])) && size < least)
				least = size;
		}
	}
	return least;
}

double repetition_error(const double *samples, size_t count, double step)
{
	struct fold folds[KEPT_FOLDS];
	size_t kept = 0, distinct = 0;

	for (size_t i = 1; i < count && kept < KEPT_FOLDS; i++) {
		if (fabs(samples[i] - samples[i - 1]) > step / 2)
			folds[kept++] = (struct fold){ samples[i - 1], samples[i] };
	}
	qsort(folds, kept, sizeof(*folds), compare_folds);
	for (size_t i = 0; i < kept; i++)
		distinct += i == 0 || compare_folds(&folds[i], &folds[i - 1]);

	/* A sine's four quarters mirror each other, and a fold has two rounded sides. */
	return 2 * distinct < kept ?
		       quantum_of(samples, count, step) * sqrt(8 / 12.0 / (double)distinct) :
		       0;
}
