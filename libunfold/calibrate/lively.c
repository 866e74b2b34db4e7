// SPDX-License-Identifier: MIT
/* Where a high difference of the signal is small, that of the samples lies near whole steps. */
#include "calibrate/lively.h"

#include <math.h>
#include <stdint.h>

#include "calibrate/tuning.h"
#include "core/rounding.h"

#define POINTS 512
#define MAX_ORDER 8
#define BINS 64

/* The steps tried lie this share apart. */
#define GRID 0.005

/*
 * Sparser folds are better measured one by one. And a few values that repeat could lie near the
 * multiples of some step by chance.
 */
static bool is_lively(const double *samples, size_t count, struct range range)
{
	uint64_t seen = 0;
	double jumps = 0;

	for (size_t i = 1; i < count; i++) {
		double bin = BINS * (samples[i] - range.low) / range_width(range);

		jumps += fabs(samples[i] - samples[i - 1]) > range_width(range) / 2;
		if (bin >= 0 && bin < BINS)
			seen |= UINT64_C(1) << (int)bin;
	}
	return jumps > DENSE_JUMPS * (double)count && __builtin_popcountll(seen) >= BINS - BINS / 8;
}

/* Of the even distribution that has the samples' variance. */
static double even_width(const double *samples, size_t count)
{
	double mean = mean_of(samples, count), squares = 0;

	for (size_t i = 0; i < count; i++)
		squares += (samples[i] - mean) * (samples[i] - mean);
	return sqrt(12 * squares / (double)count);
}

/* A difference of some order, in the unit that its weights give it. */
struct stencil {
	int order;
	double weights[MAX_ORDER + 1];
};

static struct stencil stencil_of(int order, double unit)
{
	struct stencil stencil = { order, { 1 / unit } };

	for (int i = 0; i < order; i++)
		stencil.weights[i + 1] = stencil.weights[i] * (i - order) / (i + 1);
	return stencil;
}

static double apply(const struct stencil *stencil, const double *y)
{
	double sum = 0;

	for (int i = 0; i <= stencil->order; i++)
		sum += stencil->weights[i] * y[i];
	return sum;
}

/* Their sizes, at POINTS places. */
static void take_differences(float *differences, const double *samples, size_t count,
			     struct stencil stencil)
{
	for (size_t point = 0; point < POINTS; point++) {
		double size = fabs(apply(&stencil, samples + point * (count - MAX_ORDER) / POINTS));

		differences[point] = size < 1 << MAX_ORDER ? (float)size : 1 << MAX_ORDER;
	}
}

/*
 * Overshoot mimics a larger step, but only follows a fold. This is how much more the differences'
 * distances from whole steps owe to the steps before than to those after.
 */
static double aftermath(const double *samples, size_t count, struct stencil stencil)
{
	double along = 0, squares = 0;

	for (size_t i = 1; i + MAX_ORDER + 1 < count; i++) {
		double skew = rint(apply(&stencil, samples + i - 1)) -
			      rint(apply(&stencil, samples + i + 1));

		along += skew * remainder(apply(&stencil, samples + i), 1);
		squares += skew * skew;
	}
	return fabs(along) / squares;
}

/*
 * The mean distance from whole steps, which is 1/4 by chance: of all, or of those that span a fold
 * if that is more. Small differences would agree with any step.
 */
static float misfit(const float *differences, float step)
{
	/* Whole numbers, since sums of floats are not vectorised. */
	const float ticks = 4096;
	int all = 0, folded = 0, folds = 0;

	for (size_t point = 0; point < POINTS; point++) {
		float steps = differences[point] / step, whole = round_quickly(steps);
		int distance = (int)(ticks * fabsf(steps - whole)), spans = whole > 0;

		all += distance;
		folded += -spans & distance;
		folds += spans;
	}
	if ((float)folds < DENSE_SHARE * POINTS)
		return INFINITY;
	return fmaxf((float)all / POINTS, (float)folded / (float)folds) / ticks;
}

double step_of_dense_folds(const double *samples, size_t count, struct range range, double given)
{
	float differences[POINTS], least = DENSE_MISFIT;
	double best = 1;
	int best_order = 0;

	if (count < POINTS || !is_lively(samples, count, range))
		return 0;
	for (int order = 2; order <= MAX_ORDER; order++) {
		take_differences(differences, samples, count, stencil_of(order, given));
		if (misfit(differences, 1) < DENSE_MISFIT / 2)
			return 0;
		for (int i = -(int)(NEAR_STEP / GRID); i <= (int)(NEAR_STEP / GRID); i++) {
			float found = misfit(differences, (float)(1 + i * GRID));

			if (found < least) {
				least = found;
				best = 1 + i * GRID;
				best_order = order;
			}
		}
	}

	double step = best * given;

	/* An overtone can mimic a step too, but seldom the one that the samples spread over. */
	if (fabs(best - 1) < DENSE_TOLERANCE ||
	    fabs(step / even_width(samples, count) - 1) > DENSE_SPREAD)
		return 0;
	return aftermath(samples, count, stencil_of(best_order, step)) < DENSE_AFTERMATH ? step : 0;
}
