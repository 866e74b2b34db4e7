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

#define TRACKER_ROWS (sizeof(struct tracker) / sizeof(lanes_t))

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

/* Beside those, a path may pass over a missing or startling sample, and go on from its prediction. */
#define ESTIMATE BRANCHES
#define OFFERS (BRANCHES + 1)

/* What the next sample would cost in each lane. */
struct prices {
	lanes_t jumps[BRANCHES], errors[BRANCHES];
	lanes_t costs[OFFERS]; /* infinite for what is not worth trying */
};

/* The ways in which the hypotheses of one tracker can go on. */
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
	bool known; /* the difference is the signal's own, and only it is priced */
};

/* A fit of a predictor by Burg's method, which goes one order at a time. */
struct burg {
	float *forward, *backward; /* the errors, which begin as two copies of the values */
	size_t count;
	float noise; /* fitting as if this variance were added keeps the weights small */
	float variance; /* of the errors before the last step */
};

struct kernels {
	/* difference is the next sample less the one before, without the whole steps. */
	void (*price)(const struct tracker *tracker, const float *difference, struct market market,
		      struct prices *prices);
	/* Chooses about beam of the cheapest offers, and at least one. Returns the least total. */
	float (*sift)(struct offers *offers, size_t count, unsigned int beam);
	/*
	 * Shows each lane its next sample, less the one before, and predicts the one after. A lane
	 * with no bit in live may be left as it is.
	 */
	void (*track)(struct tracker *tracker, const float *difference, uint8_t live,
		      const struct learning *learning);
	/* Gives each lane the state of the lane that sources names for it. */
	void (*shuffle)(struct tracker *tracker, const int32_t *sources);

	/*
	 * Rounds the differences of y of one order, which reach back to y[-order], to whole.
	 * Returns how many it did: whole groups, short of the first with a remainder over the limit.
	 */
	size_t (*round_differences)(const float *y, unsigned int order, int32_t *whole,
				    size_t count, float limit);

	/* count is a multiple of LANES. */
	float (*dot)(const float *a, const float *b, size_t count);
	/* Raises the order by one, and returns its reflection coefficient. */
	float (*burg_step)(struct burg *burg);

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
