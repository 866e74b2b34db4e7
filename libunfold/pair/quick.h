/* SPDX-License-Identifier: MIT */
/* span_resolve() for samples with nothing unusual about them, in vector code. */
#ifndef UNFOLD_PAIR_QUICK_H
#define UNFOLD_PAIR_QUICK_H

#include "core/method.h"

struct quick {
	float alpha, beta, centre; /* the vernier less its centre, from y and partner */
	float next_alpha, next_beta, offset, drift; /* likewise the residual */
	float per_fold, per_gap; /* k */
	float refinement; /* the repair for a residual of one gap */
	float most_vernier, most_residual;
};

/*
 * Decides up to that many blocks, until a span has a sample that is missing or past a limit.
 * Returns the samples decided. It leaves k and repair undefined in the next span.
 */
typedef size_t quick_fn(const struct quick *quick, const struct window *window, size_t blocks);

quick_fn *quick_get(void);

#endif
