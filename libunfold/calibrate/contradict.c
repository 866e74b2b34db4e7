// SPDX-License-Identifier: MIT
/* A quick comparison of lambda with the jumps and the spread of the samples. */
#include <math.h>

#include <unfold-calibrate.h>

#include "calibrate/lively.h"
#include "calibrate/statistics.h"
#include "calibrate/tuning.h"
#include "settle/sight.h"

#define MAX_JUMPS 256

/* Where the signal is slow enough, this many samples are averaged on each side of a jump. */
#define WIDE 8

/* Jumps with smooth samples on both sides. */
struct jumps {
	double size[MAX_JUMPS];
	double kink[MAX_JUMPS]; /* how the slope bends next to the jump, in its direction */
	double recoil[MAX_JUMPS]; /* the slope after it less the slope before, likewise */
	size_t count;
	size_t rising;
	size_t at_edge; /* those where the signal was about to leave the range */
	double noise_gain; /* the sum of 1 / the samples averaged */
};

/* y[0] is the first sample after the jump. It reads three blocks on each side. */
static bool measure_jump(struct jumps *jumps, const double *y, ptrdiff_t block, struct range range)
{
	double slope[5];

	for (ptrdiff_t n = 1 - 3 * block; n < 3 * block; n++) {
		if (n && fabs(y[n] - y[n - 1]) > range_width(range) / 2 / (double)block)
			return false;
	}
	for (ptrdiff_t i = 0; i < 5; i++)
		slope[i] = mean_of(y + (i - 2) * block, (size_t)block) -
			   mean_of(y + (i - 3) * block, (size_t)block);

	double sign = copysign(1, y[0] - y[-1]);
	double near = (slope[1] + slope[3]) / 2, far = (slope[0] + slope[4]) / 2;

	/* The signal's own slope is interpolated by a cubic. */
	jumps->size[jumps->count] = sign * (slope[2] - (4 * near - far) / 3);
	jumps->kink[jumps->count] = sign * (near - far);
	jumps->recoil[jumps->count++] = sign * (slope[3] - slope[1]);
	jumps->rising += sign > 0;
	jumps->at_edge += sign * (range_middle(range) - y[-1] - near / (double)block) >
			  (0.5 - EDGE_SLACK) * range_width(range);
	jumps->noise_gain += 1 / (double)block;
	return true;
}

/* About two standard deviations. */
static double scatter_of(double *values, size_t count)
{
	return quantile(values, count, 0.85) - quantile(values, count, 0.15);
}

/* The mean size of the second differences, which is twice the rms of white noise. */
static double roughness_of(const double *samples, size_t count)
{
	double sum = 0;

	for (size_t i = 2; i < count; i++)
		sum += fabs(samples[i] - 2 * samples[i - 1] + samples[i - 2]);
	return sum / (double)count;
}

/* Returns the step that the jumps show, or 0 if they could be steps of the given size. */
static double step_of_jumps(const double *samples, size_t count, struct range range, double given)
{
	struct jumps jumps = { .count = 0 };
	double width = range_width(range);

	for (size_t i = 3; i + 3 <= count && jumps.count < MAX_JUMPS; i++) {
		if (fabs(samples[i] - samples[i - 1]) > width / 2 &&
		    (i < 3 * (size_t)WIDE || i + 3 * (size_t)WIDE > count ||
		     !measure_jump(&jumps, samples + i, WIDE, range)))
			measure_jump(&jumps, samples + i, 1, range);
	}
	if ((double)jumps.at_edge <= AT_EDGE_SHARE * (double)jumps.count)
		return 0;

	double step = quantile(jumps.size, jumps.count, 0.5), number = (double)jumps.count;
	double scatter = scatter_of(jumps.size, jumps.count);
	bool few = jumps.count < ENOUGH_JUMPS;

	/* A sawtooth jumps one way only. */
	if ((few || jumps.rising == 0 || jumps.rising == jumps.count) &&
	    fabs(step / given - 1) > NEAR_STEP)
		return 0;

	/* A few jumps may agree by chance. The cubic multiplies noise by 2.6. */
	if (few)
		scatter = fmax(scatter, 2.6 * roughness_of(samples, count) *
						sqrt(jumps.noise_gain / number));

	/* A peak of noise has a sharp kink and overshoot recoils. Both make a jump look too large. */
	double bias = 20 * pow(quantile(jumps.kink, jumps.count, 0.5), 2) / width +
		      3 * fabs(quantile(jumps.recoil, jumps.count, 0.5));
	double doubt = bias + scatter * (0.25 + 2 / sqrt(number));

	if (fmax(scatter, 2 * scatter_of(jumps.kink, jumps.count)) > 0.3 * step ||
	    step > 1.2 * width)
		return 0;
	return fabs(step - given) > TOLERANCE * given + doubt ? step : 0;
}

static struct sighting sight_slow_folds(const double *samples, size_t count, double middle,
					double unit)
{
	float y[UNFOLD_CHECK_SAMPLES];

	for (size_t i = 0; i < count; i++) {
		double value = (samples[i] - middle) / unit;

		y[i] = fabs(value) < 4 ? (float)value : 4;
	}
	return sight(y, 0, (ptrdiff_t)count);
}

/* They give only a rough step. Nearer the given one, the stream itself doubts them. */
static double step_of_small_slow_folds(const double *samples, size_t count, struct range range,
				       double given)
{
	double unit = SLOW_RUNG * range_width(range);

	if (range_width(range) > (1 - NEAR_STEP) * given)
		return 0;

	struct sighting sighting = sight_slow_folds(samples, count, range_middle(range), unit);

	return sighting.convincing && !sighting.instant && sighting.abrupt ?
		       unit * sighting_step(&sighting) :
		       0;
}

/* Noise widens the range, by an amount that the second differences bound. */
static bool spread_too_wide(const double *samples, size_t count, double width, double given)
{
	return width > WIDEST_SPREAD * given &&
	       width > WIDEST_SPREAD * given +
			       fmin(WIDEST_SPREAD * given, 2 * roughness_of(samples, count));
}

int unfold_contradicts_lambda(const double *samples, size_t count, double lambda, double *step)
{
	if (count > UNFOLD_CHECK_SAMPLES)
		count = UNFOLD_CHECK_SAMPLES;
	if (!samples || count < 5 || !(lambda > 0) || !all_finite(samples, count))
		return 0;

	struct range sustained = sustained_range(samples, count);
	struct range range = full_range(samples, count, sustained);
	double seen = 0;

	if (visits_middle(samples, count, range))
		seen = step_of_jumps(samples, count, range, 2 * lambda);
	if (seen == 0)
		seen = step_of_dense_folds(samples, count, range, 2 * lambda);
	if (seen == 0)
		seen = step_of_small_slow_folds(samples, count, range, 2 * lambda);

	/* Ringing and delay spread the samples too. */
	if (seen == 0 && spread_too_wide(samples, count, range_width(sustained), 2 * lambda) &&
	    !sight_slow_folds(samples, count, range_middle(range), 2 * lambda).likely)
		seen = range_width(range);
	if (seen != 0 && step)
		*step = seen;
	return seen != 0;
}
