// SPDX-License-Identifier: MIT
#include "auto/prior.h"

#include <math.h>

void add_reflection(double *filter, int order, double reflection)
{
	for (int i = 0; i <= order / 2; i++) {
		double low = filter[i], high = filter[order - i];

		filter[i] = low + reflection * high;
		filter[order - i] = high + reflection * low;
	}
}

/* Levinson's recursion. */
static void from_autocorrelation(struct prior *prior, const double *r)
{
	double filter[AGILE_ORDER + 1] = { 1 }, variance = r[0];

	prior->variance[0] = (float)variance;
	for (int m = 1; m <= AGILE_ORDER; m++) {
		double sum = 0;

		for (int i = 0; i < m; i++)
			sum += filter[i] * r[m - i];

		double reflection = -sum / variance;

		add_reflection(filter, m, reflection);
		variance *= 1 - reflection * reflection;
		prior->reflection[m - 1] = (float)reflection;
		prior->variance[m] = (float)variance;
	}
}

void prior_band_limited(struct prior *prior, double band, double signal_rms, double noise_rms,
			float confidence)
{
	double power = signal_rms * signal_rms, r[AGILE_ORDER + 1];

	/* The search counts the level from its first sample, which adds an unknown constant. */
	r[0] = 2 * power + noise_rms * noise_rms;
	for (int lag = 1; lag <= AGILE_ORDER; lag++)
		r[lag] = power * (1 + sin(M_PI * band * lag) / (M_PI * band * lag));
	from_autocorrelation(prior, r);
	prior->confidence = confidence;
}

void prior_neutral(struct prior *prior)
{
	*prior = (struct prior){ .reflection = { -1 }, .confidence = 10 };
	for (int m = 0; m <= AGILE_ORDER; m++)
		prior->variance[m] = 0.01f;
}
