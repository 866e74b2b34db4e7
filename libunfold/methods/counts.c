// SPDX-License-Identifier: MIT
/*
 * Recovery from the fold counts that the device reports (after Sasagawa and others). Full counts
 * are the answer. Counts wrapped to b bits make a modulo converter with a step 2^b times as large,
 * whose folds a stream of the auto method finds.
 */
#include <errno.h>
#include <stdlib.h>

#include "methods/methods.h"
#include "methods/parts/folds.h"

#define BLOCK 64

/* A count with this many bits does not wrap within FOLD_LIMIT. */
#define FULL_BITS 25

struct counts {
	unsigned int bits; /* 1 to 32 */
	struct unfold *wide; /* NULL for full counts */
	size_t fed; /* samples of the window that the wide stream already has */
};

/* Both streams queue the wide one's delay. At a higher effort they would need over 1 MB. */
static enum unfold_effort wide_effort(enum unfold_effort effort)
{
	return effort < UNFOLD_EFFORT_FAST ? effort : UNFOLD_EFFORT_FAST;
}

static int counts_create(const struct unfold_options *options, void **state,
			 struct window_limits *limits)
{
	struct counts *counts = calloc(1, sizeof(*counts));

	if (!counts)
		return -ENOMEM;
	counts->bits = options->count_bits ? options->count_bits : 32;
	*limits = (struct window_limits){ .count = BLOCK };
	if (counts->bits < FULL_BITS) {
		struct unfold_options wide = *options;

		wide.method = UNFOLD_METHOD_AUTO;
		wide.lambda = ldexp(0.5, (int)counts->bits);
		wide.noise = options->noise / (2 * options->lambda);
		wide.effort = wide_effort(options->effort);
		wide.level = 0;
		wide.on_span = NULL;

		int error = unfold_new(&wide, &counts->wide);

		if (error) {
			free(counts);
			return error;
		}
		limits->count += unfold_delay(counts->wide);
	}
	*state = counts;
	return 0;
}

static void counts_destroy(void *state)
{
	struct counts *counts = state;

	unfold_delete(counts->wide);
	free(counts);
}

static void counts_restart(void *state)
{
	struct counts *counts = state;

	counts->fed = 0;
	if (counts->wide)
		unfold_reset(counts->wide);
}

static void counts_set_effort(void *state, enum unfold_effort effort)
{
	struct counts *counts = state;

	if (counts->wide)
		unfold_set_effort(counts->wide, wide_effort(effort));
}

/* Of the counts that agree with the device's bits, the one that puts the sample nearest zero. */
static double central_count(const struct counts *counts, const struct window *window, size_t i)
{
	double period = (double)(UINT64_C(1) << counts->bits);
	double count = window->device_folds[i];

	return count - period * rint((count + window->y[i]) / period);
}

static void set_count(const struct window *window, size_t i, double count)
{
	window->k[i] = nearest_fold(count);
	if (window->k[i] != count)
		window->flags[i] |= UNFOLD_FLAG_DOUBTFUL;
}

/* Gives the wide stream the next samples. Its results land in the window, from index made. */
static size_t feed_wide(struct counts *counts, const struct window *window, size_t made)
{
	size_t left = window->count - counts->fed;
	double samples[BLOCK];
	struct unfold_block block = {
		.size = sizeof(block),
		.in = samples,
		.in_count = left < BLOCK ? left : BLOCK,
		.in_format = UNFOLD_FORMAT_F64,
		.boundary =
			window->last && left <= BLOCK ? UNFOLD_BOUNDARY_END : UNFOLD_BOUNDARY_NONE,
		.out = window->repair + made,
		.out_capacity = window->count - made,
		.folds = window->k + made,
		.flags = window->flags + made,
		.causes = window->cause + made,
		.out_format = UNFOLD_FORMAT_F32,
	};

	for (size_t i = 0; i < block.in_count; i++, counts->fed++)
		samples[i] = window->y[counts->fed] + central_count(counts, window, counts->fed);

	/* It cannot fail: the samples lie within its range, and there is room for all. */
	unfold_process(counts->wide, &block);
	return block.out_made;
}

static size_t decode_wrapped(struct counts *counts, const struct window *window)
{
	size_t made = 0;

	do {
		made += feed_wide(counts, window, made);
	} while (counts->fed < window->count);
	for (size_t i = 0; i < made; i++) {
		set_count(window, i,
			  central_count(counts, window, i) +
				  ldexp(window->k[i], (int)counts->bits));
		window->repair[i] -= window->y[i] + (float)window->k[i];
	}
	counts->fed -= made;
	return made;
}

static size_t counts_decode(void *state, const struct window *window)
{
	struct counts *counts = state;

	if (counts->wide)
		return decode_wrapped(counts, window);
	for (size_t i = 0; i < window->count; i++)
		set_count(window, i, central_count(counts, window, i));
	return window->count;
}

const struct method method_counts = {
	.name = "counts",
	.needs_device_folds = true,
	.sets_level = true,
	.create = counts_create,
	.destroy = counts_destroy,
	.restart = counts_restart,
	.decode = counts_decode,
	.set_effort = counts_set_effort,
};
