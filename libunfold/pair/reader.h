/* SPDX-License-Identifier: MIT */
/* Decides the samples of a pair block by block, on one vernier. */
#ifndef UNFOLD_PAIR_READER_H
#define UNFOLD_PAIR_READER_H

#include "pair/guide.h"
#include "pair/match.h"
#include "pair/quick.h"
#include "pair/skew.h"
#include "pair/weigh.h"

enum reading {
	READ_DIRECT, /* the signal lies within the vernier's range, so each sample stands alone */
	READ_GUIDED, /* the vernier is unfolded by prediction */
	READ_ALONE, /* likewise, and without the partner */
};

struct reader {
	double peak; /* in steps; 0 if unknown */
	double skew;
	quick_fn *quick;
	struct match match;
	struct guide guide;

	enum reading reading;
	struct vernier vernier;
	struct skew_filter filter;
	double filter_gap; /* the vernier's when the filter was designed */
	struct weigher weigher;
	double level; /* whole steps that are added to the guide's vernier */
	int32_t last_k; /* the guide's, at the end of the last block that was read in full */
	bool starting; /* no block has been decided on this vernier */
	size_t blocks; /* since then */
	span_set owed_doubt; /* what an outlier casts on the next block */
};

/* Whether the vernier's range holds the signal. */
bool reader_covers(const struct reader *reader, const struct vernier *vernier);

/* Goes over to a vernier. history is the decided samples that a predictor may learn from. */
void reader_start(struct reader *reader, enum reading reading, const struct vernier *vernier,
		  size_t history);

/* How many samples a block needs: of the window, and of the guide's if there is one. */
static inline size_t reader_want(const struct reader *reader)
{
	return SPAN + reader->filter.reach;
}

/* Decides as many ordinary blocks as there are, and returns their samples. */
size_t reader_hurry(struct reader *reader, const struct window *window);

/*
 * Decides one block and returns its samples. If the channels disagree it returns 0, unless it has
 * to insist: the block is then doubtful. Only a segment's last window may be short.
 */
size_t reader_decide(struct reader *reader, const struct window *window, bool insist);

#endif
