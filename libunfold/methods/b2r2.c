// SPDX-License-Identifier: MIT
/*
 * B2R2 (Azar, Mulleti and Eldar), for signals that fold only in the middle of a block. Outside the
 * band, z = y - f has the spectrum of y. Least squares over the support of z is reliable only at
 * the two ends of it, so those are rounded and removed, and the rest is solved again.
 *
 * The normal equations are Toeplitz. The first row of their inverse is a prediction filter, which
 * Levinson's recursion shortens along with the support, so no gradient descent is needed.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "methods/methods.h"
#include "methods/parts/checked.h"
#include "methods/parts/folds.h"

#define BLOCK 1024

/* A fast signal may fold without a large jump, a little before its first one. */
#define SUPPORT_MARGIN 16

/* In steps. After a slip the estimates miss their integers by anything up to 0.5. */
#define THIN_MISS 0.4

/* A doubtful block with counts beyond this has run away. */
#define MOST_DOUBTFUL_FOLDS 8

/* The equations are all but singular. The best ridge is the noise's power, so each is tried. */
static const double ridges[] = { 1e-3, 1e-5, 1e-8 };

#define RIDGES (sizeof(ridges) / sizeof(ridges[0]))

/* Levinson's recursion on the high-pass filter plus one ridge, by order. */
struct lattice {
	double reflection[BLOCK];
	double error[BLOCK];
};

struct b2r2 {
	double high_pass[2 * BLOCK - 1]; /* ideal, with lag 0 at BLOCK - 1 */
	struct lattice lattices[RIDGES];
	double filter[BLOCK];
	double spill[BLOCK]; /* y through the high-pass filter */
	double left[BLOCK]; /* the same for y - z */
	int32_t z[BLOCK];
};

/* The filter's taps at distances from sample i, indexed by sample. */
static const double *taps_around(const struct b2r2 *b2r2, size_t i)
{
	return b2r2->high_pass + BLOCK - 1 - i;
}

/* Mixes the filter's taps 1 to order - 1 with their mirror image. */
static void reflect(double *filter, size_t order, double reflection, double scale)
{
	for (size_t low = 1, high = order - 1; low <= high; low++, high--) {
		double a = filter[low], b = filter[high];

		filter[low] = scale * (a + reflection * b);
		filter[high] = scale * (b + reflection * a);
	}
}

static void raise_order(double *filter, const struct lattice *lattice, size_t order)
{
	reflect(filter, order, lattice->reflection[order], 1);
	filter[order] = lattice->reflection[order];
}

static void lower_order(double *filter, const struct lattice *lattice, size_t order)
{
	double reflection = lattice->reflection[order];

	reflect(filter, order, -reflection, 1 / (1 - reflection * reflection));
}

static void build_lattice(struct b2r2 *b2r2, struct lattice *lattice, double ridge)
{
	const double *by_lag = taps_around(b2r2, 0);

	lattice->error[0] = by_lag[0] + ridge;
	for (size_t order = 1; order < BLOCK; order++) {
		double sum = 0;

		for (size_t i = 0; i < order; i++)
			sum += b2r2->filter[i] * by_lag[order - i];

		double reflection = -sum / lattice->error[order - 1];

		lattice->reflection[order] = reflection;
		lattice->error[order] = lattice->error[order - 1] * (1 - reflection * reflection);
		raise_order(b2r2->filter, lattice, order);
	}
}

static int b2r2_create(const struct unfold_options *options, void **state,
		       struct window_limits *limits)
{
	struct b2r2 *b2r2 = calloc(1, sizeof(*b2r2));

	if (!b2r2)
		return -ENOMEM;
	*state = b2r2;
	*limits = (struct window_limits){ .count = BLOCK };
	for (int lag = 1 - BLOCK; lag < BLOCK; lag++)
		b2r2->high_pass[BLOCK - 1 + lag] =
			lag ? -sin(M_PI * lag / options->oversampling) / (M_PI * lag) :
			      1 - 1 / options->oversampling;
	b2r2->filter[0] = 1;
	for (size_t i = 0; i < RIDGES; i++)
		build_lattice(b2r2, &b2r2->lattices[i], ridges[i]);
	return 0;
}

