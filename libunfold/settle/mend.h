/* SPDX-License-Identifier: MIT */
/* Turns readings into a method's output: fold counts, estimates for unsettled samples, and doubt. */
#ifndef UNFOLD_SETTLE_MEND_H
#define UNFOLD_SETTLE_MEND_H

#include "settle/join.h"
#include "settle/reader.h"

struct mender {
	struct reader reader;
	struct model model;
	size_t cursor; /* the first sample not read */
	int32_t folds; /* the count at the last block read */
	size_t since_break; /* samples */
	size_t doubt_ahead; /* blocks that are doubtful for what came before them */
	enum unfold_cause cause; /* of that */
	uint64_t doubtful; /* samples in which it lost its way; the caller may clear this */
};

/* Takes over at index 0, at the level of the sample before. The model must be set. */
void mender_start(struct mender *mender, const struct window *window);

/*
 * Like method.decode(). Unless the window is the last it needs LAG + 1 blocks, and a full window
 * while its cursor is ahead.
 */
size_t mender_decode(struct mender *mender, struct joiner *joiner, const struct window *window,
		     bool full);

#endif
