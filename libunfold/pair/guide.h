/* SPDX-License-Identifier: MIT */
/* Unfolds a vernier by prediction: runs the method for one channel on it, in a queue of its own. */
#ifndef UNFOLD_PAIR_GUIDE_H
#define UNFOLD_PAIR_GUIDE_H

#include "core/method.h"
#include "pair/vernier.h"

struct guide {
	const struct method *method;
	void *state;
	struct window_limits limits;
	float *y, *repair;
	int32_t *k;
	uint8_t *flags, *cause;
	enum mark *marks;
	ptrdiff_t capacity;
	ptrdiff_t kept; /* how many samples before the origin stay */

	/* In the arrays. The origin is index 0 of the pair's window. */
	ptrdiff_t origin, decided, filled;
};

/* ahead is the most decided samples past the origin that the pair waits for. */
int guide_init(struct guide *guide, const struct unfold_options *options, size_t history,
	       size_t ahead);
void guide_free(struct guide *guide);

/* Forgets the vernier. The next one is read from that many samples before the origin. */
void guide_restart(struct guide *guide, size_t history);

/* How many samples from the origin are decided. It is negative while the history is read. */
static inline ptrdiff_t guide_ready(const struct guide *guide)
{
	return guide->decided - guide->origin;
}

/* How many samples of the pair's window guide_run() needs. */
size_t guide_want(const struct guide *guide);

/* turns is the partner's for each unit of window->partner. */
void guide_run(struct guide *guide, const struct window *window, const struct vernier *vernier,
	       double turns);

#endif