/* Samples first to end - 1 of the block. */
struct support {
	size_t first;
	size_t end;
};

/* Half of the unfolded samples at each end stay outside: the estimates rest on them. */
static struct support find_support(const struct window *window)
{
	size_t first = 0, last = 0;

	for (size_t i = 1; i < window->count; i++) {
		if (fabsf(window->y[i] - window->y[i - 1]) > 0.5F) {
			first = first ? first : i;
			last = i;
		}
	}
	if (!first)
		return (struct support){ 0, 0 };

	size_t before = first / 2, after = (window->count - last) / 2;

	return (struct support){
		.first = first - (before < SUPPORT_MARGIN ? before : SUPPORT_MARGIN),
		.end = last + (after < SUPPORT_MARGIN ? after : SUPPORT_MARGIN),
	};
}

/* How one ridge fared. */
struct outcome {
	double fall; /* in the energy outside the band */
	double miss; /* the furthest that an estimate lay from its integer */
	double peak; /* of z */
};

/* Fixes z at one sample. */
static void settle(struct b2r2 *b2r2, struct support support, size_t at, double estimate,
		   struct outcome *outcome)
{
	const double *taps = taps_around(b2r2, at);
	int32_t z = nearest_fold(estimate);

	outcome->fall += z * (2 * b2r2->left[at] - z * taps[at]);
	outcome->miss = fmax(outcome->miss, fabs(estimate - z));
	outcome->peak = fmax(outcome->peak, abs(z));
	b2r2->z[at] = z;
	for (size_t i = support.first; z && i < support.end; i++)
		b2r2->left[i] -= z * taps[i];
}

/* Sets z over the support. */
static struct outcome peel(struct b2r2 *b2r2, const struct lattice *lattice, struct support support)
{
	struct outcome outcome = { 0 };

	memcpy(b2r2->left, b2r2->spill, sizeof(b2r2->left));
	for (size_t order = 1; order < support.end - support.first; order++)
		raise_order(b2r2->filter, lattice, order);
	for (bool front = true; support.first < support.end; front = !front) {
		size_t order = support.end - support.first - 1;
		size_t at = front ? support.first++ : --support.end;
		double sum = 0;

		for (size_t i = 0; i <= order; i++)
			sum += b2r2->filter[i] * b2r2->left[front ? at + i : at - i];
		settle(b2r2, support, at, sum / lattice->error[order], &outcome);
		if (order)
			lower_order(b2r2->filter, lattice, order);
	}
	return outcome;
}

static size_t b2r2_decode(void *state, const struct window *window)
{
	struct b2r2 *b2r2 = state;
	struct support support = find_support(window);
	struct outcome best = { 0 };

	memset(window->k, 0, window->count * sizeof(*window->k));
	memset(b2r2->spill, 0, sizeof(b2r2->spill));
	for (size_t from = 0; from < window->count; from++) {
		const double *taps = taps_around(b2r2, from);

		for (size_t i = support.first; i < support.end; i++)
			b2r2->spill[i] += window->y[from] * taps[i];
	}
	for (size_t ridge = 0; ridge < RIDGES; ridge++) {
		struct outcome outcome = peel(b2r2, &b2r2->lattices[ridge], support);

		if (outcome.fall <= best.fall)
			continue;
		best = outcome;
		for (size_t i = support.first; i < support.end; i++)
			window->k[i] = -b2r2->z[i];
	}
	if (best.miss > THIN_MISS && best.peak > MOST_DOUBTFUL_FOLDS)
		abandon_window(window);
	else if (best.miss > THIN_MISS)
		doubt_window(window);
	return window->count;
}

static const struct solver solver = {
	.create = b2r2_create,
	.destroy = free,
	.decode = b2r2_decode,
};

static int create(const struct unfold_options *options, void **state, struct window_limits *limits)
{
	return checked_create(&solver, options, state, limits);
}

const struct method method_b2r2 = {
	.name = "b2r2",
	.needs_oversampling = true,
	.sets_level = true,
	.create = create,
	CHECKED_METHOD,
};
