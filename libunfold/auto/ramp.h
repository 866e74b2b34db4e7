/* SPDX-License-Identifier: MIT */
/*
 * A break can start a ramp of whole steps, which a predictor follows with no error to show for it.
 * The plausibility test finds only a ramp that fills its calm. These are the signs of the others.
 */
#ifndef UNFOLD_RAMP_H
#define UNFOLD_RAMP_H

#include "auto/path.h"

/* The samples that a ramp needs to show, and that may already be part of it. */
#define RAMP_LEAD (2 * SEARCH_LAG)

/*
 * The first sample from start on whose count moves fast, far outside those before it; or end.
 * The envelope saves measuring those every time, and is then widened to take that sample in.
 */
ptrdiff_t ramp_escape(struct swing *envelope, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end);

/* The first sample from start on where a reading climbs although the samples lie still; or end. */
ptrdiff_t ramp_at_rest(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/* Whether the samples go twice as far as the signal has. Silence shows nothing of how far it may. */
bool ramp_runs_away(const struct path *path, ptrdiff_t start, ptrdiff_t end, int64_t swing);

/* Whether the HISTORY samples before end go one way, by most of a step each. */
bool ramp_lasts(const struct path *path, ptrdiff_t end);

/* Whole steps can turn a decay into an oscillation that grows, and is just as predictable. */
bool ramp_explodes(const struct path *path, ptrdiff_t start, ptrdiff_t end);

#endif
