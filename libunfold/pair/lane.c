// SPDX-License-Identifier: MIT
#include "pair/lane.h"

#include <math.h>

#include "pair/tuning.h"

/* Beyond these the samples' single precision would show. */
#define LEAST_GAP 0x1p-14
#define MOST_BETA 4096

/* A lane that is hardly wider than the one before only has more noise. */
#define WORTH_LISTING 0.9

/* The share of a lane's step that its own noise takes from prediction, in deviations. */
#define NOISE_ROOM 4

void lane_tune(struct lane *lane, double ratio)
{
	lane->gap = lane->beta * ratio - lane->alpha;
	lane->drift = (lane->next_beta * ratio - lane->next_alpha) / lane->gap;
}

/* The next combination is the one with the least drift, signed so that the determinant is 1. */
static struct lane complete(struct lane lane, const struct lane *before, double ratio)
{
	double sign = lane.beta * before->alpha - before->beta * lane.alpha;
	double times = nearest(before->gap / lane.gap);

	lane.next_alpha = sign * (before->alpha - times * lane.alpha);
	lane.next_beta = sign * (before->beta - times * lane.beta);
	lane_tune(&lane, ratio);
	return lane;
}

size_t lanes_list(double ratio, struct lane lanes[MAX_LANES])
{
	struct lane before = { .beta = 1, .gap = ratio }, lane = { .alpha = -1, .gap = 1 };
	size_t count = 0;

	do {
		if (count == 0 || lane.gap < WORTH_LISTING * lanes[count - 1].gap)
			lanes[count++] = complete(lane, &before, ratio);

		/* The margin keeps rounding from spoiling a ratio of small integers. */
		double times = floor(before.gap / lane.gap + 1e-7);
		struct lane next = { .alpha = before.alpha - times * lane.alpha,
				     .beta = before.beta - times * lane.beta };

		next.gap = next.beta * ratio - next.alpha;
		before = lane;
		lane = next;
	} while (count < MAX_LANES && fabs(lane.beta) <= MOST_BETA &&
		 (lane.gap >= LEAST_GAP || lane.alpha == 0));
	return count;
}

double lane_grain(const struct lane *lane, double ratio)
{
	return lane_is_wide(lane) ? lane->gap : fmax(fabs(lane->drift), 1e-3 * fmin(ratio, 1));
}

static double reach(const struct lane *lane, double ratio, double noise)
{
	double own_noise = noise * hypot(lane->alpha, lane->beta) / hypot(1, ratio);

	return (0.5 - NOISE_ROOM * own_noise) / lane->gap;
}

const struct lane *lanes_best(const struct lane *lanes, size_t count, double ratio, double noise)
{
	const struct lane *best = lanes;

	for (size_t i = 1; i < count && noise <= SAFE_NOISE * lanes[i].gap; i++) {
		if (reach(&lanes[i], ratio, noise) > reach(best, ratio, noise))
			best = &lanes[i];
	}
	return best;
}
