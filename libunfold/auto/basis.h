/* SPDX-License-Identifier: MIT */
/*
 * Reads a few samples with no past, under a Gaussian prior. Their likeliest fold counts are the
 * closest point of a lattice. A reduced basis of it is a set of filters with whole taps, which
 * therefore commute with folding, and whose outputs are each predictable from those before.
 */
#ifndef UNFOLD_BASIS_H
#define UNFOLD_BASIS_H

#include <stdbool.h>

#include "auto/prior.h"

struct basis {
	float predictor[SPAN]; /* of a difference from those before it, the oldest first */
	float prediction_variance; /* in the unit of the errors' */
};

/* Bases that are tried side by side. */
struct shelf {
	struct filters filters;
	struct basis bases[LANES];
	bool filled[LANES];
};

/*
 * These fill a lane of the shelf, or empty it if the taps grow too large. covariance is that of the
 * differences, at lags 0 to SPAN.
 */
void basis_reduce(struct shelf *shelf, size_t lane, const double *covariance);
void basis_from_band(struct shelf *shelf, size_t lane, struct band band);

/* The likeliest basis so far. Its prior holds at any scale, and the likeliest gives the variance. */
struct fit {
	const struct shelf *shelf;
	size_t lane;
	float variance;
	float errors[SPAN];
};

/* Looks on the shelf for a fit of less variance. The differences are those of the folded samples. */
void basis_fit(struct fit *best, const struct kernels *kernels, const struct shelf *shelf,
	       const float *differences);

/* Finds the signal's own differences. */
void basis_unfold(const struct fit *fit, double *differences);

/* Bases for bands all the way up to the Nyquist frequency. make_bank.c writes them. */
extern const struct shelf bank[];
extern const size_t bank_size;

#endif
