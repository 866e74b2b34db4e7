/* SPDX-License-Identifier: MIT */
/* What a predictor assumes of a signal before it has adapted: a Gaussian process. */
#ifndef UNFOLD_PRIOR_H
#define UNFOLD_PRIOR_H

#include "kernels/kernels.h"

/* A flat band over white noise. The edges are fractions of the Nyquist frequency. */
struct band {
	double low, high;
	double signal_rms, noise_rms; /* in steps */
};

/* A process as its predictors of each order, which is how the search takes it. */
struct prior {
	float reflection[ORDER];
	float variance[ORDER + 1]; /* of the error at each order */
	float confidence; /* worth this many samples */
};

double band_covariance(struct band band, int lag);

/* Levinson's recursion. The filter has ORDER + 1 taps, and gives the prediction error. */
void prior_from_covariance(struct prior *prior, double *filter, const double *covariance);

void prior_from_band(struct prior *prior, struct band band, float confidence);

/* For a search that is about to be taught all that there is of the signal. */
extern const struct prior prior_neutral;

/* Raises an error filter to this order. */
void add_reflection(double *filter, int order, double reflection);

#endif
