/* SPDX-License-Identifier: MIT */
/*
 * A circuit that folds slowly, and a smooth signal in it. Samples are averaged in blocks, so that
 * a fold spans only a few whatever the sample rate. Levels are in steps and times in blocks.
 *
 * The residue is the signal less the steps taken so far. A fold starts a delay after the residue
 * crosses a threshold. A block is the residue, plus what remains of each recent fold, plus noise.
 */
#ifndef UNFOLD_SETTLE_MODEL_H
#define UNFOLD_SETTLE_MODEL_H

#include <stddef.h>

#include "settle/sight.h"

/* The age of a fold is counted in phases, of which a block has this many. */
#define PHASES 8
#define OLDEST (32 * PHASES)

/* The shape is straight between knots. The first is at age 0; at OLDEST the fold is over. */
#define KNOTS 32

/* What is fitted by regression. Terms below KNOTS are what remains of a fold at that knot. */
enum term {
	TERM_STEP, /* all of it remains at the first */
	TERM_LOWER = KNOTS, /* the thresholds */
	TERM_UPPER,
	TERM_DELAY,
	TERMS,
};

/* Variances. Those below KNOTS are by how much folds differ from each other at that knot. */
enum variance {
	VARIANCE_THRESHOLD = KNOTS,
	VARIANCE_NOISE,
	VARIANCE_JERK, /* the change of the signal's curvature in one block */
	VARIANCES,
};

struct model {
	size_t block; /* samples */
	double terms[TERMS];
	double variances[VARIANCES];
	double step_variance; /* of one fold's size, with the error of the step itself */
	float break_price; /* dearer under a vague shape, or every fold would pass for a break */
	double pace; /* the slope at the sighted folds; a false run would inflate a fitted one */

	/* By age, from model_tabulate(). */
	float remainder[OLDEST];
	float scatter[OLDEST];
	float envelope[OLDEST]; /* the most that remains from then on, squared */
	int span; /* the age from which samples can be left as they are */
};

/* Halfway between the thresholds. */
static inline double model_middle(const struct model *model)
{
	return (model->terms[TERM_LOWER] + model->terms[TERM_UPPER]) / 2;
}

/* An age lies between a knot and the next, which has the given share in it. */
struct between {
	int knot;
	double share;
};

struct between knot_before(int age);

/* A first guess, and the variance of each of its terms. */
void model_guess(struct model *model, double *doubts, const struct sighting *sighting);

/* Call it after a change to terms or variances. */
void model_tabulate(struct model *model);

/* The samples from when a fold has gone 5% of its way until it stays within 5% of its end. */
double model_settling(const struct model *model);

#endif
