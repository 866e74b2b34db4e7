/* SPDX-License-Identifier: MIT */
/* The inner loops of the auto method. Every version gives the same bits as the plain one. */
#ifndef UNFOLD_KERNELS_H
#define UNFOLD_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "kernels/cpu.h"

/* A tracker holds this many independent predictors side by side, one for each hypothesis. */
#define LANES 8

/* Each predictor mixes two least-squares lattices: one that adapts fast, one that remembers. */
#define ORDER 32

/* Bit m is set if the prediction of order m + 1 joins the mix: 1-4, 6, 8, 12, 16, 24 and 32. */
#define TAPPED_STAGES 0x808088AFU
#define TAPS 10

#define MAX_DIFFERENCE_ORDER 6
#define DIFFERENCE_GROUP 16

typedef float lanes_t[LANES] __attribute__((aligned(LANES * sizeof(float))));

/* One voice in the mix. */
struct expert {
	lanes_t guess; /* of the next level */
	lanes_t loss; /* its recent mean square error */
};

struct stage {
	lanes_t backward_error;
	lanes_t forward_gain, backward_gain; /* reflection coefficients */
	lanes_t forward_energy, backward_energy;
};

/* Nothing but lanes_t, so that one lane can be copied row by row. */
struct tracker {
	lanes_t level; /* the signal less its slow mean */
	lanes_t next_difference; /* the result: the predicted next sample less this one */
	lanes_t fast_variance, slow_variance; /* of its errors */
	lanes_t envelope; /* the recent mean square of the level */
	lanes_t level_cost; /* what the last sample's envelope costs */
	struct expert zero, hold;
	struct expert experts[TAPS][2]; /* these two by lattice: the agile one, then the steady */
	struct stage stages[ORDER][2];
};

/* How the trackers learn from one sample. */
struct learning {
	unsigned int seen; /* the samples before it */
	float keep[2]; /* the lattices' forgetting factors */
	float slow_rate; /* of the slow variance */
	float youth; /* how much larger errors are while the history is incomplete */
	float expert_rate; /* how fast the experts' losses move */
};

/* The fold counts tried for one sample: the nearest to the prediction, then on alternate sides. */
#define BRANCHES 4

/* What the next sample would cost in each lane. */
struct prices {
	lanes_t usual_variance; /* of the errors: the recent or the lasting one, whichever is larger */
	lanes_t jumps[BRANCHES], errors[BRANCHES], costs[BRANCHES];
};

/* What the prices depend on, in all lanes alike. */
struct market {
	float youth;
	float noise; /* the rms added after folding, if that is most of the errors; otherwise 0 */
	float y;
	bool known; /* the difference is the signal's own, and only it is priced */
};

struct kernels {
	/* difference is the next sample less the one before, without the whole steps. */
	void (*price)(const struct tracker *tracker, const float *difference, struct market market,
		      struct prices *prices);
	/* Shows each lane its next sample, less the one before, and predicts the one after. */
	void (*track)(struct tracker *tracker, const float *difference, struct learning learning);

	/*
	 * Rounds the differences of y of one order, which reach back to y[-order], to whole.
	 * Returns how many it did: whole groups, short of the first with a remainder over the limit.
	 */
	size_t (*round_differences)(const float *y, unsigned int order, int32_t *whole,
				    size_t count, float limit);

	/* count is a multiple of LANES. */
	float (*dot)(const float *a, const float *b, size_t count);

	/*
	 * The share of x[-order] to x[-1] in the predictions of x[0] to x[LANES - 1]. The weights
	 * are by lag, up to order + LANES - 1. order is a multiple of 4.
	 */
	void (*sum_past)(float *sums, const float *weights, const float *x, size_t order);
};

extern const struct kernels kernels_plain, kernels_avx2, kernels_neon;

/* The set for kernels_level(). */
const struct kernels *kernels_get(void);

#endif
