/* SPDX-License-Identifier: MIT */
/* The inner loops of the auto method. Every version gives the same bits as the plain one. */
#ifndef UNFOLD_KERNELS_H
#define UNFOLD_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernels/cpu.h"

/* The kernels work on this many values side by side. */
#define LANES 8

/* A predictor mixes two least-squares lattices: one that adapts fast, one that remembers. */
#define ORDER 32

/* Each lattice has half of the lanes, and each lane a run of this many consecutive stages. */
#define RUN (2 * ORDER / LANES)

#define MAX_DIFFERENCE_ORDER 6
#define DIFFERENCE_GROUP 16
#define MISS_GROUP ((size_t)4 * LANES)

typedef float lanes_t[LANES] __attribute__((aligned(LANES * sizeof(float))));

/* One stage of each run. */
struct stages {
	lanes_t backward_error;
	lanes_t forward_gain, backward_gain; /* reflection coefficients */
	lanes_t forward_energy, backward_energy;
	lanes_t loss; /* the recent mean square of the errors that leave it, if it joins the mix */
};

struct predictor {
	struct stages stages[RUN];
	lanes_t head_start; /* what the runs before each one add to its forward error */
	float level; /* the signal less its slow mean */
	float next_difference; /* the result: the predicted next sample less this one */
	float fast_variance, slow_variance; /* of its errors */
	float envelope; /* the recent mean square of the level */
	float zero_loss, hold_loss; /* of two more guesses in the mix: zero, and the last level */
};

/* Shows a predictor a sample. It may be its own result, if no later update starts from it. */
struct update {
	const struct predictor *predictor;
	struct predictor *result;
	float difference; /* the sample less the one before */
};

/* How the predictors learn from one sample. */
struct learning {
	unsigned int seen; /* the samples before it */
	float keep[2]; /* the lattices' forgetting factors */
	float slow_rate; /* of the slow variance */
	float youth; /* how much larger errors are while the history is incomplete */
	float loss_rate;
};

/* The fold counts tried for one sample: the nearest to the prediction, then on alternate sides. */
#define BRANCHES 4

/* Beside those, a path may pass over a missing or startling sample, and go on from its prediction. */
#define ESTIMATE BRANCHES
#define OFFERS (BRANCHES + 1)

/* What the predictors of a group of hypotheses expect, one in each lane. */
struct forecasts {
	lanes_t misses; /* the prediction less the sample, without its whole steps */
	lanes_t fast_variances, slow_variances, envelopes;
};

/* What the next sample would cost in each lane. */
struct prices {
	lanes_t jumps[BRANCHES], errors[BRANCHES];
	lanes_t costs[OFFERS]; /* infinite for what is not worth trying */
	lanes_t level_costs; /* for the distance from rest */
};

/* The ways in which a group of hypotheses can go on. */
struct offers {
	struct prices prices;
	lanes_t totals[OFFERS];
	const float *parents; /* each lane's cost so far */
	uint64_t chosen; /* a bit for each total */
};

/* What the prices depend on, in all lanes alike. */
struct market {
	float youth;
	float noise; /* the rms added after folding, if that is most of the errors; otherwise 0 */
	float y;
	bool missing;
};

/* A fit of a predictor by Burg's method, which goes one order at a time. */
struct burg {
	float *forward, *backward; /* the errors, which begin as two copies of the values */
	size_t count;
	float noise; /* fitting as if this variance were added keeps the weights small */
	float variance; /* of the errors before the last step */
};

/* A basis takes this many differences of samples, so that the level does not matter. */
#define SPAN ORDER

/* The reduced bases of auto/basis.h, one in each lane. */
struct filters {
	int16_t taps[SPAN][SPAN][LANES];
	float shares[SPAN * (SPAN - 1) / 2][LANES]; /* by rows: of earlier errors in each output */
	float precisions[SPAN][LANES]; /* 1 / the variance of each error, with a product of 1 */
};

/* What they make of some samples. A lane is left unfinished once its variance is over the limit. */
struct fits {
	lanes_t limits, variances;
	lanes_t errors[SPAN];
};

/* A shape is three values, this far apart. So many known shapes are compared with one at a time. */
#define SHAPE_SPACING 8
#define SHAPE_GROUP 64

/* The whole steps that take a shape nearest to each known one, and the mean square that is left. */
struct matches {
	float steps[SHAPE_GROUP], misfits[SHAPE_GROUP];
};

struct kernels {
	void (*price)(const struct forecasts *forecasts, struct market market,
		      struct prices *prices);
	/* Chooses about beam of the cheapest offers, and at least one. Returns the least total. */
	float (*sift)(struct offers *offers, size_t count, unsigned int beam);
	/* Makes each update, and predicts the sample after. */
	void (*track)(const struct update *updates, size_t count, const struct learning *learning);

	/*
	 * Rounds the differences of y of one order, which reach back to y[-order], to whole.
	 * Returns how many it did: whole groups, short of the first with a remainder over the limit.
	 */
	size_t (*round_differences)(const float *y, unsigned int order, int32_t *whole,
				    size_t count, float limit);

	void (*fit_bases)(const struct filters *filters, const float *differences,
			  struct fits *fits);
	/* Returns a bit for each misfit that is under the limit. */
	uint64_t (*match_shape)(const float *shape, const float *known, float limit,
				struct matches *matches);

	/* count is a multiple of LANES. */
	float (*dot)(const float *a, const float *b, size_t count);
	/* Raises the order by one, and returns its reflection coefficient. */
	float (*burg_step)(struct burg *burg);

	/*
	 * The share of x[-order] to x[-1] in the predictions of x[0] to x[LANES - 1]. The weights
	 * are by lag, up to order + LANES - 1. order is a multiple of 4.
	 */
	void (*sum_past)(float *sums, const float *weights, const float *x, size_t order);
	/* The error in predicting each of x, with such weights. It does whole groups. */
	void (*miss)(float *misses, const float *weights, const float *x, size_t order,
		     size_t count);
};

extern const struct kernels kernels_plain, kernels_avx2, kernels_neon;

/* The set for kernels_level(). */
const struct kernels *kernels_get(void);

#endif
