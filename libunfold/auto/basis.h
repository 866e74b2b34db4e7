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

/* A basis takes this many differences of samples, so that the level does not matter. */
#define SPAN ORDER

struct basis {
	int16_t filters[SPAN][SPAN];
	float shares[SPAN * (SPAN - 1) / 2]; /* by rows: of the earlier errors in each output */
	float precisions[SPAN]; /* 1 / the variance of each error, with a product of 1 */
	float predictor[SPAN]; /* of a difference from those before it, the oldest first */
	float prediction_variance; /* in the unit of the errors' */
};

/* covariance is that of the differences, at lags 0 to SPAN. Fails if the taps grow too large. */
bool basis_reduce(struct basis *basis, const double *covariance);
bool basis_from_band(struct basis *basis, struct band band);

/*
 * The prior holds at any scale. Returns the variance that the errors have at the likeliest one, or
 * infinity as soon as it is over the limit. The differences are those of the folded samples.
 */
float basis_fit(const struct basis *basis, const float *differences, float limit, float *errors);

/* Finds the signal's own differences from the errors of a fit. */
void basis_unfold(const struct basis *basis, const float *errors, double *differences);

/* Bases for bands all the way up to the Nyquist frequency. make_bank.c writes them. */
extern const struct basis bank[];
extern const size_t bank_size;

#endif
