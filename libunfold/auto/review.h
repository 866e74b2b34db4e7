/* SPDX-License-Identifier: MIT */
/*
 * Reads doubtful stretches again, backwards from the trusted samples after them. A start or an
 * attack is far easier that way, since the predictor has already learnt what follows.
 */
#ifndef UNFOLD_REVIEW_H
#define UNFOLD_REVIEW_H

#include "auto/pass.h"

struct review {
	const struct path *path;
	const struct path *scratch; /* the same samples; writable from -CHUNK */
	struct pass *pass;
	const struct prior *prior;
	unsigned int beam;
	ptrdiff_t decoded; /* the path holds a reading of the samples before this one */
	bool changed_future; /* set if the reading changed up to its very end */
};

/*
 * Reviews the last unreviewed stretch that begins before limit, and those close before it.
 * Returns the limit for the next call, or 0 when nothing is left.
 */
ptrdiff_t review_before(struct review *review, ptrdiff_t limit);

#endif
