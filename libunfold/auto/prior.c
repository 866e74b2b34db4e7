// SPDX-License-Identifier: MIT
#include "auto/prior.h"

#include <math.h>
#include <string.h>

const struct prior prior_neutral = {
	.reflection = { -1 },
	.variance = { [0 ... ORDER] = 0.01f },
	.confidence = 10,
};

void add_reflection(double *filter, int order, double reflection)
{
	for (int i = 0; i <= order / 2; i++) {
		double low = filter[i], high = filter[order - i];

		filter[i] = low + reflection * high;
		filter[order - i] = high + reflection * low;
	}
}

double band_covariance(struct band band, int lag)
{
	double power = band.signal_rms * band.signal_rms, angle = M_PI * lag;

	if (lag == 0)
		return power + band.noise_rms * band.noise_rms;
	return power * (sin(angle * band.high) - sin(angle * band.low)) /
	       (angle * (band.high - band.low));
}

void prior_from_covariance(struct prior *prior, double *filter, const double *covariance)
{
	double variance = covariance[0];

	memset(filter, 0, (ORDER + 1) * sizeof(*filter));
	filter[0] = 1;
	prior->variance[0] = (float)variance;
	for (int m = 1; m <= ORDER; m++) {
		double sum = 0;

		for (int i = 0; i < m; i++)
			sum += filter[i] * covariance[m - i];

		double reflection = -sum / variance;

		add_reflection(filter, m, reflection);
		variance *= 1 - reflection * reflection;
		prior->reflection[m - 1] = (float)reflection;
		prior->variance[m] = (float)variance;
	}
}

void prior_from_band(struct prior *prior, struct band band, float confidence)
{
	double covariance[ORDER + 1], filter[ORDER + 1];

	/* A blind search counts the level from its first sample, which adds an unknown constant. */
	for (int lag = 0; lag <= ORDER; lag++)
		covariance[lag] = band_covariance(band, lag) + band.signal_rms * band.signal_rms;
	prior_from_covariance(prior, filter, covariance);
	prior->confidence = confidence;
}
