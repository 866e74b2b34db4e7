/* SPDX-License-Identifier: MIT */
/* How the two channels relate, as far as the residuals have shown it. */
#ifndef UNFOLD_PAIR_MATCH_H
#define UNFOLD_PAIR_MATCH_H

#include "pair/span.h"

/* A Kalman filter's estimate of the line from the signal to the partner. */
struct belief {
	double offset, ratio;
	double offset_variance, covariance, ratio_variance;
	double anchor; /* the signal at the last sample that was used; NaN before the first */
};

struct match {
	double given_ratio; /* the options' */
	bool plain;
	double ratio, offset; /* in use: the given ones, until the belief rules them out */
	double noise; /* the rms residual in turns; negative while unknown */
	double share; /* the partner's in the output */
	struct belief belief;
	double noise_spans; /* how many the noise rests on */
	double share_sum, share_precision;
};

void match_init(struct match *match, double ratio, bool plain);

/* Makes ready to learn the offset anew. */
void match_reopen(struct match *match);

/* How far from the ratio in use the true one may be. */
double match_doubt(const struct match *match);

/* Takes a ratio that tilt_find() has found. */
void match_set_ratio(struct match *match, double ratio);

void match_set_noise(struct match *match, double noise);

/* Takes the residuals for meaningless, until a span shows otherwise. */
void match_distrust(struct match *match);

static inline bool match_is_settled(const struct match *match)
{
	return match->noise_spans >= NOISE_MEMORY;
}

/* In gaps, and no less than a real pair has. */
double match_noise(const struct match *match, const struct vernier *vernier);

/* Learns offset and ratio from a resolved span. Returns whether those in use have changed. */
bool match_study_line(struct match *match, const struct vernier *vernier, const struct span *span);

/* Learns noise and share from a span that is right. noise is that of its residuals, in gaps. */
void match_study_noise(struct match *match, const struct vernier *vernier, const struct span *span,
		       double noise);

#endif
