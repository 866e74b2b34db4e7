/* SPDX-License-Identifier: MIT */
/* Learns a circuit from its samples: reads them under a model and refits that, in turn. */
#ifndef UNFOLD_SETTLE_LEARN_H
#define UNFOLD_SETTLE_LEARN_H

#include "settle/reader.h"

enum verdict {
	VERDICT_UNEXPLAINED, /* no model fits */
	VERDICT_NOT_SLOW, /* the folds are instant, or the edges are the signal's own */
	VERDICT_SLOW,
};

/* What one reading of all the samples came to. */
struct outcome {
	size_t folds[2]; /* at the lower and the upper threshold */
	size_t blocks, unsettled;
	size_t upsets; /* surprises before a fold has settled */
	size_t glitches; /* folds with a sample that is neither before nor after them */
	double slope, outward_slope; /* sums over the folds */
	double lowest, highest; /* of the signal */
};

/* A weighted sum of squares, and its degrees of freedom. */
struct scatter {
	double squares, freedom;
};

struct learner {
	/* The result. */
	struct model model;
	struct outcome outcome;
	double step_error;

	/* Working memory. */
	struct model guess;
	double doubts[TERMS];
	double effects[TERMS][ORDER]; /* of each term on the filter's state */
	double normal[TERMS][TERMS], target[TERMS];
	struct scatter scatters[VARIANCES];
};

static inline size_t outcome_folds(const struct outcome *outcome)
{
	return outcome->folds[0] + outcome->folds[1];
}

/* The step must be within a fifth or so of 1. It uses the reader, and leaves it in any state. */
enum verdict learn(struct learner *learner, struct reader *reader, struct samples samples,
		   const struct sighting *sighting);

#endif
