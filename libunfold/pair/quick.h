/* SPDX-License-Identifier: MIT */
/* span_resolve() for samples with nothing unusual about them, in vector code. */
#ifndef UNFOLD_PAIR_QUICK_H
#define UNFOLD_PAIR_QUICK_H

#include "core/method.h"

struct quick {
	float alpha, beta, centre; /* the vernier less its centre, from y and partner */
	float next_alpha, next_beta, offset, drift; /* likewise the residual */
	uint32_t per_fold, per_gap, base; /* k, modulo 2^32 */
	float refinement; /* the repair for a residual of one gap */
	float most_vernier, most_residual;

	/* The guide's reading of the vernier, or NULL. Then the centre is 0, and k counts from origin. */
	const float *guide_y;
	const int32_t *guide_k;
	uint32_t origin;
};

/*
 * Decides the blocks whose spans lie within count samples, at least SPAN, until one has a sample
 * past a limit. Returns the samples decided. It leaves k and repair undefined in the next span.
 */
typedef size_t quick_fn(const struct quick *quick, const struct window *window, size_t count);

quick_fn *quick_get(void);

#endif
