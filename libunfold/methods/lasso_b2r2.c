// SPDX-License-Identifier: MIT
/*
 * LASSO-B2R2 (Shah, Mulleti and Eldar): the changes of z = y - f are sparse, and outside the band
 * their spectrum is that of the changes of y. ISTA finds them block by block, and a running sum
 * gives z, so an error stays in all that follows.
 */
#include <errno.h>
#include <stdlib.h>

#include "methods/methods.h"
#include "methods/parts/checked.h"
#include "methods/parts/circulant.h"
#include "methods/parts/folds.h"

#define BLOCK 1024
#define MAX_ITERATIONS 300

/* The weight of the l1 term, as a share of the least weight that makes the answer zero. */
#define WEIGHT_SHARE 0.1F

/* In steps: ISTA has converged once no value moves by more. */
#define TOLERANCE 1e-3F

struct lasso {
	struct circulant circulant;
	double oversampling;
	float *high_pass;
	float slopes[BLOCK];
	float changes[BLOCK];
};

static double high_pass_response(const void *context, size_t bin, size_t length)
{
	const struct lasso *lasso = context;

	return is_out_of_band(bin, length, lasso->oversampling);
}

static int lasso_create(const struct unfold_options *options, void **state,
			struct window_limits *limits)
{
	struct lasso *lasso = calloc(1, sizeof(*lasso));

	if (!lasso)
		return -ENOMEM;
	*state = lasso;
	*limits = (struct window_limits){ .history = 1, .count = BLOCK };
	lasso->oversampling = options->oversampling;
	if (circulant_init(&lasso->circulant, BLOCK, true))
		return -ENOMEM;
	lasso->high_pass = floats_new(lasso->circulant.most_values);
	if (!lasso->high_pass)
		return -ENOMEM;
	circulant_design(&lasso->circulant, lasso->high_pass, high_pass_response, lasso);
	return 0;
}

static void lasso_destroy(void *state)
{
	struct lasso *lasso = state;

	circulant_free(&lasso->circulant);
	free(lasso->high_pass);
	free(lasso);
}

/* The direction of steepest descent: what the changes leave unexplained outside the band. */
static const float *descent(struct lasso *lasso)
{
	struct circulant *circulant = &lasso->circulant;

	for (size_t i = 0; i < circulant->length; i++)
		circulant->signal[i] = lasso->slopes[i] - lasso->changes[i];
	circulant_forward(circulant);
	for (size_t i = 0; i < circulant->values; i++)
		circulant->spectrum[i] *= lasso->high_pass[i];
	circulant_inverse(circulant);
	return circulant->signal;
}

/* The filter is a projection, so the step is 1. Returns whether anything still moves. */
static bool ista_step(struct lasso *lasso, float threshold)
{
	const float *direction = descent(lasso);
	int moves = 0;

	for (size_t i = 0; i < lasso->circulant.length; i++) {
		float value = lasso->changes[i] + direction[i];
		float excess = fabsf(value) - threshold;
		float shrunk = copysignf((excess + fabsf(excess)) / 2, value);

		moves |= fabsf(shrunk - lasso->changes[i]) > TOLERANCE;
		lasso->changes[i] = shrunk;
	}
	return moves;
}

static size_t lasso_decode(void *state, const struct window *window)
{
	struct lasso *lasso = state;
	float largest = 0;

	if (window->count != lasso->circulant.length) {
		circulant_set_length(&lasso->circulant, window->count);
		circulant_design(&lasso->circulant, lasso->high_pass, high_pass_response, lasso);
	}
	for (ptrdiff_t i = 0; i < (ptrdiff_t)window->count; i++) {
		lasso->slopes[i] = window->y[i] - (i || window->history ? window->y[i - 1] : 0);
		lasso->changes[i] = 0;
	}

	const float *direction = descent(lasso);

	for (size_t i = 0; i < window->count; i++)
		largest = fmaxf(largest, fabsf(direction[i]));
	for (int i = 0; i < MAX_ITERATIONS && ista_step(lasso, WEIGHT_SHARE * largest); i++)
		;
	for (size_t i = 0; i < window->count; i++)
		advance_fold(window, i, nearest_fold(-lasso->changes[i]));
	return window->count;
}

static const struct solver solver = {
	.create = lasso_create,
	.destroy = lasso_destroy,
	.decode = lasso_decode,
};

static int create(const struct unfold_options *options, void **state, struct window_limits *limits)
{
	return checked_create(&solver, options, state, limits);
}

const struct method method_lasso_b2r2 = {
	.name = "lasso-b2r2",
	.needs_oversampling = true,
	.create = create,
	CHECKED_METHOD,
};
