/* SPDX-License-Identifier: MIT */
/* Judges a partner, and measures the pair's noise, before anything is unfolded. */
#ifndef UNFOLD_PAIR_SURVEY_H
#define UNFOLD_PAIR_SURVEY_H

#include "core/method.h"
#include "pair/match.h"
#include "pair/skew.h"

/* Room for one survey, which is too much for the stack. */
struct surveyor {
	double a[SURVEY], b[SURVEY];
	double first[SURVEY], partner[SURVEY]; /* unwrapped, in turns */
	double lane[SURVEY], residual[SURVEY];
	struct skew_filter filter;
};

struct verdict {
	enum unfold_partner_state state;
	bool proven; /* it is good, and the signal moved enough to show that */
	bool too_fast; /* it seems unrelated, as a signal beyond every lane would make it */
	double noise; /* the rms residual in turns, if it is good */
};

/* Covers count samples of the window from start, which may be negative; count is 1 to SURVEY. */
struct verdict survey_pair(struct surveyor *surveyor, const struct window *window, ptrdiff_t start,
			   size_t count, const struct match *match, double skew);

#endif
