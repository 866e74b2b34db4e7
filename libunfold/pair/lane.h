/* SPDX-License-Identifier: MIT */
/*
 * For whole alpha and beta, beta * b - alpha * a is itself a modulo sample of the signal, whose step
 * is 1 / gap, with gap = beta * ratio - alpha. Satellite receivers call that a wide lane. The
 * continued fraction of the ratio gives the useful ones.
 *
 * Once a lane is unfolded, the readings of the two channels that fit it have residuals one gap
 * apart, so rounding gives the fold count. A wider lane has more range and tolerates less noise.
 */
#ifndef UNFOLD_PAIR_LANE_H
#define UNFOLD_PAIR_LANE_H

#include <stdbool.h>
#include <stddef.h>

#define MAX_LANES 20

/* A plain partner is taken for one whose step no signal reaches. */
#define PLAIN_RATIO 0x1p-22

/* The integers are held as doubles. The first channel is the lane with beta = 0. */
struct lane {
	double alpha, beta;
	double next_alpha, next_beta; /* a second combination; the two determine k and j */
	double gap;
	double drift; /* by how many gaps a slip of the lane moves the residual */
};

/* Unlike rint(), this needs no call on any processor. */
static inline double nearest(double value)
{
	return value + 0x1.8p52 - 0x1.8p52;
}

static inline double wrap(double turns)
{
	return turns - nearest(turns);
}

static inline bool lane_is_wide(const struct lane *lane)
{
	return lane->beta != 0;
}

/* Not wrapped. The first channel's lane does without the partner, which may be NaN. */
static inline double lane_sample(const struct lane *lane, double a, double b)
{
	return lane_is_wide(lane) ? lane->beta * b - lane->alpha * a : a;
}

/* The residual in gaps is wrap(lane_phase() - offset / gap - drift * the unfolded lane). */
static inline double lane_phase(const struct lane *lane, double a, double b)
{
	return lane->next_beta * b - lane->next_alpha * a;
}

/* From the first channel's outwards. Returns how many there are. */
size_t lanes_list(double ratio, struct lane lanes[MAX_LANES]);

/* Follows a small change of the ratio. */
void lane_tune(struct lane *lane, double ratio);

/* The least difference of residuals that means something, in turns. */
double lane_grain(const struct lane *lane, double ratio);

/* The lane with the most range at that rms residual, in turns. */
const struct lane *lanes_best(const struct lane *lanes, size_t count, double ratio, double noise);

#endif
