// SPDX-License-Identifier: MIT
/* Algorithm 1 of Kobayashi and Hayakawa as published, on independent blocks. */
#include <errno.h>
#include <stdlib.h>

#include "methods/methods.h"
#include "methods/parts/admm.h"
#include "methods/parts/checked.h"
#include "methods/parts/folds.h"

struct fsr_paper {
	struct admm admm;
	unsigned int iterations;
};

static int fsr_paper_create(const struct unfold_options *options, void **state,
			    struct window_limits *limits)
{
	const struct admm_pace pace = {
		.slope_rho = options->fsr_rho,
		.level_rho = options->fsr_rho,
		.relaxation = 1,
	};
	struct fsr_paper *fsr = calloc(1, sizeof(*fsr));

	if (!fsr)
		return -ENOMEM;
	*state = fsr;
	fsr->iterations = options->fsr_iterations;
	*limits = (struct window_limits){ .count = options->fsr_block };
	return admm_init(&fsr->admm, options, pace, options->fsr_block, true);
}

static void fsr_paper_destroy(void *state)
{
	struct fsr_paper *fsr = state;

	admm_free(&fsr->admm);
	free(fsr);
}

static size_t fsr_paper_decode(void *state, const struct window *window)
{
	struct fsr_paper *fsr = state;

	admm_start(&fsr->admm, window->y, window->count, window->count);

	const float *z = admm_iterate(&fsr->admm, fsr->iterations);

	for (size_t i = 0; i < window->count; i++)
		window->k[i] = nearest_fold(-z[i]);
	return window->count;
}

static const struct solver solver = {
	.create = fsr_paper_create,
	.destroy = fsr_paper_destroy,
	.decode = fsr_paper_decode,
};

static int create(const struct unfold_options *options, void **state, struct window_limits *limits)
{
	return checked_create(&solver, options, state, limits);
}

const struct method method_fsr_paper = {
	.name = "fsr-paper",
	.needs_oversampling = true,
	.sets_level = true,
	.create = create,
	CHECKED_METHOD,
};
