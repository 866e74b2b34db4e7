// SPDX-License-Identifier: MIT
#include "methods/parts/checked.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#define TAPS (2 * CHECK_REACH + 1)
#define PIECE 256

/*
 * The check's model of the slopes: a flat band, this far in power above white noise. A signal that
 * folds many times a sample would leak through such filters, so the ratio grows with the cube of
 * that rate, up to where the rounding of floats is the noise.
 */
#define BAND_TO_NOISE 1e4
#define MOST_FOLD_RATE 256
#define ASSUMED_OVERSAMPLING 3

/* Misfits, in steps. A lone slip has 1, the ends of a run of slips about half of that. */
#define DOUBTFUL_MISFIT 0.35F
#define SLIP_MISFIT 0.5F

/* Doubt lasts this long after a misfit, which joins neighbouring ones into one span. */
#define DOUBT_HOLD 32

/* In a long span the level is chosen again this often, so that the output cannot wander off. */
#define RELEVEL_PERIOD 1024

struct checked {
	const struct solver *solver;
	void *state;
	size_t solver_count;
	double oversampling;
	size_t taps; /* TAPS, unless the whole segment has fewer slopes */
	int32_t fold_rate; /* the most folds a sample that the filters allow for; a power of two */
	float filters[TAPS][TAPS]; /* row i gives slope i less its estimate from the others */
	size_t held; /* samples that the solver has finished and the check has not */
	size_t doubt_left;
	size_t since_slip; /* since the first slip that has not had a new level, or 0 */
};

/* Gauss-Jordan, in place. The matrix is positive definite, so it needs no pivoting. */
static void invert(double matrix[TAPS][TAPS], size_t size)
{
	for (size_t pivot = 0; pivot < size; pivot++) {
		double scale = 1 / matrix[pivot][pivot];

		matrix[pivot][pivot] = 1;
		for (size_t j = 0; j < size; j++)
			matrix[pivot][j] *= scale;
		for (size_t i = 0; i < size; i++) {
			double factor = matrix[i][pivot];

			if (i == pivot)
				continue;
			matrix[i][pivot] = 0;
			for (size_t j = 0; j < size; j++)
				matrix[i][j] -= factor * matrix[pivot][j];
		}
	}
}

/* The rows of an inverse covariance are the best interpolators, the one-sided ones included. */
static void design(struct checked *checked, size_t taps, int32_t fold_rate)
{
	double noise = 1 / (BAND_TO_NOISE * pow(fold_rate, 3));
	double matrix[TAPS][TAPS];

	for (size_t i = 0; i < taps; i++) {
		for (size_t j = 0; j < taps; j++) {
			double phase = M_PI * ((double)i - (double)j) / checked->oversampling;

			matrix[i][j] = i == j ? 1 + noise : sin(phase) / phase;
		}
	}
	invert(matrix, taps);
	for (size_t i = 0; i < taps; i++) {
		for (size_t j = 0; j < taps; j++)
			checked->filters[i][j] = (float)(matrix[i][j] / matrix[i][i]);
	}
	checked->taps = taps;
	checked->fold_rate = fold_rate;
}

int checked_create(const struct solver *solver, const struct unfold_options *options, void **state,
		   struct window_limits *limits)
{
	struct checked *checked = calloc(1, sizeof(*checked));

	if (!checked)
		return -ENOMEM;
	checked->solver = solver;
	checked->oversampling =
		options->oversampling ? options->oversampling : ASSUMED_OVERSAMPLING;

	int error = solver->create(options, &checked->state, limits);

	if (error) {
		checked_destroy(checked);
		return error;
	}
	checked->solver_count = limits->count;
	limits->count += CHECK_REACH;
	limits->history += TAPS;
	*state = checked;
	return 0;
}

void checked_destroy(void *state)
{
	struct checked *checked = state;

	if (checked->state)
		checked->solver->destroy(checked->state);
	free(checked);
}

void checked_restart(void *state)
{
	struct checked *checked = state;

	checked->held = checked->doubt_left = checked->since_slip = 0;
	if (checked->solver->restart)
		checked->solver->restart(checked->state);
}

size_t checked_want(const void *state)
{
	const struct checked *checked = state;

	return checked->held + checked->solver_count;
}

