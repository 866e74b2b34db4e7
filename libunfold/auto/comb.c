// SPDX-License-Identifier: MIT
#include "auto/comb.h"

#include <complex.h>
#include <math.h>

/* With fewer, a line would fit much of any signal. */
#define LEAST_REPEATS 8

struct comb {
	int period, repeats;
	double means[MAX_PERIOD], slopes[MAX_PERIOD]; /* by phase; a slope is for one repeat */
	double inertia; /* the variance of the index of a repeat */
	double scatter; /* the variance of the values about the lines */
};

static void fit_comb(struct comb *comb, const double *values, int count, int period)
{
	int repeats = count / period;
	double middle = (repeats - 1) / 2.0, inertia = (repeats * repeats - 1) / 12.0;
	double squares[MAX_PERIOD] = { 0 };

	*comb = (struct comb){ .period = period, .repeats = repeats, .inertia = inertia };
	for (int repeat = 0; repeat < repeats; repeat++, values += period) {
		for (int phase = 0; phase < period; phase++) {
			comb->means[phase] += values[phase];
			comb->slopes[phase] += values[phase] * (repeat - middle);
			squares[phase] += values[phase] * values[phase];
		}
	}
	for (int phase = 0; phase < period; phase++) {
		double mean = comb->means[phase] /= repeats;
		double slope = comb->slopes[phase] /= repeats * inertia;

		comb->scatter +=
			(squares[phase] / repeats - mean * mean - inertia * slope * slope) / period;
	}
}

/* The whole steps that a comb's lines start from, and rise by in each repeat. */
struct stairs {
	int period;
	double starts[MAX_PERIOD], rises[MAX_PERIOD];
};

/* Returns the mean square by which they miss the lines, given the best level. */
static double round_comb(struct stairs *stairs, const struct comb *comb)
{
	double cosine = 0, sine = 0, misfit = 0;

	stairs->period = comb->period;
	for (int phase = 0; phase < comb->period; phase++) {
		double rise = stairs->rises[phase] = rint(comb->slopes[phase]);

		stairs->starts[phase] = comb->means[phase] - rise * (comb->repeats - 1) / 2;
		cosine += cos(2 * M_PI * stairs->starts[phase]);
		sine += sin(2 * M_PI * stairs->starts[phase]);
	}

	double level = atan2(sine, cosine) / (2 * M_PI);

	for (int phase = 0; phase < comb->period; phase++) {
		double start = stairs->starts[phase] - level, off = start - rint(start);
		double tilt = comb->slopes[phase] - stairs->rises[phase];

		stairs->starts[phase] = rint(start);
		misfit += off * off + comb->inertia * tilt * tilt;
	}
	return misfit / comb->period;
}

/*
 * What the lines at the period's harmonics cost, in nats, once the stairs are taken off. Rounding a
 * real tone away would leave a line at every one. Stairs have to gain a quarter of a nat a phase.
 */
static double line_cost(const struct comb *comb, const struct stairs *stairs)
{
	double floor = comb->scatter * comb->period / comb->repeats, cost = 0;

	for (int harmonic = 0; 2 * harmonic <= comb->period; harmonic++) {
		double complex turn = cexp(2 * I * M_PI * harmonic / comb->period);
		double complex mean = 0, slope = 0;

		for (int phase = 0; phase < comb->period; phase++) {
			double rise = stairs->rises[phase];

			mean = mean * turn + comb->means[phase] - stairs->starts[phase] -
			       rise * (comb->repeats - 1) / 2;
			slope = slope * turn + comb->slopes[phase] - rise;
		}
		cost += log(floor + (harmonic ? creal(mean * conj(mean)) : 0) +
			    comb->inertia * creal(slope * conj(slope)));
	}
	return cost;
}

bool comb_flatten(double *values, int count, double limit)
{
	static const struct stairs none;
	struct stairs stairs, best = { 0 };
	struct comb comb;

	for (int period = 2; period <= MAX_PERIOD && period * LEAST_REPEATS <= count; period++) {
		fit_comb(&comb, values, count, period);

		/* Two numbers a phase fit some of any signal, twice over by Akaike's rule. */
		double allowance = 1 + 4.0 / comb.repeats;

		if (comb.scatter * allowance >= limit)
			continue;

		double misfit = round_comb(&stairs, &comb);

		if ((comb.scatter + misfit) * allowance < limit &&
		    line_cost(&comb, &stairs) + period / 4.0 < line_cost(&comb, &none)) {
			limit = (comb.scatter + misfit) * allowance;
			best = stairs;
		}
	}
	for (int i = 0; best.period && i < count; i++) {
		int repeat = i / best.period, phase = i % best.period;

		values[i] -= best.starts[phase] + best.rises[phase] * repeat;
	}
	return best.period;
}
