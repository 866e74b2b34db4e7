/* SPDX-License-Identifier: MIT */
/* One reading of a few samples of a pair. */
#ifndef UNFOLD_PAIR_SPAN_H
#define UNFOLD_PAIR_SPAN_H

#include <stdint.h>

#include "pair/vernier.h"
#include "pair/tuning.h"

/* Sets of samples have one bit for each. */
typedef uint64_t span_set;

#define SAMPLE(n) ((span_set)1 << (n))

_Static_assert(SPAN <= 64, "a span's samples must fit a set");

struct span {
	size_t count;
	double a[SPAN], b[SPAN];
	double value[SPAN]; /* the unfolded vernier */
	double phase[SPAN]; /* vernier_phase() less the skew's part */
	span_set unpaired; /* either sample is missing, so phase and residual are NaN */
	span_set unsure; /* value may be off by whole steps */
	span_set spikes; /* the predictor takes them for outliers */

	/* What follows from those. */
	double k[SPAN];
	double residual[SPAN]; /* in gaps */
};

/* Sets k and the residual of one sample. offset is the partner's, in turns. */
static inline void span_resolve(struct span *span, size_t n, const struct vernier *vernier,
				double offset)
{
	double folds = nearest(span->value[n] - vernier_sample(vernier, span->a[n], span->b[n]));
	double phase = span->phase[n] - offset / vernier->gap - vernier->drift * span->value[n];

	span->residual[n] = wrap(phase);
	span->k[n] = vernier_is_wide(vernier) ?
			     vernier->next_beta * folds + vernier->beta * nearest(phase) :
			     folds;
}

#endif