static float slope_at(const struct window *window, ptrdiff_t i)
{
	return window->y[i] - window->y[i - 1] + (float)(window->k[i] - window->k[i - 1]);
}

/* For a sample near an end of the segment, whose slopes in view are first to end - 1. */
static float misfit_at_edge(const struct checked *checked, const struct window *window, ptrdiff_t i,
			    ptrdiff_t first, ptrdiff_t end)
{
	ptrdiff_t from = i - CHECK_REACH < first ? first : end - (ptrdiff_t)checked->taps;
	float sum = 0;

	for (size_t tap = 0; i >= first && tap < checked->taps; tap++)
		sum += checked->filters[i - from][tap] * slope_at(window, from + (ptrdiff_t)tap);
	return sum;
}

static void misfits_inside(const struct checked *checked, const struct window *window,
			   ptrdiff_t start, size_t count, float *restrict misfits)
{
	const float *filter = checked->filters[CHECK_REACH] + CHECK_REACH;
	float slopes[PIECE + TAPS];

	for (size_t i = 0; i < count + TAPS - 1; i++)
		slopes[i] = slope_at(window, start - CHECK_REACH + (ptrdiff_t)i);
	for (size_t i = 0; i < count; i++) {
		const float *slope = slopes + CHECK_REACH + i;
		float sum = *slope;

		for (ptrdiff_t lag = 1; lag <= CHECK_REACH; lag++)
			sum += filter[lag] * (slope[lag] + slope[-lag]);
		misfits[i] = sum;
	}
}

static void judge(struct checked *checked, const float *misfits, uint8_t *flags, enum mark *marks,
		  size_t count)
{
	for (size_t i = 0; i < count; i++) {
		float misfit = fabsf(misfits[i]);

		if (misfit > DOUBTFUL_MISFIT)
			checked->doubt_left = DOUBT_HOLD;
		if (!checked->doubt_left)
			continue;
		flags[i] |= UNFOLD_FLAG_DOUBTFUL;
		checked->doubt_left--;
		checked->since_slip += checked->since_slip || misfit > SLIP_MISFIT;
		if (checked->since_slip == RELEVEL_PERIOD ||
		    (checked->since_slip && !checked->doubt_left)) {
			marks[i] |= checked->solver->relevel ? MARK_NEW_LEVEL : 0;
			checked->since_slip = 0;
		}
	}
}

static int32_t fold_rate_of(const int32_t *k, ptrdiff_t count)
{
	int32_t changes = 0, rate = 1;

	for (ptrdiff_t i = 1; i < count; i++)
		changes |= abs(k[i] - k[i - 1]);
	while (2 * rate <= changes && rate < MOST_FOLD_RATE)
		rate *= 2;
	return rate;
}

/* Judges the first count samples, of which the solver has finished the first end. */
static void check(struct checked *checked, const struct window *window, ptrdiff_t count,
		  ptrdiff_t end)
{
	ptrdiff_t first = 1 - (ptrdiff_t)window->history;
	size_t taps = end - first < TAPS ? (size_t)(end - first) : TAPS;
	int32_t fold_rate = fold_rate_of(window->k, end);
	float misfits[PIECE];

	if (taps != checked->taps || fold_rate != checked->fold_rate)
		design(checked, taps, fold_rate);
	for (ptrdiff_t i = 0, piece = 0; i < count; i += piece) {
		ptrdiff_t inside = end - CHECK_REACH - i;

		if (i - CHECK_REACH < first || inside <= 0) {
			piece = 1;
			misfits[0] = misfit_at_edge(checked, window, i, first, end);
		} else {
			piece = inside < PIECE ? inside : PIECE;
			misfits_inside(checked, window, i, (size_t)piece, misfits);
		}
		judge(checked, misfits, window->flags + i, window->marks + i, (size_t)piece);
	}
}

size_t checked_decode(void *state, const struct window *window)
{
	struct checked *checked = state;
	size_t held = checked->held;
	const struct window fresh = window_from(window, held);
	size_t finished =
		held + (fresh.count ? checked->solver->decode(checked->state, &fresh) : 0);

	checked->held = window->last && finished == window->count ? 0 : CHECK_REACH;
	check(checked, window, (ptrdiff_t)(finished - checked->held), (ptrdiff_t)finished);
	return finished - checked->held;
}
