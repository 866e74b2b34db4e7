/* SPDX-License-Identifier: MIT */
/*
 * Finds the likeliest vernier given both its prediction and the residuals. That matters where the
 * next vernier is too noisy to round, and yet says something about each slip.
 */
#ifndef UNFOLD_PAIR_WEIGH_H
#define UNFOLD_PAIR_WEIGH_H

#include "pair/span.h"

#define WEIGH_PAST 16

struct weigher {
	double past[WEIGH_PAST]; /* the last decided values of the vernier, oldest first */
	size_t known; /* how many of the newest there are */
	double miss; /* the predictor's recent rate of wrong jumps */
};

struct evidence {
	double offset; /* the partner's, in gaps */
	double drift, noise; /* likewise */
	double bound; /* the vernier stays within this, or it is 0 */
};

/* Takes note of count decided values. */
void weigher_advance(struct weigher *weigher, const double *values, size_t count);

/*
 * Changes span->value by whole steps, and span->unsure. The values that it is given continue from
 * the weigher's past. Returns the samples at which it overruled a sure jump.
 */
span_set weigh(struct weigher *weigher, struct evidence evidence, struct span *span);

#endif
