/* SPDX-License-Identifier: MIT */
/*
 * What a prediction error costs, in nats: minus the log of its density. Values are in steps, so
 * meaningless samples, spread evenly over one step, cost 0, and predictable ones cost less.
 */
#ifndef UNFOLD_LIKELIHOOD_H
#define UNFOLD_LIKELIHOOD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Errors follow Student's t: real signals have heavy tails, and steady noise has hardly any. */
#define SIGNAL_DEGREES 11.0f
#define NOISE_DEGREES 40.0f

struct spread {
	float variance, degrees;
	float base_cost; /* of an error of zero */
};

/* Within 1e-4, and the same on every processor, which the C library's is not. */
static inline float quick_log(float value)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));

	/* Splits the value into 2^exponent and a mantissa from sqrt(1/2) to sqrt(2). */
	int32_t exponent = (int32_t)(bits - 0x3f3504f3) >> 23;

	bits -= (uint32_t)exponent << 23;
	memcpy(&value, &bits, sizeof(value));

	float ratio = (value - 1) / (value + 1);

	return (float)exponent * (float)M_LN2 + ratio * (2 + 0.68f * ratio * ratio);
}

static inline struct spread spread_of(float variance, float degrees)
{
	/* The constant is log(2 pi) / 2 + 1 / (4 degrees), near enough for both kinds. */
	return (struct spread){ variance, degrees, 0.935f + 0.5f * quick_log(variance) };
}

static inline float error_cost(struct spread spread, float error)
{
	return spread.base_cost +
	       (spread.degrees + 1) / 2 *
		       quick_log(1 + error * error / (spread.degrees * spread.variance));
}

/*
 * Noise comes after the fold, so a reading must leave the noiseless sample within half a step of
 * zero. That is worth up to 0.3 nats a sample, which decides recovery in heavy noise. The cost is
 * -log of the chance of it, less what the same knowledge is worth for meaningless samples.
 */
static inline float overshoot_cost(struct spread spread, float error, float y, float noise)
{
	float signal_share = 1 - noise * noise / spread.variance;

	signal_share = signal_share > 0.25f ? signal_share : 0.25f;

	float clean = y - (1 - signal_share) * error;
	float z = 1.7f * (fabsf(clean) - 0.5f) / (noise * sqrtf(signal_share));

	/* Phi(x) is about 1 / (1 + exp(-1.7 x)), and log(1 + exp(z)) about a parabola near zero. */
	float cost = z < -2.4f ? 0 : z < 2.4f ? (z + 2.4f) * (z + 2.4f) / 9.6f : z < 8 ? z : 8;

	return cost - 1.8f * noise;
}

#endif
