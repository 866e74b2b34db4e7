/* SPDX-License-Identifier: MIT */
/*
 * Finds the likeliest lane given both its prediction and the residuals. That matters where the next
 * lane is too noisy to round, and yet says something about each slip.
 */
#ifndef UNFOLD_PAIR_WEIGH_H
#define UNFOLD_PAIR_WEIGH_H

#include "pair/span.h"

#define WEIGH_PAST 16

struct scales {
	double past[WEIGH_PAST]; /* the last decided values of the lane, oldest first */
	size_t known; /* how many of the newest there are */
	double miss; /* the predictor's recent rate of wrong jumps */
};

struct evidence {
	double offset; /* the partner's, in gaps */
	double drift, noise; /* likewise */
	double bound; /* the lane stays within this, or it is 0 */
};

/* Takes note of count decided values. */
void scales_advance(struct scales *scales, const double *values, size_t count);

/*
 * Changes span->value by whole steps, and span->unsure. The values that it is given continue from
 * the scales' past. Returns the samples at which it overruled a sure jump.
 */
span_set weigh(struct scales *scales, struct evidence evidence, struct span *span);

#endif
