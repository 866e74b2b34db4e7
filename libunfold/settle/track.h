/* SPDX-License-Identifier: MIT */
/* Finds the likeliest events in a run of blocks, by a beam search over filters. */
#ifndef UNFOLD_SETTLE_TRACK_H
#define UNFOLD_SETTLE_TRACK_H

#include "settle/filter.h"
#include "settle/tuning.h"

/* The most blocks in a run. */
#define RUN 192

struct link {
	struct event event;
	uint8_t parent;
};

struct hypothesis {
	float cost;
	struct link link;
	int32_t folds; /* the net count */
	uint8_t shaken; /* counts down after a surprise, by the kind of that in the low bits */
};

struct beam {
	struct hypothesis members[BEAM];
	uint32_t keys[BEAM];
	size_t count;
	float best;
	struct filter filters[BEAM]; /* made only for those that stay in the beam */
};

struct tracker {
	float debt; /* hypotheses beyond the allowance, since the last blind start */

	/* Working memory. */
	struct beam beams[2];
	struct link links[RUN][BEAM];
};

/*
 * Fills events. Unless blind is set, it goes on from *start. Otherwise it sets *start to the state
 * before the first block, in which a fold may be under way.
 */
void track(struct tracker *tracker, const struct model *model, struct filter *start, bool blind,
	   const float *blocks, size_t count, struct event *events);

#endif
