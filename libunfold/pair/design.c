// SPDX-License-Identifier: MIT
/*
 * Thresholds of lambda and lambda (M - 1) / M cover +-lambda (M - 1), and their readings lie
 * 2 lambda / M apart. No other ratio has more range for that spacing.
 */
#include <errno.h>
#include <math.h>
#include <stdbool.h>

#include <unfold-pair.h>

#include "pair/tuning.h"

/* The struct of the first release ends here. */
#define OLDEST_SIZE (offsetof(struct unfold_pair_design, tolerance) + sizeof(double))

#define USUAL_ERRORS 1e-9
#define MOST_DIVISIONS 4096

/* Leaves room for noise on the peak. */
#define RANGE_MARGIN 1.01
#define SPACING_DIGITS 3

/* The stream measures the noise, and must not take it for unsafe by chance. */
#define MOST_NOISE (0.95 * SAFE_NOISE)

#define POINTS 32

/* That the two channels' Gaussian noise and rounding errors add up to over the limit. */
static double error_rate(double limit, double noise, double code, double partner_code)
{
	double sum = 0;

	for (int i = 0; i < POINTS * POINTS; i++) {
		int row = i / POINTS, column = i % POINTS;
		double rounding = code * ((row + 0.5) / POINTS - 0.5) +
				  partner_code * ((column + 0.5) / POINTS - 0.5);

		sum += erfc((limit - rounding) / (2 * noise));
	}
	return sum / (POINTS * POINTS);
}

/* Multiples of a short number keep their ratio in a device tree's microvolts. */
static double round_up(double spacing)
{
	double unit = pow(10, floor(log10(spacing)) - SPACING_DIGITS + 1);

	return unit * ceil(spacing / unit - 1e-9);
}

/* Fills in the answer for that M, and returns whether it meets the needs. */
static bool try_divisions(struct unfold_pair_design *design, double divisions)
{
	double least = fmax(RANGE_MARGIN * design->peak / divisions, design->least_lambda);
	double lambda = divisions * round_up(least / (divisions - 1));
	double share = (divisions - 1) / divisions, gap = 2 * lambda / divisions;
	double code = ldexp(2 * lambda, -(int)design->bits);
	double first = design->noise * design->noise + code * code / 12;
	double second = design->noise * design->noise + share * share * code * code / 12;
	double noise = sqrt(first + second), weight = 1 / (1 + share * share);

	if (noise > MOST_NOISE * gap)
		return false;
	design->lambda = lambda;
	design->partner_lambda = lambda * share;
	design->range = lambda * (divisions - 1);
	design->error_rate = error_rate(gap / 2, design->noise, code, share * code);
	design->output_noise = sqrt((1 - weight) * (1 - weight) * first + weight * weight * second);

	/* At the peak, such an error adds one deviation to the residual. */
	design->tolerance = noise / design->peak;
	return design->error_rate <=
	       (design->most_errors != 0 ? design->most_errors : USUAL_ERRORS);
}

static bool within(double value, double low, double high)
{
	return value >= low && value <= high;
}

int unfold_design_pair(struct unfold_pair_design *design)
{
	if (!design || design->size < OLDEST_SIZE || !within(design->peak, 1e-30, 1e30) ||
	    !within(design->noise, 0, 1e30) || !within(design->bits, 2, 32) ||
	    !within(design->most_errors, 0, 1) || !within(design->least_lambda, 0, 1e30))
		return -EINVAL;

	/* Past this M the lowest threshold, not the peak, would set lambda. */
	double most =
		fmin(MOST_DIVISIONS, ceil(RANGE_MARGIN * design->peak / design->least_lambda));

	for (int divisions = (int)most; divisions >= 2; divisions--) {
		struct unfold_pair_design tried = *design;

		if (try_divisions(&tried, divisions)) {
			*design = tried;
			return 0;
		}
	}
	return -ERANGE;
}
