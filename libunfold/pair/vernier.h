/* SPDX-License-Identifier: MIT */
/*
 * For whole alpha and beta, beta * b - alpha * a is itself a modulo sample of the signal. Its step
 * is 1 / gap, with gap = beta * ratio - alpha. We call it a vernier, and the continued fraction of
 * the ratio gives the useful ones.
 *
 * Once a vernier is unfolded, the readings of the two channels that fit it have residuals one gap
 * apart, so rounding gives the fold count. A wider vernier has more range and bears less noise.
 */
#ifndef UNFOLD_PAIR_VERNIER_H
#define UNFOLD_PAIR_VERNIER_H

#include <stdbool.h>
#include <stddef.h>

#define MAX_VERNIERS 20

/* A plain partner is taken for one whose step no signal reaches. */
#define PLAIN_RATIO 0x1p-22

/* The integers are held as doubles. The first channel is the vernier with beta = 0. */
struct vernier {
	double alpha, beta;
	double next_alpha, next_beta; /* a second combination; the two determine k and j */
	double gap;
	double drift; /* by how many gaps a slip of the vernier moves the residual */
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

static inline bool vernier_is_wide(const struct vernier *vernier)
{
	return vernier->beta != 0;
}

/* Not wrapped. The first channel's vernier does without the partner, which may be NaN. */
static inline double vernier_sample(const struct vernier *vernier, double a, double b)
{
	return vernier_is_wide(vernier) ? vernier->beta * b - vernier->alpha * a : a;
}

/* The residual in gaps is wrap(vernier_phase() - offset / gap - drift * the unfolded vernier). */
static inline double vernier_phase(const struct vernier *vernier, double a, double b)
{
	return vernier->next_beta * b - vernier->next_alpha * a;
}

/* From the first channel's outwards. Returns how many there are. */
size_t verniers_list(double ratio, struct vernier verniers[MAX_VERNIERS]);

/* Follows a small change of the ratio. */
void vernier_tune(struct vernier *vernier, double ratio);

/* The least difference of residuals that means something, in turns. */
double vernier_grain(const struct vernier *vernier, double ratio);

/* The vernier with the most range at that rms residual, in turns. */
const struct vernier *verniers_best(const struct vernier *verniers, size_t count, double ratio,
				    double noise);

#endif
