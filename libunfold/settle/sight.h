/* SPDX-License-Identifier: MIT */
/* Judges from all the legs in a run of samples whether a slow circuit is worth looking for. */
#ifndef UNFOLD_SETTLE_SIGHT_H
#define UNFOLD_SETTLE_SIGHT_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

struct sighting {
	bool likely; /* the slow folds are many, alike, and the fastest thing in the samples */
	bool convincing; /* nothing but a folding circuit is likely to give them */
	bool abrupt; /* they are too brief to be a tone's own legs */
	size_t slow, instant;
	bool sides[2]; /* slow folds show at the lower threshold, and at the upper */
	ptrdiff_t first; /* where the first slow fold starts */

	/* Medians of the slow folds; see struct leg. */
	float width, move, noise, slope;
	float threshold[2]; /* the lower and the upper */
	float chatter; /* the samples for which a fold bounces back and forth */
};

/* y is in steps, and valid from first to end - 1. */
struct sighting sight(const float *y, ptrdiff_t first, ptrdiff_t end);

/* Overshoot makes a fold's move larger than the step, and hysteresis the thresholds' distance. */
static inline float sighting_step(const struct sighting *sighting)
{
	return fminf(sighting->move, sighting->threshold[1] - sighting->threshold[0]);
}

#endif
