/* SPDX-License-Identifier: MIT */
/* The cheap way through a calm signal: a fixed predictor, for as long as its errors stay small. */
#ifndef UNFOLD_FOLLOW_H
#define UNFOLD_FOLLOW_H

#include "auto/path.h"
#include "kernels/kernels.h"

#define FOLLOW_ORDER 64
#define MAX_FIT 2048

struct follower {
	const struct kernels *kernels;
	float weights[FOLLOW_ORDER + LANES]; /* by lag, and 0 beyond the order */
	float error_limit;
	unsigned int difference_order; /* at which plain differences stay tiny, or 0 */
	float difference_limit;
	float forward[MAX_FIT + LANES], backward[MAX_FIT + LANES]; /* for fitting */
};

/* Fits to the count samples before end. Returns false if the predictor is too poor to be safe. */
bool follower_fit(struct follower *follower, const struct path *path, ptrdiff_t end, size_t count);

/* Decodes from start, and returns end or the first sample that needs a closer look. */
ptrdiff_t follow(const struct follower *follower, const struct path *path, ptrdiff_t start,
		 ptrdiff_t end);

#endif
