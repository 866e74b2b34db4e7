// SPDX-License-Identifier: MIT
/* First differences: exact while the signal moves by less than lambda a sample. */
#include "methods/methods.h"
#include "methods/parts/checked.h"
#include "methods/parts/folds.h"

/* With the check, the delay is 64 samples. */
#define BLOCK (64 - CHECK_REACH)

static int unwrap_create(const struct unfold_options *options, void **state,
			 struct window_limits *limits)
{
	(void)options;
	(void)state;
	*limits = (struct window_limits){ .history = 1, .count = BLOCK };
	return 0;
}

static size_t unwrap_decode(void *state, const struct window *window)
{
	const float *y = window->y;

	(void)state;
	for (ptrdiff_t i = 0; i < (ptrdiff_t)window->count; i++)
		advance_fold(window, (size_t)i,
			     i || window->history ? nearest_fold(y[i - 1] - y[i]) : 0);
	return window->count;
}

static const struct solver solver = {
	.create = unwrap_create,
	.decode = unwrap_decode,
};

static int create(const struct unfold_options *options, void **state, struct window_limits *limits)
{
	return checked_create(&solver, options, state, limits);
}

const struct method method_unwrap = {
	.name = "unwrap",
	.create = create,
	CHECKED_METHOD,
};
