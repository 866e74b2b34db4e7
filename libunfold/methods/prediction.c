// SPDX-License-Identifier: MIT
/*
 * Chebyshev prediction (Romanov and Ordentlich). Of all predictors with 2K taps, this one has the
 * least error over the band: 2 sin(pi / 2 OF)^2K times the amplitude, which vanishes at any OF above
 * 1. Its gain for noise grows as fast, so each block takes the degree K that leaves the widest
 * margin. It has to start where the signal does not fold, or moves slowly.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "methods/methods.h"
#include "methods/parts/checked.h"
#include "methods/parts/folds.h"

#define BLOCK 256

/* Beyond this, the rounding of the samples to floats is noise enough. */
#define MAX_DEGREE 16
#define MAX_TAPS (2 * MAX_DEGREE)

/* Residuals, in steps. After a slip they are uniform up to 0.5. */
#define AMPLE_RESIDUAL 0.1
#define THIN_RESIDUAL 0.4
#define LOST_RESIDUAL 0.48

/*
 * Up to about this OF the band holds 1, 1, 0, -1, -1, 0, 1, ... and other sequences of integers,
 * so the error from a wrong start can last without leaving any residual.
 */
#define AMBIGUOUS_OVERSAMPLING 3.5

/* A start is quiet if so many samples each move by less than so many steps. */
#define QUIET_SAMPLES 8
#define QUIET_SLOPE 0.2F

struct prediction {
	double filters[MAX_DEGREE + 1][MAX_TAPS + 1]; /* give the residual; tap 0 is 1 */
	double signal[MAX_TAPS + BLOCK];
	int32_t k[BLOCK];
	size_t known; /* samples of history since the start or the last loss */
	bool trusted; /* the block before had a wide margin */
	bool needs_quiet_start;
	bool unproven; /* it needed one, and had none */
};

/* The monic Chebyshev polynomials in z + 1 / z over the band, by their recurrence. */
static void design(struct prediction *prediction, double oversampling)
{
	double edge = 2 * cos(M_PI / oversampling);
	double middle = (2 + edge) / 2, radius = (2 - edge) / 4;

	prediction->filters[0][0] = 1;
	for (size_t degree = 1; degree <= MAX_DEGREE; degree++) {
		const double *last = prediction->filters[degree - 1];
		double *next = prediction->filters[degree];

		for (size_t i = 0; i <= 2 * degree - 2; i++) {
			next[i] += last[i];
			next[i + 1] -= middle * last[i];
			next[i + 2] += last[i];
		}
		for (size_t i = 0; degree >= 2 && i <= 2 * degree - 4; i++)
			next[i + 2] -= (degree == 2 ? 2 : 1) * radius * radius *
				       prediction->filters[degree - 2][i];
	}
}

static int prediction_create(const struct unfold_options *options, void **state,
			     struct window_limits *limits)
{
	struct prediction *prediction = calloc(1, sizeof(*prediction));

	if (!prediction)
		return -ENOMEM;
	*state = prediction;
	*limits = (struct window_limits){ .history = MAX_TAPS, .count = BLOCK };
	design(prediction, options->oversampling);
	prediction->needs_quiet_start = options->oversampling < AMBIGUOUS_OVERSAMPLING;
	return 0;
}

static void prediction_restart(void *state)
{
	struct prediction *prediction = state;

	prediction->known = 0;
	prediction->trusted = false;
}

/* Predicts x[0] from the known samples before it, with a lower degree while they are few. */
static double predict(const struct prediction *prediction, const double *x, size_t known,
		      size_t degree)
{
	size_t usable = known / 2 < degree ? known / 2 : degree;
	double sum = 0;

	if (known == 1)
		return x[-1];
	for (size_t lag = 2 * usable; lag > 0; lag--)
		sum -= prediction->filters[usable][lag] * *(x - lag);
	return sum;
}

/*
 * After a slip the error may grow as a polynomial, which leaves no residual. It shows as a signal
 * that moves on by half a step a sample or more, right through the end of the block.
 */
static bool runs_away(const double *x, size_t count)
{
	size_t span = count / 2;

	return span >= MAX_TAPS && fabs(x[count - 1] - x[count - 1 - span]) > (double)span / 2;
}

/* Decodes the block into prediction->k. Returns the largest residual, or gives up at the limit. */
static double try_degree(struct prediction *prediction, const struct window *window, size_t degree,
			 double limit)
{
	double *x = prediction->signal + MAX_TAPS;
	double largest = 0;

	for (size_t i = 0; i < window->count && largest < limit; i++) {
		size_t known = prediction->known + i;
		double guess = known ? predict(prediction, x + i, known, degree) : window->y[i];

		prediction->k[i] = nearest_fold(guess - window->y[i]);
		x[i] = (double)window->y[i] + prediction->k[i];
		/* The first two samples have no predictor, and are the same for every degree. */
		if (known >= 2)
			largest = fmax(largest, fabs(x[i] - guess));
	}
	if (largest < limit && (!prediction->trusted || largest > THIN_RESIDUAL) &&
	    runs_away(x, window->count))
		return limit;
	return largest;
}

static bool starts_quietly(const struct window *window)
{
	for (size_t i = 1; i < QUIET_SAMPLES && i < window->count; i++) {
		if (fabsf(window->y[i] - window->y[i - 1]) > QUIET_SLOPE)
			return false;
	}
	return true;
}

static size_t prediction_decode(void *state, const struct window *window)
{
	struct prediction *prediction = state;
	double best = LOST_RESIDUAL;

	for (ptrdiff_t i = -(ptrdiff_t)prediction->known; i < 0; i++)
		prediction->signal[MAX_TAPS + i] = (double)window->y[i] + window->k[i];
	for (size_t degree = 1; degree <= MAX_DEGREE && best > AMPLE_RESIDUAL; degree++) {
		double largest = try_degree(prediction, window, degree, best);

		if (largest < best) {
			best = largest;
			memcpy(window->k, prediction->k, window->count * sizeof(*window->k));
		}
	}
	if (best >= LOST_RESIDUAL) {
		abandon_window(window);
		prediction_restart(prediction);
		return window->count;
	}
	if (!prediction->known && window->history) {
		window->flags[0] |= UNFOLD_FLAG_DOUBTFUL;
		window->marks[0] |= MARK_NEW_LEVEL;
	}
	if (!prediction->known)
		prediction->unproven = prediction->needs_quiet_start && !starts_quietly(window);
	prediction->known = MAX_TAPS;
	prediction->trusted = best < THIN_RESIDUAL;
	if (!prediction->trusted || prediction->unproven)
		doubt_window(window);
	return window->count;
}

static const struct solver solver = {
	.create = prediction_create,
	.destroy = free,
	.restart = prediction_restart,
	.decode = prediction_decode,
};

static int create(const struct unfold_options *options, void **state, struct window_limits *limits)
{
	return checked_create(&solver, options, state, limits);
}

const struct method method_prediction = {
	.name = "prediction",
	.needs_oversampling = true,
	.create = create,
	CHECKED_METHOD,
};
