// SPDX-License-Identifier: MIT
/*
 * Fused sparse reconstruction for streams. It minimises what the paper does, but:
 * - a free stretch joins the ends of a block, which the DFT would otherwise wrap around;
 * - blocks overlap, and only the middle of each is kept;
 * - the changes of z are rounded, not z, whose slow part is poorly determined. Summing them
 *   matches each block's level to the one before;
 * - the iteration is paced to converge sooner, and stops once the rounded changes stand still.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/pool.h"
#include "core/rounding.h"
#include "methods/methods.h"
#include "methods/parts/admm.h"
#include "methods/parts/checked.h"
#include "methods/parts/folds.h"

/* Iterations before the first look at the result, and between looks. */
#define FIRST_ITERATIONS 12
#define MORE_ITERATIONS 6

/* A block is hopeless if one change in so many misses its integer by so many steps. */
#define HOPELESS_PERIOD 64
#define THIN_MISS 0.4F

/* Enough to keep the threads busy while the caller reads and writes. */
#define SLOTS_PER_THREAD 6

/* One block: lead samples of overlap, the kept ones, and overlap again up to count. */
struct job {
	float *y;
	float *changes; /* k[n] - k[n - 1] for the kept samples */
	size_t lead;
	size_t kept;
	size_t count;
};

struct fsr {
	size_t hop; /* the samples kept of a whole block */
	size_t margin; /* the overlap on each side */
	unsigned int iterations;
	unsigned int threads;
	size_t slots;
	struct admm *workers;
	struct job *jobs;
	struct pool *pool;
};

/* Returns whether any differs from before. */
static bool round_changes(const struct job *job, const float *z)
{
	const float *kept = z + job->lead;
	float *restrict changes = job->changes;
	int differs = 0;

	for (ptrdiff_t i = job->lead ? 0 : 1; i < (ptrdiff_t)job->kept; i++) {
		float change = round_quickly(kept[i - 1] - kept[i]);

		differs |= change != changes[i];
		changes[i] = change;
	}
	return differs;
}

/* Where the changes are hopeless their sum wanders off. Rounding z itself stays bounded. */
static void limit_drift(const struct job *job, const float *z)
{
	const float *kept = z + job->lead;
	size_t thin = 0;

	for (size_t i = 1; i < job->kept; i++)
		thin += fabsf(kept[i - 1] - kept[i] - job->changes[i]) > THIN_MISS;
	for (size_t i = 1; thin > job->kept / HOPELESS_PERIOD + 1 && i < job->kept; i++)
		job->changes[i] = round_quickly(kept[i - 1]) - round_quickly(kept[i]);
}

static void solve(void *context, unsigned int worker, size_t slot)
{
	const struct fsr *fsr = context;
	const struct job *job = &fsr->jobs[slot];
	struct admm *admm = &fsr->workers[worker];
	const float *z = admm->circulant.signal;

	admm_start(admm, job->y, job->count, admm->circulant.length);
	for (unsigned int done = 0; done < fsr->iterations;) {
		unsigned int more = done ? MORE_ITERATIONS : FIRST_ITERATIONS;

		if (more > fsr->iterations - done)
			more = fsr->iterations - done;
		z = admm_iterate(admm, more);
		if (!round_changes(job, z) && done)
			break;
		done += more;
	}
	limit_drift(job, z);
}

static void fsr_destroy(void *state)
{
	struct fsr *fsr = state;

	pool_delete(fsr->pool);
	for (unsigned int i = 0; fsr->workers && i < fsr->threads; i++)
		admm_free(&fsr->workers[i]);
	for (size_t i = 0; fsr->jobs && i < fsr->slots; i++) {
		free(fsr->jobs[i].y);
		free(fsr->jobs[i].changes);
	}
	free(fsr->workers);
	free(fsr->jobs);
	free(fsr);
}

static int allocate(struct fsr *fsr, const struct unfold_options *options)
{
	/* Found by trial: this converges in a fifth of the iterations that one rho takes. */
	const struct admm_pace pace = {
		.slope_rho = 4 * options->fsr_rho,
		.level_rho = options->fsr_rho / 20,
		.relaxation = 1.7,
	};

	fsr->workers = calloc(fsr->threads, sizeof(*fsr->workers));
	fsr->jobs = calloc(fsr->slots, sizeof(*fsr->jobs));
	if (!fsr->workers || !fsr->jobs)
		return -ENOMEM;
	for (unsigned int i = 0; i < fsr->threads; i++) {
		if (admm_init(&fsr->workers[i], options, pace,
			      power_of_two_from(options->fsr_block), false))
			return -ENOMEM;
	}
	for (size_t i = 0; i < fsr->slots; i++) {
		fsr->jobs[i].y = floats_new(options->fsr_block);
		fsr->jobs[i].changes = floats_new(fsr->hop);
		if (!fsr->jobs[i].y || !fsr->jobs[i].changes)
			return -ENOMEM;
	}
	fsr->pool = pool_new(fsr->threads, fsr->slots, solve, fsr);
	return fsr->pool ? 0 : -ENOMEM;
}

static int fsr_create(const struct unfold_options *options, void **state,
		      struct window_limits *limits)
{
	struct fsr *fsr = calloc(1, sizeof(*fsr));
	size_t block = options->fsr_block, free_stretch = block < 256 ? 16 : 32;

	if (!fsr)
		return -ENOMEM;
	*state = fsr;
	fsr->margin = block / 8;
	fsr->hop = block - 2 * fsr->margin - free_stretch;
	fsr->iterations = options->fsr_iterations;
	fsr->threads = options->threads;
	fsr->slots = options->threads > 1 ? SLOTS_PER_THREAD * options->threads : 1;
	*limits = (struct window_limits){
		.history = fsr->margin,
		.count = fsr->slots * fsr->hop + fsr->margin,
	};
	return allocate(fsr, options);
}

static void fsr_restart(void *state)
{
	struct fsr *fsr = state;

	while (pool_pending(fsr->pool))
		pool_collect(fsr->pool);
}

/* The job gets a copy, because the window moves while it waits. */
static void submit(struct fsr *fsr, const struct window *window, size_t start)
{
	struct job *job = &fsr->jobs[pool_free_slot(fsr->pool)];
	size_t left = window->count - start, reach = fsr->hop + fsr->margin;

	job->lead = start || window->history ? fsr->margin : 0;
	job->kept = left < fsr->hop ? left : fsr->hop;
	job->count = job->lead + (left < reach ? left : reach);
	memcpy(job->y, window->y + start - job->lead, job->count * sizeof(float));
	pool_submit(fsr->pool);
}

static size_t fsr_decode(void *state, const struct window *window)
{
	struct fsr *fsr = state;

	for (size_t block = pool_pending(fsr->pool);
	     block < fsr->slots && block * fsr->hop < window->count; block++)
		submit(fsr, window, block * fsr->hop);

	const struct job *job = &fsr->jobs[pool_collect(fsr->pool)];

	for (size_t i = 0; i < job->kept; i++)
		advance_fold(window, i, nearest_fold(job->changes[i]));
	return job->kept;
}

static const struct solver solver = {
	.create = fsr_create,
	.destroy = fsr_destroy,
	.restart = fsr_restart,
	.decode = fsr_decode,
	.relevel = true,
};

static int create(const struct unfold_options *options, void **state, struct window_limits *limits)
{
	return checked_create(&solver, options, state, limits);
}

const struct method method_fsr = {
	.name = "fsr",
	.needs_oversampling = true,
	.create = create,
	CHECKED_METHOD,
};
