/* SPDX-License-Identifier: MIT */
/*
 * A ramp or parabola of whole steps folds to nothing, and an adaptive predictor follows it as
 * gladly as the signal. A search that starts blind, or stumbles, may come out with one added.
 */
#ifndef UNFOLD_TREND_H
#define UNFOLD_TREND_H

#include "auto/path.h"

/*
 * Removes such a trend from samples start to end - 1, if it makes their spread over factor times
 * what it is without. Returns whether it did.
 */
bool remove_trend(const struct path *path, ptrdiff_t start, ptrdiff_t end, double factor);

/* Whether the samples swing widely and ever more so, as a false pattern with a double root does. */
bool is_running_away(const struct path *path, ptrdiff_t start, ptrdiff_t end);

#endif
