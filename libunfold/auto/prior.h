/* SPDX-License-Identifier: MIT */
/* What a search believes about the signal before it has seen any of it. */
#ifndef UNFOLD_PRIOR_H
#define UNFOLD_PRIOR_H

#include "kernels/kernels.h"

struct prior {
	float reflection[AGILE_ORDER];
	float variance[AGILE_ORDER + 1]; /* of the prediction error at each order, in steps^2 */
	float confidence; /* how many samples the belief is worth */
};

/* Gaussian noise that fills a share of the band, in white noise. Both rms are in steps. */
void prior_band_limited(struct prior *prior, double band, double signal_rms, double noise_rms,
			float confidence);

/* Next to no belief: for a search that is taught known samples first. */
void prior_neutral(struct prior *prior);

/* Raises a prediction-error filter to the given order, at which its coefficient was 0. */
void add_reflection(double *filter, int order, double reflection);

#endif
