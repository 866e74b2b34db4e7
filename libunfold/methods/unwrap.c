// SPDX-License-Identifier: MIT
/* First differences: exact while the signal moves by less than lambda a sample. */
#include <math.h>

#include "methods/methods.h"

#define BLOCK 64

static int unwrap_create(const struct unfold_options *options, void **state,
			 struct window_limits *limits)
{
	(void)options;
	*state = NULL;
	*limits = (struct window_limits){ .history = 1, .count = BLOCK };
	return 0;
}

static void unwrap_destroy(void *state)
{
	(void)state;
}

static size_t unwrap_decode(void *state, const struct window *window)
{
	const float *y = window->y;
	int32_t *k = window->k;

	(void)state;
	k[0] = 0;
	for (ptrdiff_t i = window->history ? 0 : 1; i < (ptrdiff_t)window->count; i++)
		k[i] = k[i - 1] - (int32_t)rintf(y[i] - y[i - 1]);
	return window->count;
}

const struct method method_unwrap = {
	.name = "unwrap",
	.create = unwrap_create,
	.destroy = unwrap_destroy,
	.decode = unwrap_decode,
};
