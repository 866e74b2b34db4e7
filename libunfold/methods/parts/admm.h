/* SPDX-License-Identifier: MIT */
/*
 * The iteration of fused sparse reconstruction (Kobayashi and Hayakawa). It finds the z = y - f
 * that minimises |V (y - z)|^2 / 2 + gamma1 |Dz|_1 + gamma2 |z|_1, where V holds the out-of-band
 * rows of the DFT and D is the circular difference. y and z are in steps.
 */
#ifndef UNFOLD_ADMM_H
#define UNFOLD_ADMM_H

#include <unfold.h>

#include "methods/parts/admm_kernels.h"
#include "methods/parts/circulant.h"

/* These set the speed of convergence, not its end. The paper has one rho, and no relaxation. */
struct admm_pace {
	double slope_rho;
	double level_rho;
	double relaxation;
};

struct admm {
	struct circulant circulant;
	struct admm_kernels kernels;
	struct split slope;
	struct split level;
	float *pull_gain; /* the inverse of the z-update's matrix */
	float *data_gain; /* the same, times V'V */
	float *target; /* the samples' share of the spectrum of z */
	float slope_threshold;
	float level_threshold;
	float relaxation;
	double oversampling;
};

/* longest and any_length are as for circulant_init(). After a failure it must still be freed. */
int admm_init(struct admm *admm, const struct unfold_options *options, struct admm_pace pace,
	      size_t longest, bool any_length);
void admm_free(struct admm *admm);

/*
 * Starts from zero on a period of length samples. If count is less, z is free of both penalties in
 * the rest of the period, and so takes whatever shape joins the two ends within the band.
 */
void admm_start(struct admm *admm, const float *y, size_t count, size_t length);

/* Returns z, which is valid until the next call. */
const float *admm_iterate(struct admm *admm, unsigned int iterations);

#endif
