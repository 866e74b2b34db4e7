/* SPDX-License-Identifier: MIT */
/*
 * A periodic sequence of whole steps folds to nothing, and to an adaptive predictor it is just a few
 * more tones. A search that starts blind at low oversampling often locks with one added.
 */
#ifndef UNFOLD_PATTERN_H
#define UNFOLD_PATTERN_H

#include "auto/pass.h"

/*
 * Removes such patterns from samples start to end - 1. In close cases it asks whether that makes
 * them cheaper for a search that starts from the prior. Returns whether it changed anything.
 */
bool remove_patterns(struct pass *pass, const struct prior *prior, const struct path *path,
		     ptrdiff_t start, ptrdiff_t end);

/* Whether a short one stands out there. */
bool shows_pattern(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/*
 * Whether a pattern could still be hiding there. One that nearly cancels a tone of the signal can
 * be neither told from it nor removed.
 */
bool may_hide_pattern(const struct path *path, ptrdiff_t start, ptrdiff_t end);

#endif
