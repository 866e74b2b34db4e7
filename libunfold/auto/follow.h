/* SPDX-License-Identifier: MIT */
/* The cheap way through a calm signal: a fixed predictor, for as long as its errors stay small. */
#ifndef UNFOLD_FOLLOW_H
#define UNFOLD_FOLLOW_H

#include "auto/path.h"
#include "kernels/kernels.h"

#define FOLLOW_ORDER 64

struct follower {
	const struct kernels *kernels;
	float weights[FOLLOW_ORDER + LANES]; /* by lag, and 0 beyond the order */
	size_t order;
	float error_limit;
	float tolerance; /* an error that has proved harmless, or 0 */
	unsigned int difference_order; /* at which plain differences are mostly tiny, or 0 */
	float difference_limit;
	bool leaps_often;

	bool coasts; /* it unwraps plainly, and doubts what it would otherwise hand back */
	float variance; /* of its recent errors, meanwhile */
	ptrdiff_t strain; /* grows while large errors come close together */
};

/* Fits to at most HISTORY samples. Returns false if the predictor is too poor to be safe. */
bool follower_fit(struct follower *follower, const struct path *path, ptrdiff_t start,
		  ptrdiff_t end);

/* Decodes from start, and returns end or the first sample that needs a closer look. */
ptrdiff_t follow(struct follower *follower, const struct path *path, ptrdiff_t start,
		 ptrdiff_t end);

/* Makes the next fits put up with larger errors, as a heartbeat needs. */
void follower_relax(struct follower *follower);

#endif
