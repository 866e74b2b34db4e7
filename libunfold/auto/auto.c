// SPDX-License-Identifier: MIT
/* The default method: each sample takes the fold count nearest to a parabola through the last three. */
#include <math.h>

#include "methods/methods.h"

static int auto_create(const struct unfold_options *options, void **state,
		       struct window_limits *limits)
{
	(void)options;
	*state = NULL;
	*limits = (struct window_limits){ .history = 3, .count = 64 };
	return 0;
}

static void auto_destroy(void *state)
{
	(void)state;
}

static size_t auto_decode(void *state, const struct window *window)
{
	static const double weights[4][3] = { { 0 }, { 1 }, { 2, -1 }, { 3, -3, 1 } };

	(void)state;
	for (ptrdiff_t i = 0; i < (ptrdiff_t)window->count; i++) {
		ptrdiff_t known = i + (ptrdiff_t)window->history;
		ptrdiff_t order = known < 3 ? known : 3;
		double guess = 0;

		for (ptrdiff_t j = 1; j <= order; j++)
			guess += weights[order][j - 1] *
				 (window->y[i - j] + (double)window->k[i - j]);
		window->k[i] =
			(int32_t)fmax(-FOLD_LIMIT, fmin(FOLD_LIMIT, rint(guess - window->y[i])));
	}
	return window->count;
}

const struct method method_auto = {
	.name = "auto",
	.create = auto_create,
	.destroy = auto_destroy,
	.decode = auto_decode,
};
