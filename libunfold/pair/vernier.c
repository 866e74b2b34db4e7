// SPDX-License-Identifier: MIT
#include "pair/vernier.h"

#include <math.h>

#include "pair/tuning.h"

/* Beyond these the samples' single precision would show. */
#define LEAST_GAP 0x1p-14
#define MOST_BETA 4096

/* A vernier that is hardly wider than the one before only has more noise. */
#define WORTH_LISTING 0.9

/* The share of a vernier's step that its own noise takes from prediction, in deviations. */
#define NOISE_ROOM 4

/* Above this noise, in gaps, errors are rare but real, so a vernier must multiply the range. */
#define EASY_NOISE 0.07
#define WORTH_A_RISK 5

void vernier_tune(struct vernier *vernier, double ratio)
{
	vernier->gap = vernier->beta * ratio - vernier->alpha;
	vernier->drift = (vernier->next_beta * ratio - vernier->next_alpha) / vernier->gap;
}

/* The next combination is the one with the least drift, signed so that the determinant is 1. */
static struct vernier complete(struct vernier vernier, const struct vernier *before, double ratio)
{
	double sign = vernier.beta * before->alpha - before->beta * vernier.alpha;
	double times = nearest(before->gap / vernier.gap);

	vernier.next_alpha = sign * (before->alpha - times * vernier.alpha);
	vernier.next_beta = sign * (before->beta - times * vernier.beta);
	vernier_tune(&vernier, ratio);
	return vernier;
}

size_t verniers_list(double ratio, struct vernier verniers[MAX_VERNIERS])
{
	struct vernier before = { .beta = 1, .gap = ratio }, vernier = { .alpha = -1, .gap = 1 };
	size_t count = 0;

	do {
		if (count == 0 || vernier.gap < WORTH_LISTING * verniers[count - 1].gap)
			verniers[count++] = complete(vernier, &before, ratio);

		/* The margin keeps rounding from spoiling a ratio of small integers. */
		double times = floor(before.gap / vernier.gap + 1e-7);
		struct vernier next = { .alpha = before.alpha - times * vernier.alpha,
					.beta = before.beta - times * vernier.beta };

		next.gap = next.beta * ratio - next.alpha;
		before = vernier;
		vernier = next;
	} while (count < MAX_VERNIERS && fabs(vernier.beta) <= MOST_BETA &&
		 (vernier.gap >= LEAST_GAP || vernier.alpha == 0));
	return count;
}

double vernier_grain(const struct vernier *vernier, double ratio)
{
	return vernier_is_wide(vernier) ? vernier->gap :
					  fmax(fabs(vernier->drift), 1e-3 * fmin(ratio, 1));
}

static double reach(const struct vernier *vernier, double ratio, double noise)
{
	double own_noise = noise * hypot(vernier->alpha, vernier->beta) / hypot(1, ratio);

	return (0.5 - NOISE_ROOM * own_noise) / vernier->gap;
}

const struct vernier *verniers_best(const struct vernier *verniers, size_t count, double ratio,
				    double noise)
{
	const struct vernier *best = verniers;

	for (size_t i = 1; i < count && noise <= SAFE_NOISE * verniers[i].gap; i++) {
		double gain = reach(&verniers[i], ratio, noise) / reach(best, ratio, noise);

		if (gain > (noise > EASY_NOISE * verniers[i].gap ? WORTH_A_RISK : 1))
			best = &verniers[i];
	}
	return best;
}
