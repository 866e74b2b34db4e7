/* SPDX-License-Identifier: MIT */
/* Reads samples under a model, a run of blocks at a time: averages, tracks and smooths them. */
#ifndef UNFOLD_SETTLE_READER_H
#define UNFOLD_SETTLE_READER_H

#include "settle/track.h"

struct samples {
	const float *y; /* in steps */
	const uint8_t *flags; /* or NULL; only UNFOLD_FLAG_MISSING is read */
	size_t count;
	bool last; /* no more will follow */
};

/* What the blocks on both sides say of one noise term. */
struct residual {
	double score; /* times the term's variance, this is its estimate */
	double weight; /* the variance of the score */
};

/* All that is known of one block. */
struct reading {
	struct filter filter; /* after it */
	struct update crossing, update;
	double estimate[ORDER]; /* of the residue, from the blocks on both sides */
	double spread; /* the variance of its level */
	struct residual threshold, noise, jerk;
};

struct reader {
	struct tracker tracker;
	struct filter start;
	bool blind; /* set it for a first run */
	size_t count; /* of the blocks in this run */
	float blocks[RUN];
	struct event events[RUN];
	struct reading readings[RUN];
};

/*
 * Reads from the first of the samples, and returns how many whole blocks are decided. The next
 * call goes on after those. The last LAG blocks are left for it, unless the samples end there.
 */
size_t reader_read(struct reader *reader, const struct model *model, struct samples samples);

/* The residue at one of a block's samples, from the state of that block. */
float estimate_at(const double *state, size_t block, size_t sample);

/* Whether the block lies within a fold that has not settled. */
bool reading_is_unsettled(const struct reading *reading, const struct model *model);

#endif
