/* SPDX-License-Identifier: MIT */
/* Arithmetic on fold counts that cannot overflow, whatever the samples are. */
#ifndef UNFOLD_FOLDS_H
#define UNFOLD_FOLDS_H

#include <math.h>

#include "core/method.h"

/* The nearest count within FOLD_LIMIT. Adding 1.5 * 2^52 rounds, and needs no call to libm. */
static inline int32_t nearest_fold(double steps)
{
	double raised = steps > -FOLD_LIMIT ? steps : -FOLD_LIMIT;

	return (int32_t)((raised < FOLD_LIMIT ? raised : FOLD_LIMIT) + 0x1.8p52 - 0x1.8p52);
}

/* Sets k[i] from the count before it. A sum that reaches the limit starts again from zero. */
static inline void advance_fold(const struct window *window, size_t i, int32_t change)
{
	int32_t k = i || window->history ? window->k[(ptrdiff_t)i - 1] + change : 0;

	if (k <= -FOLD_LIMIT || k >= FOLD_LIMIT) {
		window->flags[i] |= UNFOLD_FLAG_DOUBTFUL;
		window->marks[i] |= MARK_NEW_LEVEL;
		k = 0;
	}
	window->k[i] = k;
}

static inline void doubt_window(const struct window *window)
{
	for (size_t i = 0; i < window->count; i++)
		window->flags[i] |= UNFOLD_FLAG_DOUBTFUL;
}

/* For a method that has lost track: the samples as they are beat a count that runs away. */
static inline void abandon_window(const struct window *window)
{
	for (size_t i = 0; i < window->count; i++)
		window->k[i] = 0;
	doubt_window(window);
	window->marks[0] |= MARK_NEW_LEVEL;
}

#endif
