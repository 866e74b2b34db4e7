// SPDX-License-Identifier: MIT
/* A quick comparison of lambda with the jumps and the spread of the samples. */
#include <math.h>

#include <unfold-calibrate.h>

#include "calibrate/statistics.h"

#define MIN_JUMPS 6
#define MAX_JUMPS 256

/* Real circuits miss their nominal step by a per cent or so, which needs no warning. */
#define TOLERANCE 0.02

/* Hysteresis and overshoot may spread the samples over this many steps. */
#define WIDEST_SPREAD 1.5

/* Jumps with smooth samples on both sides. */
struct jumps {
	double size[MAX_JUMPS];
	double kink[MAX_JUMPS]; /* how the slope bends next to the jump, in its direction */
	double recoil[MAX_JUMPS]; /* the slope after it less the slope before, likewise */
	size_t count;
	size_t rising;
	size_t at_edge; /* those where the signal was about to leave the range */
};

/* y[0] is the first sample after the jump. */
static void measure_jump(struct jumps *jumps, const double *y, struct range range)
{
	double slope[5];

	for (int i = 0; i < 5; i++) {
		slope[i] = y[i - 2] - y[i - 3];
		if ((fabs(slope[i]) > range_width(range) / 2) != (i == 2))
			return;
	}

	double sign = copysign(1, slope[2]);
	double near = (slope[1] + slope[3]) / 2, far = (slope[0] + slope[4]) / 2;

	/* The signal's own slope is interpolated by a cubic. */
	jumps->size[jumps->count] = sign * (slope[2] - (4 * near - far) / 3);
	jumps->kink[jumps->count] = sign * (near - far);
	jumps->recoil[jumps->count++] = sign * (slope[3] - slope[1]);
	jumps->rising += sign > 0;
	jumps->at_edge += sign * (range_middle(range) - (y[-1] + near)) > 0.35 * range_width(range);
}

/* About two standard deviations. */
static double scatter_of(double *values, size_t count)
{
	return quantile(values, count, 0.85) - quantile(values, count, 0.15);
}

/* Returns the step that the jumps show, or 0 if they could be steps of the given size. */
static double step_of_jumps(const double *samples, size_t count, struct range range, double given)
{
	struct jumps jumps = { .count = 0 };
	double width = range_width(range);

	for (size_t i = 3; i + 2 < count && jumps.count < MAX_JUMPS; i++) {
		if (fabs(samples[i] - samples[i - 1]) > width / 2)
			measure_jump(&jumps, samples + i, range);
	}
	/* A sawtooth jumps one way only, and a signal's own steps come anywhere in its range. */
	if (jumps.count < MIN_JUMPS || jumps.rising == 0 || jumps.rising == jumps.count ||
	    5 * jumps.at_edge < 4 * jumps.count)
		return 0;

	double step = quantile(jumps.size, jumps.count, 0.5);
	double scatter = scatter_of(jumps.size, jumps.count);
	/* A peak of noise has a kink and overshoot recoils. Both make a jump look too large. */
	double bias = 4 * fabs(quantile(jumps.kink, jumps.count, 0.5)) +
		      3 * fabs(quantile(jumps.recoil, jumps.count, 0.5));
	double doubt = bias + scatter * (0.25 + 3 / sqrt((double)jumps.count));

	if (fmax(scatter, 2 * scatter_of(jumps.kink, jumps.count)) > 0.3 * step ||
	    doubt > 0.4 * step || step < 0.55 * width || step > 1.2 * width)
		return 0;
	return fabs(step - given) > TOLERANCE * given + doubt ? step : 0;
}

/* Noise widens the range, by an amount that the second differences bound. */
static bool spread_too_wide(const double *samples, size_t count, double width, double given)
{
	double roughness = 0;

	for (size_t i = 2; i < count; i++)
		roughness += fabs(samples[i] - 2 * samples[i - 1] + samples[i - 2]) / (double)count;
	return width > WIDEST_SPREAD * given + fmin(WIDEST_SPREAD * given, 2 * roughness);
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
	if (seen == 0 && spread_too_wide(samples, count, range_width(sustained), 2 * lambda))
		seen = range_width(range);
	if (seen != 0 && step)
		*step = seen;
	return seen != 0;
}
