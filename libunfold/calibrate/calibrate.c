// SPDX-License-Identifier: MIT
/* Measures a circuit by the fit that suits it: slow folds, instant ones, or an overflow. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <unfold-calibrate.h>

#include "calibrate/codes.h"
#include "calibrate/holes.h"
#include "calibrate/instant.h"
#include "calibrate/slow.h"
#include "calibrate/tuning.h"

/* The struct of the first release ends here. */
#define OLDEST_SIZE (offsetof(struct unfold_calibration, folds) + sizeof(size_t))

/* A predictor and one cell. */
#define MIN_SAMPLES 24

/* Where folds are brief and crowded, or not slow at all, the instant fit has the better step. */
static struct unfold_calibration combine(struct unfold_calibration slow,
					 struct unfold_calibration instant)
{
	if (slow.fit == UNFOLD_FIT_UNCLEAR && instant.fit == UNFOLD_FIT_NO_FOLDS)
		instant.fit = UNFOLD_FIT_UNCLEAR;
	if (slow.fit != UNFOLD_FIT_FOUND)
		return instant;
	if (instant.fit != UNFOLD_FIT_FOUND || instant.step_error > slow.step_error ||
	    fabs(instant.step - slow.step) > 4 * slow.step_error)
		return slow;
	instant.settling = slow.settling < BRIEF_FOLD ? slow.settling : 0;
	return instant;
}

static int measure(const double *samples, size_t count, struct unfold_calibration *result)
{
	if (count == 0)
		return 0;

	struct range sustained = sustained_range(samples, count);
	struct range range = full_range(samples, count, sustained);

	result->offset = range_middle(range);
	if (count < MIN_SAMPLES || !isnormal(range_width(range)))
		return 0;

	struct unfold_calibration instant = *result;
	int error = fit_slow_folds(samples, count, range, result);

	if (!error && (result->fit != UNFOLD_FIT_FOUND ||
		       result->step_error > 2 * PRECISE_ERROR * result->step)) {
		error = fit_instant_folds(samples, count, sustained, range, &instant);
		*result = combine(*result, instant);
	}
	return error;
}

static void judge_codes(const double *samples, size_t count, struct unfold_calibration *result)
{
	if (result->fit == UNFOLD_FIT_FOUND)
		result->step_error =
			hypot(result->step_error, repetition_error(samples, count, result->step));
	if (count >= MIN_SAMPLES && result->settling == 0)
		snap_to_overflow(samples, count, result);
}

static int measure_with_holes(const double *samples, size_t count,
			      struct unfold_calibration *result)
{
	for (size_t i = 0; i < count; i++) {
		if (isinf(samples[i]))
			return -EDOM;
	}

	double *whole = calloc(count + 1, sizeof(*whole));

	if (!whole)
		return -ENOMEM;

	int error = measure(whole, close_holes(whole, samples, count), result);

	judge_codes(whole, drop_holes(whole, samples, count), result);
	free(whole);
	return error;
}

int unfold_calibrate(const double *samples, size_t count, struct unfold_calibration *calibration)
{
	if (!calibration || calibration->size < OLDEST_SIZE || (count && !samples))
		return -EINVAL;

	struct unfold_calibration given = { 0 };
	size_t size = calibration->size < sizeof(given) ? calibration->size : sizeof(given);
	int error = -EDOM;

	memcpy(&given, calibration, size);

	struct unfold_calibration result = { .size = given.size,
					     .fit = UNFOLD_FIT_NO_FOLDS,
					     .missing = given.missing };

	if (all_finite(samples, count)) {
		error = measure(samples, count, &result);
		judge_codes(samples, count, &result);
	} else if (given.missing == UNFOLD_MISSING_KEEP) {
		error = measure_with_holes(samples, count, &result);
	}
	if (!error)
		memcpy(calibration, &result, size);
	return error;
}
