/* SPDX-License-Identifier: MIT */
/* Judges a partner, and measures the pair's noise, before anything is unfolded. */
#ifndef UNFOLD_PAIR_INSPECT_H
#define UNFOLD_PAIR_INSPECT_H

#include "core/method.h"
#include "pair/match.h"
#include "pair/skew.h"

/* Room for one inspection, which is too much for the stack. */
struct inspector {
	double a[INSPECTION], b[INSPECTION];
	double first[INSPECTION], partner[INSPECTION]; /* unwrapped, in turns */
	double vernier[INSPECTION], residual[INSPECTION];
	struct skew_filter filter;
};

struct verdict {
	enum unfold_partner_state state;
	bool proven; /* it is good, and the signal moved enough to show that */
	bool too_fast; /* it seems unrelated, as a signal beyond every vernier would make it */
	double noise; /* the rms residual in turns, if it is good */
};

/*
 * Covers count samples of the window from start, which may be negative; count is 1 to INSPECTION.
 * It may correct the match's ratio.
 */
struct verdict inspect_pair(struct inspector *inspector, const struct window *window,
			    ptrdiff_t start, size_t count, struct match *match, double skew);

#endif
