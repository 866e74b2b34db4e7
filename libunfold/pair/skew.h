/* SPDX-License-Identifier: MIT */
/*
 * A partner that samples at another time sees a filtered signal. A vernier is then still a modulo
 * sample, of f + (beta * ratio / gap) * (f(n + skew) - f(n)). That filter has a stable inverse, so
 * the unfolded vernier tells what the skew adds to each residual.
 */
#ifndef UNFOLD_PAIR_SKEW_H
#define UNFOLD_PAIR_SKEW_H

#include "pair/vernier.h"

#define MAX_REACH 384

struct skew_filter {
	size_t reach; /* samples to each side; 0 without skew */
	float taps[2 * MAX_REACH + 1];
};

/* The samples to each side that a vernier's filter needs. Beyond MAX_REACH it is of no use. */
size_t skew_reach(const struct vernier *vernier, double ratio, double skew);

/* By how much the skew can make a vernier swing further than the signal. */
double skew_gain(const struct vernier *vernier, double ratio, double skew);

void skew_design(struct skew_filter *filter, const struct vernier *vernier, double ratio,
		 double skew, size_t reach);

/* An unfolded vernier, valid from first, which is 0 or less, to end - 1. */
struct vernier_view {
	const double *value;
	ptrdiff_t first, end;
};

/* Takes the skew's part out of count phases, at most SPAN. Past its ends the view stays level. */
void skew_remove(const struct skew_filter *filter, struct vernier_view view, double *phase,
		 size_t count);

/*
 * After that, makes up for what the vernier really did past an end of the view. residual is in
 * gaps, NaN where there is none, and comes from the same phases. Returns whether an end is near.
 */
bool skew_settle(const struct skew_filter *filter, struct vernier_view view, const double *residual,
		 double noise, double *phase, size_t count);

#endif
