/* SPDX-License-Identifier: MIT */
/* The samples that a pair is fitted to, and the model that is fitted. */
#ifndef UNFOLD_PAIR_RECORD_H
#define UNFOLD_PAIR_RECORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MOST_SAMPLES 65536

/* z = gain * (y + skew * slope) + offset + rise * k - step * j, so rise is gain times y's step. */
struct model {
	double gain, offset, skew;
	double rise; /* has the sign of the gain */
	double step; /* the partner's; 0 if it is plain */
	double noise; /* rms, in the unit of z */
};

struct channel {
	const double *samples;
	double low, high; /* the extremes, but for a few outliers */
	double width; /* what the range would be if the moving samples filled it evenly */
	double code; /* the least difference of two samples */
};

struct record {
	struct channel y, z;
	size_t count;

	/* The samples at which the channels have moved on. A signal at rest tells nothing new. */
	size_t moves[MOST_SAMPLES];
	size_t move_count;

	/* Room for whoever works on it. */
	double scratch[MOST_SAMPLES];
	uint16_t bins[UINT16_MAX + 1];
};

/* count is at most MOST_SAMPLES. A plain partner's extremes may be clipped, and are left out. */
void record_init(struct record *record, const double *y, const double *z, size_t count, bool plain);

/* Sorts the values, and returns the one that the share of them lies below. */
double sorted_quantile(double *values, size_t count, double share);

#define TERMS 5

/* The normal equations of a least-squares fit. Zero is the initial state. */
struct regression {
	double products[TERMS][TERMS + 1];
};

void regression_add(struct regression *regression, const double terms[TERMS], double value);

/*
 * Sets each coefficient, and its standard error in unit noise. A term that adds nothing to those
 * before it gets 0 and an infinite error.
 */
void regression_solve(const struct regression *regression, double coefficients[TERMS],
		      double errors[TERMS]);

#endif
