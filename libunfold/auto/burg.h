/* SPDX-License-Identifier: MIT */
/* Fits a predictor to a stretch of values by Burg's method, one order at a time. */
#ifndef UNFOLD_BURG_H
#define UNFOLD_BURG_H

#include "kernels/kernels.h"

struct burg {
	const struct kernels *kernels;
	float *forward, *backward; /* the errors, which begin as two copies of the values */
	size_t count;
	float noise; /* fitting as if this variance were added keeps the weights small */
	float variance; /* of the errors before the last step */
};

/* Raises the order by one, and returns its reflection coefficient. */
static inline float burg_step(struct burg *burg)
{
	float (*dot)(const float *, const float *, size_t) = burg->kernels->dot;
	float *restrict forward = ++burg->forward, *restrict backward = burg->backward;
	size_t count = --burg->count, used = count / LANES * LANES;
	float energy = dot(forward, forward, used) + dot(backward, backward, used);
	float floor = 2 * (float)used * burg->noise;
	float reflection = -2 * dot(forward, backward, used) / (energy + floor);

	for (size_t i = 0; i < count; i++) {
		float ahead = forward[i];

		forward[i] += reflection * backward[i];
		backward[i] += reflection * ahead;
	}
	burg->variance = energy / (2 * (float)used);
	return reflection;
}

#endif
