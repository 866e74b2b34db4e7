/* SPDX-License-Identifier: MIT */
/*
 * A ramp or parabola of whole steps folds to nothing, and an adaptive predictor follows it as
 * gladly as the signal. A search that starts blind, or stumbles, may come out with one added.
 */
#ifndef UNFOLD_TREND_H
#define UNFOLD_TREND_H

#include "auto/path.h"

/*
 * Removes such a trend from samples start to end - 1, and returns whether there was one. From
 * trusted_end on, they may have gained another.
 */
bool remove_trend(const struct path *path, ptrdiff_t start, ptrdiff_t trusted_end, ptrdiff_t end);

/* Whether the samples move by half a step each or more, on average, in one direction. */
bool is_drifting(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/* Whether the samples swing widely and ever more so, as a false pattern with a double root does. */
bool is_running_away(const struct path *path, ptrdiff_t start, ptrdiff_t end);

#endif
