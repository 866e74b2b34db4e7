/* SPDX-License-Identifier: MIT */
/*
 * Fits the step to stretches of samples whose fold counts are known.
 *
 * The signal y + step * k is taken to be autoregressive, with one predictor for each stretch and
 * one residual variance for each short cell of it. Predictors, variances and step are fitted in
 * turn. A cell that holds an outlier, a gap or a wrong count gets a large variance, and so has
 * little say.
 */
#ifndef UNFOLD_CALIBRATE_FIT_H
#define UNFOLD_CALIBRATE_FIT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define STRETCH 1024
#define CELL 16
#define MAX_ORDER 16

/* The samples after a fold that may overshoot. */
#define SETTLING 8

/* Values are in units of the samples' range, with its middle at zero. */
struct stretch {
	size_t count;
	size_t order;
	size_t cells; /* cell c predicts the CELL samples from stretch_cell_start() */
	double y[STRETCH];
	int32_t k[STRETCH];
	double filter[MAX_ORDER + 1]; /* gives the prediction residual; filter[0] is 1 */
	double variance[STRETCH / CELL];
	double folded_variance[STRETCH / CELL]; /* the same if nothing is unfolded */
	bool explained; /* unfolding leaves a small residual, and a smaller one than before */
};

/* The signal is y[n] + step * k[n] + the sum of overshoot[j] * (k[n - j] - k[n - j - 1]). */
struct circuit {
	double step;
	double step_error;
	size_t settling; /* the terms of overshoot in use: 0 or SETTLING */
	double overshoot[SETTLING];
	double evidence; /* the log likelihood that unfolding gains in the explained stretches */
};

static inline size_t stretch_cell_start(const struct stretch *stretch, size_t cell)
{
	return stretch->count - (stretch->cells - cell) * CELL;
}

/* Models the samples as they are, with k = 0 and at most this order. count and y must be set. */
void stretch_prepare(struct stretch *stretch, size_t order);

/* Whether the cell's residual is small enough for its folds to be believed. */
bool stretch_cell_is_clear(const struct stretch *stretch, size_t cell, double step);

/* The variance of white noise that would give the floor of the stretch's spectrum. */
double stretch_noise_variance(const struct stretch *stretch);

/* Refines the circuit from its present values. */
void circuit_fit(struct circuit *circuit, struct stretch *stretches, size_t count);

#endif
