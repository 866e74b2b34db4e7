/* SPDX-License-Identifier: MIT */
/*
 * What a prediction error costs, in nats: minus the log of its density. Values are in steps, so
 * meaningless samples, spread evenly over one step, cost 0, and predictable ones cost less.
 */
#ifndef UNFOLD_LIKELIHOOD_H
#define UNFOLD_LIKELIHOOD_H

#include <math.h>

#include "auto/tuning.h"
#include "core/logarithm.h"

/* The most folds from one sample to the next. Floats lose the samples' low bits well before. */
#define MAX_JUMP 30000

/* Keeps the cost of silence finite. */
#define VARIANCE_FLOOR 1e-7f

static inline float expected_variance(float fast, float slow, float youth)
{
	return youth * ((fast + slow) / 2) + VARIANCE_FLOOR;
}

/* Student's t. The constant is log(2 pi) / 2 + 1 / (4 degrees), near enough for all in use. */
static inline float student_cost(float error, float variance, float degrees)
{
	return 0.935f + 0.5f * quick_log(variance) +
	       (degrees + 1) / 2 * quick_log(1 + error * error / (degrees * variance));
}

/* Real signals surprise: now and then an error is far wider than the recent ones. Noise does not. */
static inline float error_cost(float error, float variance, float degrees, float surprise_cost)
{
	float usual = student_cost(error, variance, degrees);
	float surprise = surprise_cost +
			 student_cost(error, 3 * variance + SURPRISE_VARIANCE, SURPRISE_DEGREES);

	return surprise < usual ? surprise : usual;
}

/*
 * Noise comes after the fold, so a reading must leave the noiseless sample within half a step of
 * zero. That is worth up to 0.3 nats a sample, which decides recovery in heavy noise. The cost is
 * -log of the chance of it, less what the same knowledge is worth for meaningless samples.
 */
static inline float overshoot_cost(float error, float variance, float y, float noise)
{
	float signal_share = 1 - noise * noise / variance;

	signal_share = signal_share > 0.25f ? signal_share : 0.25f;

	float clean = y - (1 - signal_share) * error;
	float z = 1.7f * (fabsf(clean) - 0.5f) / (noise * sqrtf(signal_share));

	/* Phi(x) is about 1 / (1 + exp(-1.7 x)), and log(1 + exp(z)) about a parabola near zero. */
	float bend = z < 2.4f ? z : 2.4f;

	bend = (bend > -2.4f ? bend : -2.4f) + 2.4f;
	bend *= bend * (1 / 9.6f);
	z = z < 8 ? z : 8;
	return (bend > z ? bend : z) - 1.8f * noise;
}

#endif
