/* SPDX-License-Identifier: MIT */
/*
 * The published methods give an answer and no measure of trust. This wrapper adds one: a slip is an
 * impulse in the slope of the unfolded signal, which no signal within the band has. It marks as
 * doubtful each sample whose slope is far from what the neighbouring slopes imply.
 */
#ifndef UNFOLD_CHECKED_H
#define UNFOLD_CHECKED_H

#include "core/method.h"

/* The slopes on each side that the check reads, and so the delay that it adds. */
#define CHECK_REACH 12

/*
 * A method without its check; the functions are those of struct method. Every window but the last
 * has limits.count samples, and decode() finishes more than 2 * CHECK_REACH of them.
 */
struct solver {
	int (*create)(const struct unfold_options *options, void **state,
		      struct window_limits *limits);
	void (*destroy)(void *state); /* also after create() has failed */
	void (*restart)(void *state);
	size_t (*decode)(void *state, const struct window *window);
	bool relevel; /* have the offset policy choose the level again after a slip */
};

int checked_create(const struct solver *solver, const struct unfold_options *options, void **state,
		   struct window_limits *limits);
void checked_destroy(void *state);
void checked_restart(void *state);
size_t checked_want(const void *state);
size_t checked_decode(void *state, const struct window *window);

/* The rest of a struct method whose create() calls checked_create(). */
#define CHECKED_METHOD                                                                \
	.destroy = checked_destroy, .restart = checked_restart, .want = checked_want, \
	.decode = checked_decode

#endif
