// SPDX-License-Identifier: MIT
#include "pair/tilt.h"

#include <math.h>

#define LEAST_CHANGES 16
#define MOST_TRIALS 4096
#define TILT_SAMPLES 256

/* In beta steps. The vernier's noise is the residual's, so small changes always show a tilt. */
#define LEAST_MOVE 1
#define LONGEST_LAG 16

/* In gaps: by how much one trial turns the largest change, and the rms of changes that fit. */
#define FINENESS 0.1
#define FITS 0.12

/* A tilt must cut the squares by this factor. One that only follows the noise reaches 3.1. */
#define BETTER 4

/* And by this against any other. */
#define UNRIVALLED 2

/* The gap may shrink by this share, or grow by it. */
#define MOST_SHIFT 0.75

/* Between near samples, which leaves the offset out. */
struct changes {
	double value[TILT_SAMPLES], residual[TILT_SAMPLES];
	size_t count;
	double largest; /* of value */
};

/* Returns whether there are enough, and large enough. */
static bool gather(struct changes *changes, const struct vernier *vernier, const double *value,
		   const double *residual, size_t count, size_t lag)
{
	double least = LEAST_MOVE * fabs(vernier->beta) * vernier->gap;
	size_t taken = 0;

	changes->largest = 0;
	for (size_t n = lag; n < count && taken < TILT_SAMPLES; n += 1 + count / TILT_SAMPLES / 2) {
		if (isnan(residual[n] - residual[n - lag]) ||
		    fabs(value[n] - value[n - lag]) < least)
			continue;
		changes->value[taken] = value[n] - value[n - lag];
		changes->residual[taken] = residual[n] - residual[n - lag];
		changes->largest = fmax(changes->largest, fabs(changes->value[taken]));
		taken++;
	}
	changes->count = taken;
	return taken >= LEAST_CHANGES;
}

static double squares(const struct changes *changes, double tilt, double enough)
{
	double sum = 0;

	for (size_t n = 0; n < changes->count && sum < enough; n++) {
		double error = wrap(changes->residual[n] - tilt * changes->value[n]);

		sum += error * error;
	}
	return sum;
}

/* Whether any tilt fits that is not on the slopes of the best one's valley. */
static bool has_rival(const struct changes *changes, double low, double high, double best,
		      double enough)
{
	double step = FINENESS / changes->largest;

	for (int side = -1; side <= 1; side += 2) {
		bool left = false;

		for (int i = 1; best + side * i * step >= low && best + side * i * step <= high;
		     i++) {
			bool fits = squares(changes, best + side * i * step, enough) < enough;

			if (fits && left)
				return true;
			left |= !fits;
		}
	}
	return false;
}

/* The drift is a ratio of two linear functions of the ratio, with a determinant of 1. */
static double tilt_of(const struct vernier *vernier, double change)
{
	return change / (vernier->gap * (vernier->gap + vernier->beta * change));
}

double tilt_find(const struct vernier *vernier, double ratio, double doubt, const double *value,
		 const double *residual, size_t count)
{
	struct changes changes;
	size_t lag = 1;

	while (!gather(&changes, vernier, value, residual, count, lag)) {
		lag *= 4;
		if (lag > LONGEST_LAG)
			return NAN;
	}

	double most = fmin(doubt, MOST_SHIFT * vernier->gap / fabs(vernier->beta));
	double low = tilt_of(vernier, -most), high = tilt_of(vernier, most), best = NAN;
	double trials = ceil((high - low) * changes.largest / FINENESS) + 8;
	double least =
		fmin(FITS * FITS * (double)changes.count, squares(&changes, 0, INFINITY) / BETTER);

	for (int i = 0; trials <= MOST_TRIALS && i <= trials; i++) {
		double tilt = low + (high - low) * i / trials, sum = squares(&changes, tilt, least);

		if (sum < least) {
			least = sum;
			best = tilt;
		}
	}
	if (isnan(best) || has_rival(&changes, low, high, best, UNRIVALLED * least))
		return NAN;

	double along = 0, power = 0;

	for (size_t n = 0; n < changes.count; n++) {
		along += changes.value[n] * wrap(changes.residual[n] - best * changes.value[n]);
		power += changes.value[n] * changes.value[n];
	}
	best += along / power;
	return ratio +
	       best * vernier->gap * vernier->gap / (1 - best * vernier->gap * vernier->beta);
}
