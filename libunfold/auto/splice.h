/* SPDX-License-Identifier: MIT */
/* Weighs two readings of the same trouble, and finds the cheapest way to join them. */
#ifndef UNFOLD_SPLICE_H
#define UNFOLD_SPLICE_H

#include "auto/rest.h"

/* A reading is named after the direction in which it was made. */
enum direction {
	BACKWARDS,
	FORWARDS
};

/* How one sample of each reading fares, under a predictor that runs in each direction. */
struct trace {
	float errors[2]; /* by reading, in its own direction */
	float costs[2][2]; /* by reading, then by direction */
};

/* Both readings of the jumps from low to the anchor. They share all that follows. */
struct readings {
	const struct path *paths[2]; /* by enum direction */
	struct trace *traces; /* from low - 1 to high - 1 */
	ptrdiff_t low, anchor, high;
	struct level_evidence level;
};

/* The forward reading, then count jumps of its own from at on, then the backward reading. */
struct splice {
	ptrdiff_t at;
	int count; /* 0 if one reading holds throughout, 1 for a break, more for a burst */
	int32_t jumps[MAX_BURST];
	int32_t shift; /* of all later samples */
	float cost;
};

bool is_disputed(const struct readings *readings, ptrdiff_t n);

/* The less of the two errors by which the readings miss each other, given the jump to n. */
float least_miss(const struct readings *readings, ptrdiff_t n, int32_t jump);

/* Whether that stands far out from the errors on each side of it, as at a break. */
bool stands_out(const struct readings *readings, ptrdiff_t n, int32_t jump);

/* The cheapest splice by the samples alone. */
struct splice splice_by_samples(const struct readings *readings);

/* That one, or another whose level is worth more than it costs. The cost includes the level's. */
struct splice splice_with_level(const struct readings *readings, struct splice by_samples);

#endif
