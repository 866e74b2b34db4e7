// SPDX-License-Identifier: MIT
/*
 * Higher-order differences (Bhandari, Krahmer and Raskar). Where the Nth difference of the signal
 * stays within half a step, rounding that of the samples gives the Nth difference of k. Each sum
 * back towards k leaves an unknown integer, which the signal's bound fixes: over a long block, no
 * difference of a bounded signal can have a mean.
 */
#include <errno.h>
#include <stdlib.h>

#include "methods/methods.h"
#include "methods/parts/checked.h"
#include "methods/parts/folds.h"

#define BLOCK 1024
#define MAX_ORDER 12
#define SPAN (BLOCK + MAX_ORDER)

/* The largest Nth difference of the unfolded signal, in steps. Past 0.5 it folds. */
#define AMPLE_DIFFERENCE 0.25
#define THIN_DIFFERENCE 0.4

struct differences {
	unsigned int order; /* 0 to choose one for each block */
	/* Row j holds the jth differences, from index j. */
	double table[MAX_ORDER + 1][SPAN];
	double k[SPAN]; /* a difference of k, in the same layout */
};

static int differences_create(const struct unfold_options *options, void **state,
			      struct window_limits *limits)
{
	struct differences *differences = calloc(1, sizeof(*differences));

	if (!differences)
		return -ENOMEM;
	*state = differences;
	*limits = (struct window_limits){ .history = SPAN, .count = BLOCK };
	differences->order = options->order;
	return 0;
}

/* How near the folded differences of one order come to folding again. */
struct margin {
	unsigned int order;
	double largest;
	double score; /* a high moment, which unlike the largest survives a burst of garbage */
};

static struct margin add_order(struct differences *differences, unsigned int order, size_t count)
{
	const double *below = differences->table[order - 1];
	struct margin margin = { .order = order };

	for (size_t i = order; i < count; i++) {
		double difference = below[i] - below[i - 1];
		double folded = fabs(difference - nearest_fold(difference));
		double fourth = folded * folded * folded * folded;

		differences->table[order][i] = difference;
		margin.largest = folded > margin.largest ? folded : margin.largest;
		margin.score += fourth * fourth;
	}
	return margin;
}

/* The lowest order with an ample margin, or else the best; a short record limits it. */
static struct margin choose_order(struct differences *differences, size_t count)
{
	unsigned int highest = differences->order ? differences->order : MAX_ORDER;
	struct margin best = add_order(differences, 1, count);

	for (unsigned int order = 2; order <= highest && 4 * (size_t)order <= count; order++) {
		if (!differences->order && best.largest < AMPLE_DIFFERENCE)
			break;

		struct margin margin = add_order(differences, order, count);

		if (differences->order || margin.score < best.score)
			best = margin;
	}
	return best;
}

/* Turns difference order + 1 of k into difference order. A taper keeps oscillation from the mean. */
static void sum_once(struct differences *differences, unsigned int order, size_t count)
{
	double *k = differences->k;
	double sum = 0, weights = 0;

	k[order] = 0;
	for (size_t i = order; i < count; i++) {
		double weight = (double)(i - order + 1) * (double)(count - i);

		k[i] += i > order ? k[i - 1] : 0;
		sum += weight * (differences->table[order][i] + k[i]);
		weights += weight;
	}

	double mean = rint(sum / weights);

	for (size_t i = order; i < count; i++)
		k[i] -= mean;
}

/* One wrong difference adds a ramp of at least half a step a sample, or a steeper curve. */
static bool runs_away(const double *changes, size_t count)
{
	double k = 0;

	for (size_t i = 1; i < count; i++) {
		k += changes[i];
		if (fabs(k) > BLOCK / 16.0)
			return true;
	}
	return false;
}

static size_t differences_decode(void *state, const struct window *window)
{
	struct differences *differences = state;
	/* A short last block reaches further back, to keep its means as good. */
	size_t lead =
		SPAN - window->count < window->history ? SPAN - window->count : window->history;
	size_t count = lead + window->count;

	for (size_t i = 0; i < count; i++)
		differences->table[0][i] = *(window->y - lead + i);

	struct margin margin = choose_order(differences, count);

	for (size_t i = margin.order; i < count; i++)
		differences->k[i] = -nearest_fold(differences->table[margin.order][i]);
	for (unsigned int order = margin.order - 1; order > 0; order--)
		sum_once(differences, order, count);
	for (size_t i = 0; i < window->count; i++)
		advance_fold(window, i, nearest_fold(differences->k[lead + i]));

	/* At order 1 an error stays where it is, for the shared check to find. */
	if (margin.order == 1 || margin.largest < AMPLE_DIFFERENCE)
		return window->count;
	if (margin.largest > THIN_DIFFERENCE && runs_away(differences->k, count))
		abandon_window(window);
	else if (margin.largest > THIN_DIFFERENCE || runs_away(differences->k, count))
		doubt_window(window);
	return window->count;
}

static const struct solver solver = {
	.create = differences_create,
	.destroy = free,
	.decode = differences_decode,
	.relevel = true,
};

static int create(const struct unfold_options *options, void **state, struct window_limits *limits)
{
	return checked_create(&solver, options, state, limits);
}

const struct method method_differences = {
	.name = "differences",
	.create = create,
	CHECKED_METHOD,
};
