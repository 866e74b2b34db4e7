/* SPDX-License-Identifier: MIT */
/*
 * The plausibility test. An alias is a sequence of whole steps that a predictor can follow: a
 * polynomial, a periodic pattern, or their product. It folds to nothing, so a reading with one
 * added has errors as small as the true one's.
 */
#ifndef UNFOLD_ALIAS_H
#define UNFOLD_ALIAS_H

#include "auto/tone.h"

/*
 * Whole steps can make a single spectral line only at periods of 1, 2, 3, 4 and 6 samples. Each of
 * those has a family of aliases: that line times a polynomial.
 */
#define ALIAS_FAMILIES 5

/* Whether a predictor of differences, the oldest weight first, would follow the family. */
bool alias_is_followed(int family, const float *predictor, int order);

/*
 * Takes off the family's member that leaves the least energy, but for a level that keeps the first
 * value as it is. Returns whether there was one.
 */
bool alias_shrink(int family, double *values, int count);

struct finding {
	bool removed;
	bool possible; /* a line remains that may be a pattern's, or the signal's own */
	bool likely; /* so much so that not even the reading's size is to be believed */
	enum tone tone; /* once that is confirmed or corrected, there is no other test */
	ptrdiff_t onset; /* how many samples came before the alias, and stay as they were */
};

/*
 * Removes aliases from at most LONG_SURVEY samples. Unless the reading began blind, what came before
 * speaks for it, and a change needs stronger evidence.
 */
struct finding alias_test(const struct path *path, ptrdiff_t start, ptrdiff_t end, bool blind);

#endif
